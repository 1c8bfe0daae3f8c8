"""Time four kinds of job on each working device, for `gpuga doctor --bench`."""

import logging
import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from gpuga.api.solve import solve
from gpuga.api.solve_many import solve_many
from gpuga.cuda.gpus import find_gpu, import_cupy

# Each job has three sizes, of which the first is a warm-up. A job moves on to its next size only
# if every device finished within these limits.
MAX_SECONDS = (1.5, 6.0)

Outcome = tuple[float, list[list[int]]]  # the seconds of search, and the tours


@dataclass(frozen=True)
class JobTiming:
    job: str
    size: str
    seconds: dict[str, float]  # by device
    agree: bool  # all devices returned the same tours


def _points(*shape: int) -> Any:
    return np.random.default_rng(1).random((*shape, 2))


def _solved(device: str, cities: int, **options: Any) -> Outcome:
    result = solve(_points(cities), seed=1, device=device, **options)
    return result.seconds, [result.tour]


def _classic(device: str, tours: int, cities: int, generations: int) -> Outcome:
    return _solved(device, cities, crossover="ox", population=tours, generations=generations)


def _eax(device: str, tours: int, cities: int) -> Outcome:
    return _solved(device, cities, population=tours)


def _batch(device: str, problems: int, cities: int) -> Outcome:
    results = solve_many(_points(problems, cities), seed=1, device=device)
    return results.seconds, [result.tour for result in results]


def _cells(device: str, cities: int) -> Outcome:
    return _solved(device, cities, split="cells", population=30, generations=1)


JOBS: dict[str, tuple[Callable[..., Outcome], str, Sequence[tuple[int, ...]]]] = {
    "a classic run": (
        _classic,
        "{:,} tours of {:,} cities, {:,} generations",
        [(1024, 561, 20), (4096, 561, 100), (4096, 561, 1000)],
    ),
    "an EAX run": (_eax, "{:,} tours of {:,} cities", [(50, 200), (400, 300), (400, 1000)]),
    "a batch": (_batch, "{:,} problems of {:,} cities", [(8, 100), (200, 100), (2000, 100)]),
    "a round of cells": (_cells, "{:,} cities", [(1600,), (10_000,), (50_000,)]),
}


def time_jobs(devices: Sequence[str]) -> Iterator[JobTiming]:
    """Yield each job's search times at the largest size reached, without compilation and checks."""
    for job, (run, size_format, sizes) in JOBS.items():
        for size, limit in zip(sizes, (*MAX_SECONDS, 0.0), strict=False):
            with _quietly():
                outcomes = {device: run(device, *size) for device in devices}
            seconds = {device: outcome[0] for device, outcome in outcomes.items()}
            agree = all(tours == outcomes[devices[0]][1] for _, tours in outcomes.values())
            if not agree or max(seconds.values()) > limit:
                break
        yield JobTiming(job, size_format.format(*size), seconds, agree)


def describe_machine(devices: Sequence[str]) -> dict[str, str]:
    """Return hardware and software versions for a public report: no host, user or path."""
    facts = {"processor": processor_name(), "NumPy": np.__version__, "Numba": version("numba")}
    if gpus := [device for device in devices if device != "cpu"]:
        cupy, driver = import_cupy(), find_gpu(int(gpus[0].partition(":")[2])).driver
        facts["CuPy"] = cupy.__version__
        facts["NVRTC"] = ".".join(map(str, cupy.cuda.nvrtc.getVersion()))
        facts["driver for CUDA"] = f"{driver // 1000}.{driver % 1000 // 10}"
    return facts


def processor_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


@contextmanager
def _quietly() -> Iterator[None]:
    """Suppress informational messages, such as the "Running on ..." of every solve."""

    def is_warning(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.WARNING

    logger = logging.getLogger("gpuga")
    logger.addFilter(is_warning)
    try:
        yield
    finally:
        logger.removeFilter(is_warning)
