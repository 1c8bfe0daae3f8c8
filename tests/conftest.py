import os
from pathlib import Path

import pytest

pytest_plugins = ["tests.emulator.plugin"]


@pytest.fixture(scope="session")
def tsplib():
    """The folder of TSPLIB files, which are not ours to ship."""
    folder = os.environ.get("GPUGA_DATA")
    if not folder:
        pytest.skip("needs TSPLIB: set GPUGA_DATA to its folder")
    return Path(folder).resolve()
