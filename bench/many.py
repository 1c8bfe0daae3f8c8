"""Many small problems in one call, against elkai on the same uniform points."""

from statistics import fmean, median

import numpy as np

import gpuga
from bench import peers
from bench.scale import Scale
from bench.timing import Figures, timed
from gpuga.resources import usable_cores

# elkai needs integer distances, so its points are scaled up from the unit square.
ELKAI_SCALE = 10**6


def measure(scale: Scale) -> Figures:
    _solve(_points(2, 20))  # compiles
    cities, count, _ = scale.batches[0]
    few, many = _points(count, cities), _points(10 * count, cities)
    ratios = [_solve(many)[1] / _solve(few)[1] for _ in range(scale.repeats)]
    return {
        "settings": {"threads": usable_cores()},
        "peers": {"elkai": peers.describe("elkai")},
        "rates": [_compare(*batch) for batch in scale.batches],
        "growth": {
            "cities": cities,
            "problems": count,
            "ten_times_as_many": median(ratios),
            "samples": ratios,
        },
    }


def _points(count: int, cities: int) -> np.ndarray:
    return np.random.default_rng([count, cities]).random((count, cities, 2))


def _solve(points: np.ndarray) -> tuple[gpuga.Results, float]:
    return timed(lambda: gpuga.solve_many(points, seed=1, device="cpu"))


def _compare(cities: int, count: int, compared: int) -> Figures:
    """elkai solves only the first `compared` problems, and lengths are compared on those."""
    points = _points(count, cities)
    results, seconds = _solve(points)
    row = {"cities": cities, "problems": count, "problems_a_second": count / seconds}
    if elkai := peers.load("elkai"):
        lengths, times = [], []
        for coordinates in points[:compared]:
            tour, each = elkai.solve(
                gpuga.Problem.from_coordinates(coordinates * ELKAI_SCALE, "EUC_2D")
            )
            lengths.append(gpuga.Problem.from_coordinates(coordinates).length(tour))
            times.append(each)
        row |= {
            "compared": compared,
            "elkai_milliseconds": 1000 * fmean(times),
            "times_elkai": count / seconds * fmean(times),
            "gap_to_elkai": 100 * (results.lengths[:compared].mean() / fmean(lengths) - 1),
        }
    return row
