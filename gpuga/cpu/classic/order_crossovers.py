"""The one-point, OX and PMX crossovers, which keep a segment of the first parent.

gpuga.schemes.classic launches the `breed_*` kernels at the end of this file.
"""

from gpuga.cpu.classic.mating import Mating, make_breed_kernel
from gpuga.cpu.common.moves import wrap
from gpuga.cpu.runtime.compiler import inline
from gpuga.cpu.runtime.primitives import copy, count_bits, pack_eight
from gpuga.state.population import TourSpace, Weights, Work
from gpuga.state.struct import U8, U16


@inline
def keep_segment(mating: Mating, start: int, stop: int, missing: U8, cities: int) -> None:
    """Copy the first parent's positions [start, stop) to the child; mark other cities missing.

    The marks are filled with the commoner value first, so at most half need a scattered write.
    """
    first, mostly_missing = mating.first, int(2 * (stop - start) <= cities)
    for city in range(cities):
        missing[city] = mostly_missing
    for position in range(start * mostly_missing, stop if mostly_missing else start):
        missing[first[position]] = 1 - mostly_missing
    for position in range(cities if mostly_missing else stop, cities):
        missing[first[position]] = 1
    copy(mating.child[start:], first[start:], stop - start)


@inline
def list_missing(parent: U16, cities: int, missing: U8, found: U16, stop: int) -> int:
    """Write the missing cities to `found` in the parent's order.

    Return how many of them come before position `stop` in the parent.
    """
    listed = before = 0
    for group in range(cities >> 3):
        eight, mask = parent[8 * group :], 0
        for index in range(8):
            mask = 2 * mask + missing[eight[7 - index]]
        pack_eight(found[listed:], eight, mask)
        before = listed if 8 * group <= stop else before
        listed += count_bits(mask)
    before = listed if cities & ~7 <= stop else before
    for position in range(cities & ~7, cities):
        found[listed] = parent[position]
        listed += missing[parent[position]]
    for position in range(stop & ~7, stop):
        before += missing[parent[position]]
    return before


@inline
def one_point(work: Work, weights: Weights, mating: Mating, space: TourSpace) -> None:
    """Copy the head of the first parent, then the missing cities in the second's order."""
    cities, stop = weights.cities, mating.point + 1
    keep_segment(mating, 0, stop, space.marks, cities)
    list_missing(mating.second, cities, space.marks, space.cities, 0)
    copy(mating.child[stop:], space.cities, cities - stop)


@inline
def ox(work: Work, weights: Weights, mating: Mating, space: TourSpace) -> None:
    """Order crossover (Davis, 1985): keep a segment, then add the missing cities in the second
    parent's order, reading and writing from the segment's end.
    """
    cities, found = weights.cities, space.cities
    start, stop = min(mating.point, mating.other_point), max(mating.point, mating.other_point) + 1
    keep_segment(mating, start, stop, space.marks, cities)
    before = list_missing(mating.second, cities, space.marks, found, stop)
    count, written = cities - (stop - start), 0
    while written < count:  # a new chunk starts wherever reading or writing wraps round
        source, target = wrap(before + written, count), wrap(stop + written, cities)
        chunk = min(count - written, count - source, cities - target)
        copy(mating.child[target:], found[source:], chunk)
        written += chunk


@inline
def pmx(work: Work, weights: Weights, mating: Mating, space: TourSpace) -> None:
    """Partially mapped crossover (Goldberg and Lingle, 1985).

    Start from the second parent, and swap each city of the first parent's segment into position.
    """
    child, positions = mating.child, space.links
    start, stop = min(mating.point, mating.other_point), max(mating.point, mating.other_point) + 1
    for position in range(weights.cities):
        child[position] = mating.second[position]
        positions[mating.second[position]] = position
    for position in range(start, stop):
        city, displaced = mating.first[position], child[position]
        child[positions[city]], positions[displaced] = displaced, positions[city]
        child[position] = city


breed_one_point = make_breed_kernel(one_point)
breed_ox = make_breed_kernel(ox)
breed_pmx = make_breed_kernel(pmx)
