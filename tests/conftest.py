import os
from contextlib import closing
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


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """The check of an emulated GPU must not be remembered in the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GPUGA_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(params=["cpu", pytest.param("cuda", marks=pytest.mark.cuda)])
def device(request):
    """One test body runs on both back ends."""
    from tests.support import open_unchecked

    with closing(open_unchecked(request.param)) as opened:
        yield opened
