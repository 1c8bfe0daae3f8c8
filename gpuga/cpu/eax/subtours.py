"""A child as A with a few edges cut and tied anew: finding its subtours, and joining them.

A cut is the position in A of the city before it. Segment k runs up to the k-th cut in order.
"""

from gpuga.cpu.common.chains import is_fixed
from gpuga.cpu.common.moves import wrap
from gpuga.cpu.common.weights import weight
from gpuga.cpu.eax.members import Member, across
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import copy, count_bits, lowest_bit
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
    best, best_port, best_other = NEVER, 0, 0
    for index in range(size):
        first, outside = listed[index] * count, 0
        for rank in range(count - 1, -1, -1):  # with no branch, as most cities have none outside
            outside = 2 * outside + 1 - inside[neighbours.cities[first + rank]]
        if outside == 0:
            continue
        for port in range(2 * listed[index], 2 * listed[index] + 1 + weights.symmetric):
            mate = mate_of(a, space, port) >> 1
            if is_fixed(weights, port >> 1, mate):
                continue
            removed, left = weight(weights, port >> 1, mate), outside
            while left:
                entry, left = first + lowest_bit(left), left & left - 1
                spent, city = neighbours.distances[entry] - removed, neighbours.cities[entry]
                if spent >= gain:
                    break
                for other in range(2 * city + 1 - weights.symmetric, 2 * city + 2):
                    beyond = mate_of(a, space, other) >> 1
                    cost = spent + weight(weights, beyond, mate) - weight(weights, beyond, city)
                    if cost < best and not is_fixed(weights, city, beyond):
                        best, best_port, best_other = cost, port, other
    for index in range(size):
        inside[listed[index]] = 0
    return best, best_port, best_other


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
