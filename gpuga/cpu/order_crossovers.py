"""Crossovers that keep a segment of the first parent and fill in from the second."""

from gpuga.cpu.mating import Mating, breeding_by
from gpuga.cpu.runtime.compiling import inline
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.population import Task, TourSpace, Weights
from gpuga.state.struct import U8, U16


@inline
def keep_segment(mating: Mating, start: int, stop: int, missing: U8, cities: int) -> None:
    for city in range(cities):
        missing[city] = 1
    for position in range(start, stop):
        missing[mating.first[position]] = 0
    copy(mating.child[start:], mating.first[start:], stop - start)


@inline
def list_missing(parent: U16, count: int, missing: U8, found: U16) -> int:
    listed = 0
    for position in range(count):
        city = parent[position]
        found[listed] = city
        listed += missing[city]
    return listed


@inline
def one_point(task: Task, weights: Weights, mating: Mating, space: TourSpace) -> None:
    """The head of the first parent, then the missing cities in the order of the second."""
    cities, stop = weights.cities, mating.point + 1
    keep_segment(mating, 0, stop, space.marks, cities)
    list_missing(mating.second, cities, space.marks, space.cities)
    copy(mating.child[stop:], space.cities, cities - stop)


@inline
def ox(task: Task, weights: Weights, mating: Mating, space: TourSpace) -> None:
    """Order crossover (Davis, 1985): read the second parent, and write, from the segment's end."""
    cities, rest = weights.cities, space.cities
    start, stop = min(mating.point, mating.other_point), max(mating.point, mating.other_point) + 1
    keep_segment(mating, start, stop, space.marks, cities)
    listed = list_missing(mating.second[stop:], cities - stop, space.marks, rest)
    list_missing(mating.second, stop, space.marks, rest[listed:])
    copy(mating.child[stop:], rest, cities - stop)
    copy(mating.child, rest[cities - stop :], start)


@inline
def pmx(task: Task, weights: Weights, mating: Mating, space: TourSpace) -> None:
    """Partially mapped crossover (Goldberg and Lingle, 1985), as one exchange a position."""
    child, positions = mating.child, space.links
    start, stop = min(mating.point, mating.other_point), max(mating.point, mating.other_point) + 1
    for position in range(weights.cities):
        child[position] = mating.second[position]
        positions[mating.second[position]] = position
    for position in range(start, stop):
        city, displaced = mating.first[position], child[position]
        child[positions[city]], positions[displaced] = displaced, positions[city]
        child[position] = city


breed_one_point = breeding_by(one_point)
breed_ox = breeding_by(ox)
breed_pmx = breeding_by(pmx)
