"""The results of the steps mode: a launch's number of warps, and the length of its longest."""

import ctypes
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .build import run
from .loader import Kernel, runtime

# Besides basic blocks, a warp's work can be counted in the x86-64 instructions that g++ made of
# them: all, or only double-precision arithmetic, comparisons and conversions. A GPU's instructions
# differ. For example, it needs several for a square root, which counts as one here.
INSTRUCTIONS = {
    "instructions": re.compile(r"\w"),
    "fp64": re.compile(r"(add|sub|mul|div|sqrt|min|max|round|u?comi|cmp\w*)[sp]d |cvt\w*[sp]d"),
}


@dataclass(frozen=True)
class LaunchSteps:
    """By default, a step is a basic block that a warp enters, whatever its length."""

    kernel: str
    warps: int
    longest: int  # Including the steps that it waits for at block barriers.
    total: int


def set_step_unit(kernel: Kernel, unit: str) -> None:
    """Count the kernel's next launch in "blocks", or in a key of INSTRUCTIONS."""
    runtime().emulator_set_step_costs(None if unit == "blocks" else _costs(kernel.library, unit))


@cache
def _costs(library: Path, unit: str) -> ctypes.Array[ctypes.c_uint32]:
    """Count the instructions after each call of the hook that opens a basic block, by its site."""
    listing = run("objdump", "--disassemble", "--no-show-raw-insn", "--section=.text", library)
    lines = re.findall(r"^ +([0-9a-f]+):\t(.*)", listing, re.MULTILINE)
    costs = (ctypes.c_uint32 * int(lines[-1][0], 16))()
    site, follows_hook = 0, False
    for address, instruction in lines:
        site = int(address, 16) - 1 if follows_hook else site
        follows_hook = "__sanitizer_cov_trace_pc" in instruction
        costs[site] += not follows_hook and bool(INSTRUCTIONS[unit].match(instruction))
    return costs


def steps_of_last_launch(kernel: Kernel) -> LaunchSteps:
    counts = (ctypes.c_uint64 * 3)()
    runtime().emulator_steps(counts)
    return LaunchSteps(kernel.name, *counts)
