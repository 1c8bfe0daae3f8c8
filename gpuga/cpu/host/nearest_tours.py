"""The kernel that builds nearest-neighbour tours, launched by `gpuga.many.unsearched`."""

import math

from gpuga.cpu.runtime.compiler import inline
from gpuga.state.host import NearestTours, UnvisitedList
from gpuga.state.population import Work


@inline
def nearest_in_table(batch: NearestTours, problem: int, city: int, unvisited: UnvisitedList) -> int:
    """Return the unvisited city with the lowest weight from `city`."""
    row = batch.tables[(problem * batch.stride + city) * batch.stride :]
    nearest = other = unvisited.links[2 * batch.cities + 1]
    while other != batch.cities:
        nearest = other if row[other] < row[nearest] else nearest
        other = unvisited.links[2 * other + 1]
    return nearest


@inline
def nearest_point(batch: NearestTours, problem: int, city: int, unvisited: UnvisitedList) -> int:
    """Return the unvisited city nearest to `city`, which has just been unlinked.

    The list is sorted by the first coordinate, so the scan in each direction can end as soon as
    that coordinate alone differs by more than the best distance so far.
    """
    axes = batch.axes
    points = batch.points[problem * batch.cities * axes :]
    nearest, least = city, math.inf
    for direction in range(2):
        other = unvisited.links[2 * city + direction]
        while other != batch.cities:
            step = points[other * axes] - points[city * axes]
            square = step * step
            if square >= least:
                break
            for axis in range(1, axes):
                step = points[other * axes + axis] - points[city * axes + axis]
                square += step * step
            nearest, least = other if square < least else nearest, min(least, square)
            other = unvisited.links[2 * other + direction]
    return nearest


def build_nearest_tours(work: Work, batch: NearestTours, unvisited: UnvisitedList) -> None:
    """Build each problem's tour from city 0, by always moving to the nearest unvisited city."""
    cities, links = batch.cities, unvisited.links
    for problem in range(work.first, work.last):
        for city in range(cities + 1):
            links[2 * city] = city - 1 if city else cities
            links[2 * city + 1] = city + 1 if city < cities else 0
        city = 0
        for position in range(cities):
            batch.tours[problem * cities + position] = city
            before, after = links[2 * city], links[2 * city + 1]
            links[2 * before + 1], links[2 * after] = after, before
            if batch.axes:
                city = nearest_point(batch, problem, city, unvisited)
            else:
                city = nearest_in_table(batch, problem, city, unvisited)
