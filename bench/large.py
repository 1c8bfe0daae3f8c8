"""The sections "large" and "cells": gap, peak memory and scaling on large instances."""

from collections.abc import Sequence

import numpy as np

import gpuga
from bench import instances, runs
from bench.isolation import in_fresh_process, peak_megabytes
from bench.scale import Scale
from bench.timing import Figures, timed
from gpuga.resources import usable_cores

# Scaling is measured as the time to come within this fraction of the expected optimum, at two
# sizes.
GROWTH_GAP = 0.006


def measure(scale: Scale) -> Figures:
    """Large instances under a time limit, solved with one population."""
    return _gaps(scale.large)


def measure_cells(scale: Scale) -> Figures:
    """Huge instances solved in cells: the gap, the peak memory, and how time grows with size."""
    figures, growth = _gaps(scale.huge), []
    for cities in (scale.growth_cells_cities, 10 * scale.growth_cells_cities):
        stop = {"split": "cells", "target": (1 + GROWTH_GAP) * instances.expected_optimum(cities)}
        growth.append(in_fresh_process(run_once, f"{instances.UNIFORM}{cities}", stop))
    ratios = [row | {"ratio": row["seconds"] / growth[0]["seconds"]} for row in growth]
    return figures | {"growth": ratios}


def _gaps(cases: Sequence[tuple[str, float | None]]) -> Figures:
    compile_cells()  # fills the kernel cache, so that no run's peak memory includes compiling
    rows = [in_fresh_process(run_once, name, {"time_limit": limit}) for name, limit in cases]
    return {"settings": {"threads": usable_cores()}, "gaps": rows}


def compile_cells() -> None:
    points = np.random.default_rng(1).random((200, 2))
    gpuga.solve(points, split="cells:size=50", generations=1, device="cpu")
    gpuga.solve(points, population=2, generations=1, device="cpu")


def run_once(name: str, settings: Figures) -> Figures:
    """Solve one instance. `seconds` covers the whole call of `solve`, but not reading the file."""
    row = {"instance": name, "limit": settings.get("time_limit")}
    if not (loaded := instances.load(name)):
        return row | {"skipped": "set GPUGA_LARGE to its folder"}
    compile_cells()
    problem, best = loaded
    result, seconds = timed(lambda: gpuga.solve(problem, seed=1, device="cpu", **settings))
    return row | {
        "gap": 100 * (problem.length(result.tour) / best - 1),
        "seconds": seconds,
        "split": result.settings["split"],
        "peak_megabytes": peak_megabytes(),
        **runs.run_details(result),
    }
