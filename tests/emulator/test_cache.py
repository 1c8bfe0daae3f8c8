"""The cache of builds, under concurrency and failure."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from . import cache


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)


def test_concurrent_processes_build_once_and_all_see_the_whole_result():
    builds = []

    def build(folder):
        builds.append(folder)
        time.sleep(0.05)
        (folder / "result").write_text("whole")

    # Each opens the lock for itself, as a process would.
    with ThreadPoolExecutor(4) as rivals:
        folders = rivals.map(lambda _: cache.cached("key", build), range(4))
        assert [(folder / "result").read_text() for folder in folders] == ["whole"] * 4
    assert len(builds) == 1


def test_a_failed_build_is_not_kept():
    def fail(folder):
        (folder / "half").touch()
        raise RuntimeError("interrupted")

    with pytest.raises(RuntimeError, match="interrupted"):
        cache.cached("key", fail)
    folder = cache.cached("key", lambda folder: (folder / "whole").touch())
    assert [path.name for path in folder.iterdir()] == ["whole"]
