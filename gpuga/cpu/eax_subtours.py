"""A child as A with a few edges cut and tied anew: finding its subtours, and joining them.

A cut is the position in A of the city before it. Segment k runs up to the k-th cut in order.
"""

from gpuga.cpu.eax_members import Member, across
from gpuga.cpu.moves import wrap
from gpuga.cpu.runtime.compiling import compiled, inline
from gpuga.cpu.runtime.primitives import copy, count_bits, lowest_bit
from gpuga.cpu.weights import weight
from gpuga.state.eax import ChildSpace, Neighbours
from gpuga.state.population import NEVER, Weights

UNLABELLED = 0xFFFF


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


@inline
def cheapest_exchange(
    weights: Weights, a: Member, space: ChildSpace, city: int, other: int, distance: int
) -> int:
    """Of the ways to join by the edge city-other: its cost << 2 | the two ports' sides."""
    best = NEVER
    for sides in range(4):
        if weights.symmetric or sides == 1:
            port, other_port = 2 * city + (sides >> 1), 2 * other + (sides & 1)
            mate, other_mate = mate_of(a, space, port) >> 1, mate_of(a, space, other_port) >> 1
            cost = distance + weight(weights, other_mate, mate)
            cost -= weight(weights, city, mate) + weight(weights, other_mate, other)
            best = min(best, cost << 2 | sides)
    return best


@compiled
def find_join(
    weights: Weights, neighbours: Neighbours, a: Member, space: ChildSpace, size: int
) -> tuple[int, int, int]:
    """The cheapest 2-exchange between the listed subtour and the rest: its cost and two ports."""
    inside, listed = space.inside, space.cities
    for index in range(size):
        inside[listed[index]] = 1
    best, best_city, best_other = NEVER, listed[0], 0
    for index in range(size):
        city = listed[index]
        for entry in range(city * neighbours.count, (city + 1) * neighbours.count):
            other = neighbours.cities[entry]
            if not inside[other]:
                key = cheapest_exchange(weights, a, space, city, other, neighbours.distances[entry])
                if key >> 2 < best >> 2:
                    best, best_city, best_other = key, city, other
    for other in range(weights.cities if best == NEVER else 0):
        if not inside[other]:
            distance = weight(weights, best_city, other)
            key = cheapest_exchange(weights, a, space, best_city, other, distance)
            if key >> 2 < best >> 2:
                best, best_other = key, other
    for index in range(size):
        inside[listed[index]] = 0
    return best >> 2, 2 * best_city + (best >> 1 & 1), 2 * best_other + (best & 1)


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
        if gain <= 0:
            break
        smallest = 0
        for subtour in range(count):
            smallest = subtour if sizes[subtour] < sizes[smallest] else smallest
        list_subtour(a, space, cities, segments, smallest)
        cost, port, other = find_join(weights, neighbours, a, space, sizes[smallest])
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
