import pytest

from tests.executors.running import running_cluster
from tests.sweeps.conftest import folder

__all__ = ["folder"]


@pytest.fixture(scope="package")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running
