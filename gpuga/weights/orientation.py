"""One spelling for each tour: from its start, and in a fixed direction."""

import numpy as np

from gpuga.problem.arrays import Array
from gpuga.problem.route import Route


def orient(tours: Array, route: Route, symmetric: Array | bool) -> Array:
    """Rows of the search's tours, all of one size, as the user's: without a path's dummy."""
    cities = tours.shape[1]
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
