"""A child as A with a few edges cut and tied anew: finding its subtours, and joining them.

A cut is the position in A of the city before it. Segment k runs up to the k-th cut in order.
"""

from gpuga.cpu.common.chains import FIXED_LOSS, saved_by_cutting
from gpuga.cpu.common.moves import wrap
from gpuga.cpu.common.weights import weight
from gpuga.cpu.eax.members import Member, across
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import copy, count_bits, lowest_bit
from gpuga.state.eax import ChildSpace, Neighbours
from gpuga.state.population import NEVER, Weights

UNLABELLED = 0xFFFF
# A key orders exchanges by cost, and then by the city listed, its side, the neighbour and its side.
RANK_BITS, ORDER_BITS = 5, 23


@inline
def mate_of(a: Member, space: ChildSpace, port: int) -> int:
    """`space.mates` holds one more than the new mate of a cut port, and 0 for any other."""
    mate = space.mates[port]
    return mate - 1 if mate else across(a.links, port)


@inline
def tie(space: ChildSpace, port: int, other: int) -> None:
    space.mates[port], space.mates[other] = other + 1, port + 1


@inline
def edge_weight(weights: Weights, port: int, other: int) -> int:
    leaving, entering = (other, port) if port & 1 else (port, other)
    return weight(weights, leaving >> 1, entering >> 1)


@inline
def cut(a: Member, space: ChildSpace, cut_count: int, port: int) -> int:
    """Note that this port's edge of A is gone, unless it was already. Return the new count."""
    if space.mates[port]:
        return cut_count
    space.cuts[cut_count] = a.positions[a.links[port] if port & 1 else port >> 1]
    return cut_count + 1


@compiled
def order_cuts(space: ChildSpace, cities: int, cut_count: int) -> None:
    words, bits, ordered = (cities + 31) >> 5, space.cut_bits, 0
    for word in range(words):
        bits[word] = 0
    for index in range(cut_count):
        bits[space.cuts[index] >> 5] |= 1 << (space.cuts[index] & 31)
    for word in range(words):
        space.cuts_before[word], left = ordered, bits[word]
        while left:
            space.bounds[ordered] = 32 * word + lowest_bit(left)
            ordered, left = ordered + 1, left & left - 1


@inline
def segment_of(a: Member, space: ChildSpace, segments: int, city: int) -> int:
    position = a.positions[city]
    earlier = space.cut_bits[position >> 5] & (1 << (position & 31)) - 1
    segment = space.cuts_before[position >> 5] + count_bits(earlier)
    return segment if segment < segments else 0


@inline
def extent_of(space: ChildSpace, cities: int, segments: int, segment: int) -> tuple[int, int]:
    """A segment's first position and its number of cities."""
    before = space.bounds[segment - 1 if segment else segments - 1]
    return wrap(before + 1, cities), wrap(space.bounds[segment] - before, cities)


@inline
def step_past(a: Member, space: ChildSpace, start: int, segment: int, backwards: int) -> int:
    """The port by which the child enters its next segment."""
    return space.mates[2 * a.tour[start if backwards else space.bounds[segment]] + backwards] - 1


@compiled
def label_subtours(a: Member, space: ChildSpace, cities: int, segments: int) -> int:
    order_cuts(space, cities, segments)
    for segment in range(segments):
        space.subtours[segment] = UNLABELLED
    count = 0
    for first in range(segments):
        segment, backwards, size = first, 0, 0
        while space.subtours[segment] == UNLABELLED:
            start, length = extent_of(space, cities, segments, segment)
            space.subtours[segment], size = count, size + length
            port = step_past(a, space, start, segment, backwards)
            segment, backwards = segment_of(a, space, segments, port >> 1), 1 - (port & 1)
        space.sizes[count] = size
        count += size > 0
    return count


@compiled
def list_subtour(a: Member, space: ChildSpace, cities: int, segments: int, subtour: int) -> None:
    listed = 0
    for segment in range(segments):
        if space.subtours[segment] == subtour:
            start, length = extent_of(space, cities, segments, segment)
            stretch = min(length, cities - start)
            copy(space.cities[listed:], a.tour[start:], stretch)
            copy(space.cities[listed + stretch :], a.tour, length - stretch)
            listed += length


@compiled
def find_join(
    weights: Weights, neighbours: Neighbours, a: Member, space: ChildSpace, size: int, gain: int
) -> tuple[int, int, int]:
    """The cheapest 2-exchange between the listed subtour and the rest: its cost and two ports.

    As in Lin and Kernighan's search, the first new edge must leave some of the gain unspent.
    """
    inside, listed, count = space.inside, space.cities, neighbours.count
    for index in range(size):
        inside[listed[index]] = 1
    best = NEVER
    for index in range(size):
        here, first, outside = listed[index], listed[index] * count, 0
        for rank in range(count - 1, -1, -1):  # with no branch, as most cities have none outside
            outside = 2 * outside + 1 - inside[neighbours.cities[first + rank]]
        if outside == 0:
            continue
        ahead, behind = mate_of(a, space, 2 * here) >> 1, mate_of(a, space, 2 * here + 1) >> 1
        saved_ahead = saved_by_cutting(weights, here, ahead)
        saved_behind = saved_by_cutting(weights, here, behind) if weights.symmetric else -FIXED_LOSS
        while outside:
            rank, outside = lowest_bit(outside), outside & outside - 1
            distance, city = neighbours.distances[first + rank], neighbours.cities[first + rank]
            if distance - max(saved_ahead, saved_behind) >= gain:
                break
            to_ahead = distance - saved_ahead if distance - saved_ahead < gain else FIXED_LOSS
            to_behind = distance - saved_behind if distance - saved_behind < gain else FIXED_LOSS
            for side in range(1 - weights.symmetric, 2):
                beyond = mate_of(a, space, 2 * city + side) >> 1
                order = (2 * index << RANK_BITS | rank) << 1 | side
                order -= saved_by_cutting(weights, beyond, city) << ORDER_BITS
                best = min(best, (to_ahead + weight(weights, beyond, ahead) << ORDER_BITS) + order)
                if weights.symmetric:
                    cost = to_behind + weight(weights, beyond, behind)
                    best = min(best, (cost << ORDER_BITS) + order + (2 << RANK_BITS))
    for index in range(size):
        inside[listed[index]] = 0
    order = best & (1 << ORDER_BITS) - 1
    here = listed[order >> RANK_BITS + 2]
    city = neighbours.cities[here * count + (order >> 1) % (1 << RANK_BITS)]
    cost = best >> ORDER_BITS if best >> ORDER_BITS < FIXED_LOSS // 2 else NEVER
    return cost, 2 * here + (order >> RANK_BITS + 1 & 1), 2 * city + (order & 1)


@compiled
def join_subtours(
    weights: Weights, neighbours: Neighbours, a: Member, space: ChildSpace, segments: int, gain: int
) -> tuple[int, int]:
    """Smallest first. Joins seldom shorten a child, so one with no gain left is given up.

    Return the gain and the number of cuts.
    """
    cities, sizes, cut_count = weights.cities, space.sizes, segments
    count = label_subtours(a, space, cities, segments) if gain > 0 else 0
    for _ in range(count - 1):
        smallest = 0
        for subtour in range(count):
            smallest = subtour if sizes[subtour] < sizes[smallest] else smallest
        list_subtour(a, space, cities, segments, smallest)
        cost, port, other = find_join(weights, neighbours, a, space, sizes[smallest], gain)
        if cost >= gain:
            return 0, cut_count
        cut_count = cut(a, space, cut(a, space, cut_count, port), other)
        tie(space, mate_of(a, space, port), mate_of(a, space, other))
        tie(space, port, other)
        target = space.subtours[segment_of(a, space, segments, other >> 1)]
        for segment in range(segments):
            if space.subtours[segment] == smallest:
                space.subtours[segment] = target
        sizes[target], sizes[smallest] = sizes[target] + sizes[smallest], cities + 1
        gain -= cost
    return gain, cut_count
