from tests.sweeps.conftest import folder

__all__ = ["folder"]
