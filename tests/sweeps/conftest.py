import sys

import pytest

from tests.sweeps.helpers import SELECTOR, write_instance


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in a folder of its own, with two instances and a module of selectors."""
    write_instance(tmp_path / "north.tsp", 20, seed=1)
    write_instance(tmp_path / "south.tsp", 14, seed=2)
    (tmp_path / "mine.py").write_text(SELECTOR.format(folder=str(tmp_path)))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    sys.modules.pop("mine", None)
    yield tmp_path
    sys.modules.pop("mine", None)
