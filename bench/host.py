"""The host's share of a search: the work that stays on the CPU when a GPU runs the kernels.

The searches run on one CPU thread, and the CPU time of the kernels that have a CUDA twin is
subtracted. `PYTHONPATH=<another checkout> python -P bench/host.py` measures that checkout instead.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from statistics import median
from time import process_time, thread_time
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np

import gpuga
from gpuga.cpu.runtime.device import CpuDevice

OPTIONS: dict[str, Any] = {"seed": 1, "device": "cpu", "threads": 1}
BATCHES = ((20, 10_000), (100, 1000))  # cities and problems
CELLS_CITIES, ROUNDS = 100_000, 2


def measure(
    batches: Sequence[tuple[int, int]] = BATCHES, cells_cities: int = CELLS_CITIES, repeats: int = 3
) -> dict[str, Any]:
    rng, many = np.random.default_rng(1), []
    solve_many = partial(gpuga.solve_many, **OPTIONS)
    for cities, count in batches:
        points = rng.random((count, cities, 2))
        solve_many(points[:2])  # loads the kernels
        host, kernels = _median_seconds(partial(solve_many, points), repeats)
        each = {"host_microseconds": 1e6 * host / count, "host_share": host / (host + kernels)}
        many.append({"cities": cities, "problems": count, **each})
    points = rng.random((cells_cities, 2))
    solve = partial(gpuga.solve, generations=ROUNDS, **OPTIONS)
    solve(points[:200], split="cells:size=50")
    host, kernels = _median_seconds(partial(solve, points, split="cells"), 1)
    # Includes the work before the first round, such as neighbour lists and the greedy tour.
    each = {"host_seconds_a_round": host / ROUNDS, "host_share": host / (host + kernels)}
    return {"many": many, "cells": {"cities": cells_cities, "rounds": ROUNDS, **each}}


def _median_seconds(work: Callable[[], object], repeats: int) -> tuple[float, float]:
    """Return the CPU time of the host and of the device's kernels."""
    hosts, kernels = [], []
    for _ in range(repeats):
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
    print(json.dumps(measure(), indent=2))
