import pytest


@pytest.fixture
def cupy():
    """Imported late: collection must not fail where CuPy is missing."""
    import cupy

    return cupy


@pytest.fixture
def emulator(emulator):
    """The GPU, for tests that would crash or hang a real one."""
    if not emulator.emulated:
        emulator.skip()
    return emulator
