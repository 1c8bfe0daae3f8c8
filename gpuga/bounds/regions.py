"""Compact regions of a large problem's cities, so that pricing can skip distant pairs.

The only assumption is the triangle inequality, up to rounding. `Graph` uses the regions.
"""

import numpy as np

from gpuga.problem.arrays import Indices
from gpuga.problem.metrics import Floats
from gpuga.problem.model import Problem

REGION_CITIES = 64
TRIANGLE_METRICS = frozenset(
    {
        *("euclidean", "manhattan", "chebyshev", "haversine", "ATT", "GEO", "GEOM"),
        *("EUC_2D", "EUC_3D", "CEIL_2D", "MAN_2D", "MAN_3D", "MAX_2D", "MAX_3D"),
    }
)
# Rounding moves each of the four distances in the inequality by up to 1, or a little more for GEO.
ROUNDING_SLACK = 5
FLOAT_SLACK = 1e-6  # relative; a great-circle distance between antipodes has only 8 digits


def spatial_order(points: Floats) -> Indices:
    """The cities in the order of a k-d tree whose leaves, but for the last, are full regions."""

    def split(cities: Indices) -> list[Indices]:
        if len(cities) <= REGION_CITIES:
            return [cities]
        own = points[cities]
        cities = cities[np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")]
        middle = REGION_CITIES * -(-len(cities) // (2 * REGION_CITIES))
        return split(cities[:middle]) + split(cities[middle:])

    return np.concatenate(split(np.arange(len(points))))


def least_distances(problem: Problem, order: Indices) -> Floats:
    """For each two regions of the order, a distance that no two of their cities are below."""
    regions = np.pad(order, (0, -len(order) % REGION_CITIES), "edge").reshape(-1, REGION_CITIES)
    points = problem.values[regions]
    middles = (points.min(axis=1, keepdims=True) + points.max(axis=1, keepdims=True)) / 2
    centres = regions[np.arange(len(regions)), np.abs(points - middles).sum(axis=2).argmin(axis=1)]
    radii = problem.distances(centres[:, None], regions).max(axis=1) * (1 + FLOAT_SLACK)
    apart = problem.distances(centres[:, None], centres) * (1 - FLOAT_SLACK)
    slack = ROUNDING_SLACK if problem.integral else FLOAT_SLACK * problem.geographic
    least: Floats = np.maximum(apart - radii[:, None] - radii - slack, 0)
    return least
