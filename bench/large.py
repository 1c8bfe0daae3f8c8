"""Large instances under a time limit: the gap, the peak memory, and growth with the cities."""

import numpy as np

import gpuga
from bench import instances, runs
from bench.isolation import in_fresh_process, peak_megabytes
from bench.scale import Scale
from bench.timing import Figures, timed
from gpuga.allowance import usable_cores


def measure(scale: Scale) -> Figures:
    compile_cells()  # so that no run's memory is the compiler's
    rows = [in_fresh_process(run_once, name, {"time_limit": limit}) for name, limit in scale.large]
    # The same rounds reach the same gap at either size.
    rounds = {"split": "cells", "generations": scale.growth_rounds}
    sizes = (scale.growth_cells_cities, 10 * scale.growth_cells_cities)
    growth = [in_fresh_process(run_once, f"{instances.UNIFORM}{each}", rounds) for each in sizes]
    return {
        "settings": {"threads": usable_cores()},
        "gaps": rows,
        "growth": [row | {"ratio": row["seconds"] / growth[0]["seconds"]} for row in growth],
    }


def compile_cells() -> None:
    points = np.random.default_rng(1).random((200, 2))
    gpuga.solve(points, split="cells:size=50", generations=1, device="cpu")
    gpuga.solve(points, population=2, generations=1, device="cpu")


def run_once(name: str, settings: Figures) -> Figures:
    """`seconds` is the whole call, without reading."""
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
        **runs.particulars(result),
    }
