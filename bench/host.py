"""The host's share of a search: the work that stays on the CPU when a GPU runs the kernels.

The searches run on one CPU thread, and the CPU time of the kernels that have a CUDA twin is
subtracted. `bench.baseline` also runs this file on earlier releases, so it imports nothing that
they lack.
"""

import csv
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter, process_time, thread_time
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np

import gpuga
from gpuga.cpu.runtime.device import CpuDevice

OPTIONS: dict[str, Any] = {"seed": 1, "device": "cpu", "threads": 1}
# Cities, problems, population and patience. The last two are given, as their defaults may change.
BATCHES = ((20, 10_000, 14, 4), (100, 1000, 50, 6))
CELLS_CITIES, ROUNDS, REPEATS = 100_000, 2, 3
SWEEP_SEEDS = 2500
TINY_RUNS = """
instances = ["berlin52"]
runs = {seeds}
[settings]
crossover = "ox"
population = 32
generations = 100
[grid]
selection = ["tournament", "roulette", "sus", "enhanced"]
"""


def measure(shrink: int) -> dict[str, float]:
    """Every count of problems, cities of cells and seeds is divided by `shrink`."""
    rng, figures = np.random.default_rng(1), {}
    for cities, count, population, patience in BATCHES:
        points = rng.random((count // shrink, cities, 2))
        solve_many = partial(gpuga.solve_many, population=population, patience=patience, **OPTIONS)
        solve_many(points[:2])  # loads the kernels
        host, kernels = _median_seconds(partial(solve_many, points))
        figures[f"A problem of {cities} cities: host, µs"] = 1e6 * host / len(points)
        figures[f"A problem of {cities} cities: kernels, µs"] = 1e6 * kernels / len(points)
    points = rng.random((CELLS_CITIES // shrink, 2))
    solve = partial(gpuga.solve, generations=ROUNDS, **OPTIONS)
    solve(points[:200], split="cells:size=50")
    # Includes the work before the first round, such as neighbour lists and the greedy tour.
    host, kernels = _median_seconds(partial(solve, points, split="cells"))
    figures["A round of cells: host, s"] = host / ROUNDS
    figures["A round of cells: kernels, s"] = kernels / ROUNDS
    _time_sweep(1)  # compiles the kernels
    seconds, searching = _time_sweep(SWEEP_SEEDS // shrink)
    fixed = _time_sweep(1)[0]
    return figures | {
        "A sweep of tiny runs: whole command, s": seconds,
        "A sweep of tiny runs: the same with one seed, s": fixed,
        "A sweep of tiny runs: outside the search, %": 100 * (1 - searching / seconds),
    }


def _time_sweep(seeds: int) -> tuple[float, float]:
    """Return the wall time of `gpuga sweep` on all cores, and the search time that it reports."""
    with tempfile.TemporaryDirectory() as folder:
        (spec := Path(folder, "spec.toml")).write_text(TINY_RUNS.format(seeds=seeds))
        command = [sys.executable, "-m", "gpuga", "sweep", str(spec), "--out", folder]
        started = perf_counter()
        subprocess.run([*command, "--device", "cpu", "--quiet"], check=True, stdout=subprocess.PIPE)
        seconds = perf_counter() - started
        with Path(folder, "results.csv").open() as file:
            return seconds, sum(float(row["seconds"]) for row in csv.DictReader(file))


def _median_seconds(work: Callable[[], object]) -> tuple[float, float]:
    """Return the CPU time of the host and of the device's kernels."""
    hosts, kernels = [], []
    for _ in range(REPEATS):
        with _timing_device_kernels() as launches:
            started = process_time()
            work()
            hosts.append(process_time() - started - sum(launches))
        kernels.append(sum(launches))
    return median(hosts), median(kernels)


@contextmanager
def _timing_device_kernels() -> Iterator[list[float]]:
    """Collect the CPU time of each program, except those that a GPU also leaves to the host."""
    seconds: list[float] = []
    prepare = CpuDevice.prepare

    def prepare_timed(device: CpuDevice, launches: Any, *arguments: Any, **keywords: Any) -> Any:
        program = prepare(device, launches, *arguments, **keywords)

        def run(times: int = 1) -> None:
            started = thread_time()
            program.run(times)
            seconds.append(thread_time() - started)

        is_on_host = any(launch.module.startswith("host.") for launch in launches)
        return program if is_on_host else SimpleNamespace(run=run)

    with patch.object(CpuDevice, "prepare", prepare_timed):
        yield seconds


if __name__ == "__main__":
    print(json.dumps(measure(100 if "--quick" in sys.argv else 1), indent=2))
