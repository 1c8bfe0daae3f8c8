"""A checkpoint has one solve at a time."""

import errno
import fcntl
import os
from pathlib import Path

import pytest

import gpuga
from gpuga.search.checkpoint_lock import lock_checkpoint
from tests.cli.running import CLASSIC, EXAMPLE, started, wait_for
from tests.cli.running import gpuga as command
from tests.support import plane

SMALL = {"crossover": "ox", "population": 8, "generations": 2, "seed": 1, "device": "cpu"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def names():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.slow
def test_a_second_command_is_refused_until_the_first_is_killed():
    solve = ["solve", EXAMPLE, *CLASSIC, "--checkpoint", "run", "--generations"]
    with started(*solve, 10**12) as first:
        wait_for(Path("run"), first)
        assert "run is in use by another solve" in command(*solve, 1, code=2).stderr
        assert first.poll() is None
    assert "Resuming run" in command(*solve, 1).stderr
    assert names() == ["run"]


@pytest.mark.parametrize("spelling", ["run", "link"])
def test_a_second_call_is_refused_before_any_save_and_spares_the_lock(spelling):
    Path("link").symlink_to("run")

    def solve_again(_):
        with pytest.raises(gpuga.InputError, match="in use"):
            gpuga.solve(plane(9), checkpoint=spelling, **SMALL)
        gpuga.solve(plane(9), checkpoint="other", **SMALL)

    assert gpuga.solve(plane(9), checkpoint="run", callback=solve_again, **SMALL).generations == 2
    assert names() == ["link", "other", "run"]


def test_a_refused_checkpoint_is_not_left_locked():
    Path("run").write_text("torn")
    for _ in range(2):
        with pytest.raises(gpuga.InputError, match="damaged"):
            gpuga.solve(plane(9), checkpoint="run", **SMALL)
    assert names() == ["run"]


def test_a_file_system_with_no_locks_costs_a_warning(monkeypatch, caplog):
    def refuse(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(fcntl, "flock", refuse)
    gpuga.solve(plane(9), checkpoint="run", **SMALL)
    assert "run cannot be locked" in caplog.text
    assert names() == ["run"]


def test_a_lock_that_its_holder_removes_just_then_is_taken_afresh(monkeypatch):
    def lock_too_late(*arguments):
        monkeypatch.setattr(fcntl, "flock", flock)
        Path(*names()).unlink()
        flock(*arguments)

    flock = fcntl.flock
    monkeypatch.setattr(fcntl, "flock", lock_too_late)
    with lock_checkpoint("run"), pytest.raises(gpuga.InputError), lock_checkpoint("run"):
        pass
