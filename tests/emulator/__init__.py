"""A CUDA card on the CPU, under the real CuPy: for testing, not for timing."""

from typing import TYPE_CHECKING

from .settings import Settings, emulated_environment

if TYPE_CHECKING:
    from .double import EmulatedCard

__all__ = ["Settings", "emulated_environment", "install"]


def install() -> "EmulatedCard":
    """Give this process emulated cards. Call it before CuPy is imported."""
    from . import double

    return double.install()
