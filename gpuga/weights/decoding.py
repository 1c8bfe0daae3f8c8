"""The search's tours as the user's: checked, spelled one way and measured, many at a time."""

import math

import numpy as np

from gpuga.errors import GpugaError
from gpuga.problem.arrays import Array
from gpuga.problem.metrics import EXPLICIT, METRICS
from gpuga.problem.route import Route


def orient(tours: Array, route: Route, symmetric: Array | bool) -> Array:
    """Rows of one size, each from its start and in a fixed direction, without a path's dummy."""
    cities = tours.shape[1]
    if (np.sort(tours, axis=1) != np.arange(cities)).any():
        raise GpugaError("the search produced a broken tour: it does not visit each city once.")
    first = cities - 1 if route.open else route.start or 0
    steps = (tours == first).argmax(axis=1)[:, None] + np.arange(cities)
    turned = np.take_along_axis(tours, steps % cities, axis=1)
    rest = turned[:, 1:]
    if cities > 1:
        if route.open and route.start is not None:
            backwards = rest[:, 0] != route.start
        elif route.end is not None:
            backwards = rest[:, -1] != route.end
        else:
            backwards = rest[:, 0] > rest[:, -1]
        backwards &= symmetric
        rest[backwards] = rest[backwards, ::-1]
    return rest if route.open else turned


def measure(values: Array, metric: str, tours: Array, is_open: bool) -> list[int | float]:
    """What `Problem.length` gives, with no Python for each tour. No edge may be forbidden.

    `values` holds the points or the matrix of each tour's problem, or of the one that they share.
    """
    rows = np.arange(len(tours))[:, None] % len(values)
    origins, destinations = (
        (tours[:, :-1], tours[:, 1:]) if is_open else (tours, np.roll(tours, -1, 1))
    )
    if metric == EXPLICIT:
        legs = values[rows, origins, destinations]
    else:
        legs = METRICS[metric].measure(values[rows, origins], values[rows, destinations])
        legs = legs.astype(np.int64) if METRICS[metric].integral else legs
    return list(map(sum if legs.dtype.kind == "i" else math.fsum, legs.tolist()))
