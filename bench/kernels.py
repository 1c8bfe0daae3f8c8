"""What can be counted of the kernels with no card: registers, occupancy, sectors and lanes.

These are counts, not timings. The emulator must be installed before CuPy is imported, so
`measure` runs this file in a process of its own.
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
from gpuga.clock import Clock
from gpuga.cuda.cards import Card, find_card
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.shapes import Shape, shapes_of
from gpuga.cuda.sources import OPTIONS, constant, module_source
from gpuga.search.engine import Search
from gpuga.settings.job import make_job
from gpuga.settings.operators import CLASSIC, OPERATORS
from gpuga.state.plan import Launch
from tests.emulator import install, nvrtc

CITIES = 561
# Occupancy is that of a batch which fills the card. A small grid gets more shared memory instead.
FULL_BATCH = 1000
CARDS = {
    name: Card(0, name, 0, multiprocessors, 32 * limits.warps, limits.shared_memory, 48 * 1024)
    for (name, limits), multiprocessors in zip(nvrtc.CARDS.items(), (40, 108, 132), strict=True)
}


def cases() -> Iterator[dict[str, Any]]:
    """The first case that launches a kernel is the one that it is counted on."""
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


def count_kernels() -> dict[str, dict[str, Any]]:
    emulator = install()
    points = np.random.default_rng(0).integers(0, 10_000, (CITIES, 2))
    problem = gpuga.Problem.from_coordinates(points, metric="EUC_2D")
    counts: dict[str, dict[str, Any]] = {}
    for case in cases():
        with closing(CudaDevice(find_card(0))) as device:
            search = Search.of(make_job(problem, case), [1], device, Clock())
            launches = [
                each
                for each in (*search.scheme.founding, *search.scheme.indexing, *search.plan)
                if isinstance(each, Launch)
            ]
            shapes = {
                shape.kernel: launch
                for launch in launches
                for shape in shapes_of(launch, CARDS["T4"], 1)
            }
            if shapes.keys() <= counts.keys():
                continue
            with emulator.profiling() as profiles:
                search.found()
                search.advance()
        for kernel in shapes.keys() - counts.keys():
            counts[kernel] = _traffic(profiles[kernel], shapes[kernel]) | _resources(
                kernel, shapes[kernel]
            )
    return dict(sorted(counts.items()))


def _traffic(profile: Any, launch: Launch) -> dict[str, Any]:
    """The least is what the wanted bytes would fill if every request were packed and aligned."""
    kinds = (profile.loads, profile.stores, profile.atomics)
    whole_tours = any(
        shape.threads < constant("TILE") for shape in shapes_of(launch, CARDS["T4"], 1)
    )
    per_gene = whole_tours and not launch.stage.startswith("enhanced")
    units = len(launch.items) * profile.launches * (CITIES if per_gene else 1)
    return {
        "per": "gene" if per_gene else "item",
        "sectors": sum(kind.sectors for kind in kinds) / units,
        "least_sectors": sum(kind.bytes for kind in kinds) / 32 / units,
        "lanes_at_work": profile.lanes_at_work,
    }


def _resources(kernel: str, launch: Launch) -> dict[str, Any]:
    found = {}
    for name, card in CARDS.items():
        shape: Shape = next(
            each for each in shapes_of(launch, card, FULL_BATCH) if each.kernel == kernel
        )
        used = nvrtc.resources(
            module_source(shape.module), nvrtc.CARDS[name].architecture, OPTIONS
        )[kernel]
        found[name] = {
            "registers": used.registers,
            "shared_bytes": used.shared_memory + shape.shared_bytes,
            "occupancy": nvrtc.occupancy(name, used, shape.threads, shape.shared_bytes),
        }
    return found


def measure() -> dict[str, Any]:
    command = [sys.executable, "-m", "bench.kernels", "--json"]
    counts = subprocess.check_output(command, cwd=Path(__file__).parents[1])
    return {"cities": CITIES, "kernels": json.loads(counts)}


def main() -> None:
    counts = count_kernels()
    if "--json" in sys.argv:
        print(json.dumps(counts))
        return
    print("| Kernel | Registers | Shared KB | Occupancy, % | Sectors | Least | Per | Lanes, % |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    for kernel, count in counts.items():
        cards = [count[name] for name in CARDS]
        cells = (
            f"`{kernel}`",
            " / ".join(str(card["registers"]) for card in cards),
            " / ".join(f"{card['shared_bytes'] / 1024:.0f}" for card in cards),
            " / ".join(f"{100 * card['occupancy']:.0f}" for card in cards),
            f"{count['sectors']:.2f}",
            f"{count['least_sectors']:.2f}",
            count["per"],
            f"{100 * count['lanes_at_work']:.0f}",
        )
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
