import shutil

import pytest

from tests.cli.running import SAMPLES


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in a folder of its own, which holds towns.csv."""
    shutil.copy(SAMPLES / "towns.csv", tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path
