"""How well a launch would fill a GPU: the warps that it offers, and how long the longest is."""

import ctypes
from dataclasses import dataclass

from .loader import Kernel, runtime


@dataclass(frozen=True)
class LaunchSteps:
    """A step is a basic block that a warp enters, whatever its length."""

    kernel: str
    warps: int
    longest: int  # With what it waits for at its block's barriers.
    total: int


def steps_of_last_launch(kernel: Kernel) -> LaunchSteps:
    counts = (ctypes.c_uint64 * 3)()
    runtime().emulator_steps(counts)
    return LaunchSteps(kernel.name, *counts)
