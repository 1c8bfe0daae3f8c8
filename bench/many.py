"""Many small problems in one call or in a loop, against elkai on one thread each."""

from functools import partial
from statistics import fmean, median
from typing import Any

import numpy as np

import gpuga
from bench import instances, kinds, peers
from bench.scale import Scale
from bench.timing import Figures, cpu_timed, timed

# elkai needs integer distances, so its points are scaled up from the unit square.
ELKAI_SCALE = 10**6
ONE_THREAD: dict[str, Any] = {"seed": 1, "threads": 1, "device": "cpu"}


def measure(scale: Scale) -> Figures:
    _solve(_points(2, 20))  # compiles
    _, cities, count, compared = scale.batches[0]
    few, many = _points(count, cities), _points(10 * count, cities)
    ratios = [_solve(many)[1] / _solve(few)[1] for _ in range(scale.repeats)]
    return {
        "settings": {"threads": 1},
        "peers": {"elkai": peers.describe("elkai")},
        "rates": [_compare(*batch) for batch in scale.batches],
        "loop": _time_loop(cities, min(compared, 200), scale.repeats),
        "growth": {
            "cities": cities,
            "problems": count,
            "ten_times_as_many": median(ratios),
            "samples": ratios,
        },
    }


def batch_of(
    kind: str, cities: int, count: int, compared: int
) -> tuple[np.ndarray, list[gpuga.Problem]]:
    """Return the problems as one array, and the first `compared` in the form that LKH needs."""
    if kind == instances.UNIFORM:
        points = _points(count, cities)
        scaled = ELKAI_SCALE * points[:compared]
        return points, [gpuga.Problem.from_coordinates(each, "EUC_2D") for each in scaled]
    problems = [kinds.generate(f"{kind}({cities}, {seed})") for seed in range(count)]
    return np.stack([problem.values for problem in problems]), problems[:compared]


def _points(count: int, cities: int) -> np.ndarray:
    return np.random.default_rng([count, cities]).random((count, cities, 2))


def _solve(points: np.ndarray) -> tuple[gpuga.Results, float]:
    return timed(lambda: gpuga.solve_many(points, seed=1, device="cpu"))


def _compare(kind: str, cities: int, count: int, compared: int) -> Figures:
    """Both get one thread. Lengths are compared on the first `compared` problems."""
    arrays, for_lkh = batch_of(kind, cities, count, compared)
    gpuga.solve_many(arrays[:2], **ONE_THREAD)  # compiles
    results, seconds = cpu_timed(lambda: gpuga.solve_many(arrays, **ONE_THREAD))
    row = {"kind": kind, "cities": cities, "problems": count, "problems_a_second": count / seconds}
    proofs = gpuga.solve_many(arrays[:compared], prove=True, seed=1, device="cpu")
    optima = np.where(proofs.proved, proofs.lengths * (1 + 1e-9), np.nan)
    row |= {"compared": compared, "proved": int(proofs.proved.sum())}
    row["optimal_share"] = float(np.mean(results.lengths[:compared] <= optima))
    if elkai := peers.load("elkai"):
        runs = [cpu_timed(partial(elkai.solve, problem)) for problem in for_lkh]
        lengths = [
            result.problem.length(tour)
            for result, ((tour, _), _) in zip(results[:compared], runs, strict=True)
        ]
        lkh_seconds = fmean(each for _, each in runs)
        row |= {
            "elkai_milliseconds": 1000 * lkh_seconds,
            "times_elkai": count / seconds * lkh_seconds,
            "gap_to_elkai": 100 * (results.lengths[:compared].mean() / fmean(lengths) - 1),
            "elkai_optimal_share": float(np.mean(lengths <= optima)),
        }
    return row


def _time_loop(cities: int, count: int, repeats: int) -> Figures:
    """A plain loop over `solve`, against the same loop over elkai, in alternating samples."""
    arrays, for_lkh = batch_of(instances.UNIFORM, cities, count, count)
    gpuga.solve(arrays[0], **ONE_THREAD)  # compiles
    row: Figures = {"cities": cities, "problems": count}
    if elkai := peers.load("elkai"):
        ours, theirs = [], []
        for _ in range(repeats):
            ours.append(cpu_timed(lambda: [gpuga.solve(each, **ONE_THREAD) for each in arrays])[1])
            theirs.append(cpu_timed(lambda: list(map(elkai.solve, for_lkh)))[1])
        row["milliseconds"] = 1000 * median(ours) / count
        row["times_as_long_as_elkai"] = median(np.divide(ours, theirs))
    return row
