"""The benchmark's sections, in the order in which `__main__` runs them.

Those defined here do not take their sizes from `Scale`, so a quick run does one small part of each.
"""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from bench import (
    baseline,
    deadlines,
    functions,
    gpu,
    large,
    lkh,
    many,
    optima,
    proofs,
    reading,
    stages,
    startup,
    sweeping,
    throughput,
    to_optimum,
)
from bench.scale import FULL, Scale
from bench.timing import Figures
from gpuga.cuda.sources import OPTIONS, module_source

NO_EMULATOR = {"skipped": "the emulator that counts them needs Linux, g++ and the extra test."}
QUICK_SWEEP = """
instances = ["berlin52"]
runs = 2
[settings]
crossover = "ox"
generations = 10
"""


def _has_emulator() -> bool:
    return sys.platform == "linux" and bool(find_spec("cupy") and shutil.which("g++"))


def measure_host(scale: Scale) -> Figures:
    """The host's work beside the kernels, and a sweep's outside the search. See baseline.py."""
    return baseline.compare("host.py", *["--quick"] * (scale is not FULL))


def measure_steps(scale: Scale) -> Figures:
    """Steps of EAX's CUDA kernels in the middle of a run: counts, not timings. See baseline.py."""
    if not _has_emulator():
        return NO_EMULATOR
    return baseline.compare("steps.py", *["--quick"] * (scale is not FULL))


def measure_kernels(scale: Scale) -> Figures:
    """Warps, steps, registers and memory sectors of each CUDA kernel: counts, not timings."""
    if not _has_emulator():
        return NO_EMULATOR
    from bench import kernels

    if scale is FULL:
        return kernels.measure()
    architecture = kernels.ARCHITECTURES["T4"]
    used = kernels.nvrtc.resources(module_source("selection.draws"), architecture, OPTIONS)
    return {kernel: {"registers": each.registers} for kernel, each in used.items()}


def measure_reading(scale: Scale) -> Figures:
    """Reading large inputs, and refusing those over a size limit."""
    if scale is FULL:
        return reading.measure()
    name, save = next(iter(reading.CASES.items()))
    with tempfile.TemporaryDirectory() as folder:
        save(path := Path(folder, "input"))
        return {name: {"seconds": reading.time_reading(path)["seconds"]}}


def measure_csv(scale: Scale) -> Figures:
    """Reading a CSV file of a million points, beside pandas.read_csv."""
    if not find_spec("pandas"):
        return {"skipped": "it needs pandas."}
    return reading.against_pandas(1_000_000 if scale is FULL else 5_000)


def measure_startup(scale: Scale) -> Figures:
    """The command's start-up time, with and without compiling."""
    if scale is FULL:
        return startup.measure_startup()
    with tempfile.TemporaryDirectory() as folder:
        return {"help_seconds": startup.cost_of(["--help"], Path(folder)).seconds}


def measure_sweeping(scale: Scale) -> Figures:
    """The papers' sweeps, and a sweep's cost outside the search."""
    if scale is FULL:
        return sweeping.measure()
    return sweeping.time_command("sweep", spec=QUICK_SWEEP)


# A long section yields its figures so far after each instance, and each yield is saved.
SECTIONS: dict[str, Callable[[Scale], Figures | Iterator[Figures]]] = {
    "throughput": throughput.measure,
    "stages": stages.measure,
    "functions": functions.measure,
    "optima": optima.measure,
    "to_optimum": to_optimum.measure_tsplib,
    "kinds": to_optimum.measure_kinds,
    "deadlines": deadlines.measure,
    "overruns": deadlines.measure_overruns,
    "many": many.measure,
    "proofs": proofs.measure,
    "large": large.measure,
    "cells": large.measure_cells,
    "lkh": lkh.measure,
    "gpu": gpu.measure,
    "host": measure_host,
    "steps": measure_steps,
    "kernels": measure_kernels,
    "reading": measure_reading,
    "csv": measure_csv,
    "startup": measure_startup,
    "sweeping": measure_sweeping,
}


def describe(name: str) -> str:
    measure = SECTIONS[name]
    return measure.__doc__ or import_module(measure.__module__).__doc__ or ""
