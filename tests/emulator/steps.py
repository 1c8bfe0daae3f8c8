"""The results of the steps mode: a launch's number of warps, and the length of its longest."""

import ctypes
from dataclasses import dataclass

from .loader import Kernel, runtime


@dataclass(frozen=True)
class LaunchSteps:
    """A step is a basic block that a warp enters, whatever its length."""

    kernel: str
    warps: int
    longest: int  # Including the steps that it waits for at block barriers.
    total: int


def steps_of_last_launch(kernel: Kernel) -> LaunchSteps:
    counts = (ctypes.c_uint64 * 3)()
    runtime().emulator_steps(counts)
    return LaunchSteps(kernel.name, *counts)
