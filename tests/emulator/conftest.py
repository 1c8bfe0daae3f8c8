import pytest


@pytest.fixture
def cupy():
    """Imported late: collection must not fail where CuPy is missing."""
    import cupy

    return cupy


@pytest.fixture
def emulator(card):
    """The card, for tests that would crash or hang a real one."""
    if not card.emulated:
        card.skip()
    return card
