"""Count the CUDA kernels' warps, steps, registers, memory sectors and active lanes without a GPU.

These are counts from the emulator and the compiler, not timings. The emulator must be installed
before CuPy is imported, so `measure` runs this file in a new process.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

import gpuga
from bench.occupancy import A100, JOBS, count_occupancy
from gpuga.clock import Clock
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import find_gpu
from gpuga.cuda.shapes import shapes_of
from gpuga.cuda.sources import OPTIONS, module_source
from gpuga.search.engine import Engine
from gpuga.settings.job import make_job
from gpuga.settings.operators import CLASSIC, OPERATORS
from gpuga.state.plan import Launch
from tests.emulator import install, nvrtc

CITIES = 561
MIN_LISTED_STEPS = 100
ARCHITECTURES = {"T4": "sm_75", "A100": "sm_80", "H100": "sm_90"}


def cases() -> Iterator[dict[str, Any]]:
    """Options that together launch the kernels. Each is counted in the first case that uses it."""
    yield {"crossover": "ox", "population": 1280, "selection": "enhanced", "diversity": True}
    for name, operator in OPERATORS["selection"].items():
        if CLASSIC in operator.schemes:
            yield {"crossover": "ox", "population": 1280, "selection": name}
    yield {"preset": "enhanced-sus"}
    for name in ("pmx", "erx", "scx", "greedy"):
        yield {"crossover": name, "population": 16}
    yield {"crossover": "ox", "population": 256, "survival": "steady-state"}
    yield {"population": 32}
    yield {"population": 32, "selection": "collaborative"}


def count_kernels(emulator: Any) -> dict[str, dict[str, Any]]:
    points = np.random.default_rng(0).integers(0, 10_000, (CITIES, 2))
    problem = gpuga.Problem.from_coordinates(points, metric="EUC_2D")
    counts: dict[str, dict[str, Any]] = {}
    for case in cases():
        with closing(CudaDevice(find_gpu(0))) as device:
            engine = Engine.of(make_job(problem, case), [1], device, Clock())
            launches = [
                each
                for each in (*engine.scheme.initialisation, *engine.scheme.indexing, *engine.plan)
                if isinstance(each, Launch)
            ]
            shapes = {
                shape.kernel: launch for launch in launches for shape in shapes_of(launch, A100, 1)
            }
            if shapes.keys() <= counts.keys():
                continue
            with emulator.profiling() as profiles:
                engine.initialise()
                engine.advance()
        for kernel in shapes.keys() - counts.keys():
            counts[kernel] = _traffic(profiles[kernel], shapes[kernel]) | {
                "registers": _registers(kernel, shapes[kernel].module)
            }
    return dict(sorted(counts.items()))


def _traffic(profile: Any, launch: Launch) -> dict[str, Any]:
    """A kernel's memory traffic in 32-byte sectors, per gene or per work item.

    `least_sectors` is the traffic if every access were perfectly coalesced and aligned.
    """
    kinds = (profile.loads, profile.stores, profile.atomics)
    whole_tours = any(shape.workspaces for shape in shapes_of(launch, A100, 1))
    per_gene = whole_tours and not launch.kernel.startswith("selection.enhanced")
    units = len(launch.items) * profile.launches * (CITIES if per_gene else 1)
    return {
        "per": "gene" if per_gene else "item",
        "sectors": sum(kind.sectors for kind in kinds) / units,
        "least_sectors": sum(kind.bytes for kind in kinds) / 32 / units,
        "lanes_at_work": profile.lanes_at_work,
    }


def _registers(kernel: str, module: str) -> dict[str, int]:
    return {
        name: nvrtc.resources(module_source(module), architecture, OPTIONS)[kernel].registers
        for name, architecture in ARCHITECTURES.items()
    }


def measure() -> dict[str, Any]:
    command = [sys.executable, "-m", "bench.kernels", "--json"]
    figures: dict[str, Any] = json.loads(
        subprocess.check_output(command, cwd=Path(__file__).parents[1])
    )
    return figures


def main() -> None:
    emulator = install()
    launches = [
        {"job": name} | row
        for name, make in JOBS.items()
        for row in count_occupancy(emulator, make())
    ]
    counts = count_kernels(emulator)
    if "--json" in sys.argv:
        print(json.dumps({"cities": CITIES, "launches": launches, "kernels": counts}))
    else:
        print_tables(launches, counts)


def print_tables(launches: list[dict[str, Any]], counts: dict[str, Any]) -> None:
    """Print the Markdown tables of docs/performance.md, which omit the cheapest kernels."""
    fields = {
        (row["kernel"], row["job"]): f"{row['warps']:,} / {row['longest_warp']:,}"
        for row in launches
    }
    print(f"| Kernel | {' | '.join(JOBS)} |\n| --- |{' ---: |' * len(JOBS)}")
    for kernel in dict.fromkeys(
        row["kernel"] for row in launches if row["longest_warp"] >= MIN_LISTED_STEPS
    ):
        print(f"| `{kernel}` | {' | '.join(fields.get((kernel, job), '') for job in JOBS)} |")
    print(f"\n| Kernel | Registers | Sectors | Least | Lanes, % |\n| --- |{' ---: |' * 4}")
    for kernel, count in counts.items():
        if count["per"] == "gene":
            registers = " / ".join(map(str, count["registers"].values()))
            traffic = f"{count['sectors']:.2f} | {count['least_sectors']:.2f}"
            print(f"| `{kernel}` | {registers} | {traffic} | {100 * count['lanes_at_work']:.0f} |")


if __name__ == "__main__":
    main()
