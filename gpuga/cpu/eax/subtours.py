"""Finding and merging the subtours of an EAX intermediate solution, called by children.py.

The solution is parent A with some edges cut and their ports reconnected. A cut is stored as the
position in A of the city before it. The cuts divide A into segments, and segment k ends at the k-th
cut in order of position.
"""

from gpuga.cpu.common.chains import FIXED_PENALTY, removal_gain
from gpuga.cpu.common.moves import wrap
from gpuga.cpu.common.weights import weight
from gpuga.cpu.eax.members import Member, opposite_port
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import copy, count_bits, lowest_bit
from gpuga.state.eax import ChildSpace, Neighbours
from gpuga.state.population import NEVER, Weights

UNLABELLED = 0xFFFF
# A key orders 2-exchanges by cost. Its low ORDER_BITS break ties by the subtour's city, that city's
# side, the neighbour's rank and the neighbour's side.
RANK_BITS, ORDER_BITS = 5, 23


@inline
def mate_of(a: Member, space: ChildSpace, port: int) -> int:
    """Return the port to which `port` is connected in the child."""
    mate = space.mates[port]
    return mate - 1 if mate else opposite_port(a.links, port)


@inline
def connect(space: ChildSpace, port: int, other: int) -> None:
    """Add an edge between two ports to the child."""
    space.mates[port], space.mates[other] = other + 1, port + 1


@inline
def edge_weight(weights: Weights, port: int, other: int) -> int:
    """Return the weight of the edge between two ports, in its direction of travel."""
    leaving, entering = (other, port) if port & 1 else (port, other)
    return weight(weights, leaving >> 1, entering >> 1)


@inline
def cut(a: Member, space: ChildSpace, cut_count: int, port: int) -> int:
    """Record the removal of A's edge at this port, unless already cut. Return the cut count."""
    if space.mates[port]:
        return cut_count
    space.cuts[cut_count] = a.positions[a.links[port] if port & 1 else port >> 1]
    return cut_count + 1


@compiled
def order_cuts(space: ChildSpace, cities: int, cut_count: int) -> None:
    """Sort the cuts into `space.bounds`, and build the bit set that maps positions to segments."""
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
    """Return the segment that contains a city."""
    position = a.positions[city]
    earlier = space.cut_bits[position >> 5] & (1 << (position & 31)) - 1
    segment = space.cuts_before[position >> 5] + count_bits(earlier)
    return segment if segment < segments else 0


@inline
def extent_of(space: ChildSpace, cities: int, segments: int, segment: int) -> tuple[int, int]:
    """Return a segment's first position and its number of cities."""
    before = space.bounds[segment - 1 if segment else segments - 1]
    return wrap(before + 1, cities), wrap(space.bounds[segment] - before, cities)


@inline
def next_entry_port(a: Member, space: ChildSpace, start: int, segment: int, backwards: int) -> int:
    """Return the port by which the child enters the segment after this one.

    The child leaves this segment by its last city, or by its first if `backwards`.
    """
    return space.mates[2 * a.tour[start if backwards else space.bounds[segment]] + backwards] - 1


@compiled
def label_subtours(a: Member, space: ChildSpace, cities: int, segments: int) -> int:
    """Label each segment with its subtour, compute the sizes, and return the subtour count."""
    order_cuts(space, cities, segments)
    for segment in range(segments):
        space.subtours[segment] = UNLABELLED
    count = 0
    for first in range(segments):
        segment, backwards, size = first, 0, 0
        while space.subtours[segment] == UNLABELLED:
            start, length = extent_of(space, cities, segments, segment)
            space.subtours[segment], size = count, size + length
            port = next_entry_port(a, space, start, segment, backwards)
            segment, backwards = segment_of(a, space, segments, port >> 1), 1 - (port & 1)
        space.sizes[count] = size
        count += size > 0
    return count


@compiled
def list_subtour(a: Member, space: ChildSpace, cities: int, segments: int, subtour: int) -> None:
    """Write the cities of one subtour to `space.cities`."""
    listed = 0
    for segment in range(segments):
        if space.subtours[segment] == subtour:
            start, length = extent_of(space, cities, segments, segment)
            chunk = min(length, cities - start)
            copy(space.cities[listed:], a.tour[start:], chunk)
            copy(space.cities[listed + chunk :], a.tour, length - chunk)
            listed += length


@compiled
def find_join(
    weights: Weights, neighbours: Neighbours, a: Member, space: ChildSpace, size: int, gain: int
) -> tuple[int, int, int]:
    """Find the cheapest 2-exchange that merges the listed subtour with another. Return its cost
    (NEVER if there is none) and the two ports to connect.

    As in Lin and Kernighan's gain criterion, the first new edge must leave a positive gain.
    """
    inside, listed, count = space.inside, space.cities, neighbours.count
    for index in range(size):
        inside[listed[index]] = 1
    best = NEVER
    for index in range(size):
        here, first, outside = listed[index], listed[index] * count, 0
        # Build the mask without branches, because most cities have no neighbour outside.
        for rank in range(count - 1, -1, -1):
            outside = 2 * outside + 1 - inside[neighbours.cities[first + rank]]
        if outside == 0:
            continue
        ahead, behind = mate_of(a, space, 2 * here) >> 1, mate_of(a, space, 2 * here + 1) >> 1
        saved_ahead = removal_gain(weights, here, ahead)
        saved_behind = removal_gain(weights, here, behind) if weights.symmetric else -FIXED_PENALTY
        while outside:
            rank, outside = lowest_bit(outside), outside & outside - 1
            distance, city = neighbours.distances[first + rank], neighbours.cities[first + rank]
            if distance - max(saved_ahead, saved_behind) >= gain:
                break
            to_ahead = distance - saved_ahead if distance - saved_ahead < gain else FIXED_PENALTY
            to_behind = distance - saved_behind if distance - saved_behind < gain else FIXED_PENALTY
            for side in range(1 - weights.symmetric, 2):
                beyond = mate_of(a, space, 2 * city + side) >> 1
                order = (2 * index << RANK_BITS | rank) << 1 | side
                order -= removal_gain(weights, beyond, city) << ORDER_BITS
                best = min(best, (to_ahead + weight(weights, beyond, ahead) << ORDER_BITS) + order)
                if weights.symmetric:
                    cost = to_behind + weight(weights, beyond, behind)
                    best = min(best, (cost << ORDER_BITS) + order + (2 << RANK_BITS))
    for index in range(size):
        inside[listed[index]] = 0
    order = best & (1 << ORDER_BITS) - 1
    here = listed[order >> RANK_BITS + 2]
    city = neighbours.cities[here * count + (order >> 1) % (1 << RANK_BITS)]
    cost = best >> ORDER_BITS if best >> ORDER_BITS < FIXED_PENALTY // 2 else NEVER
    return cost, 2 * here + (order >> RANK_BITS + 1 & 1), 2 * city + (order & 1)


@compiled
def join_subtours(
    weights: Weights, neighbours: Neighbours, a: Member, space: ChildSpace, segments: int, gain: int
) -> tuple[int, int]:
    """Merge all subtours into one tour, smallest first. Return the gain and the cut count.

    Merging seldom shortens a child, so a child is abandoned as soon as its gain is used up.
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
        connect(space, mate_of(a, space, port), mate_of(a, space, other))
        connect(space, port, other)
        target = space.subtours[segment_of(a, space, segments, other >> 1)]
        for segment in range(segments):
            if space.subtours[segment] == smallest:
                space.subtours[segment] = target
        sizes[target], sizes[smallest] = sizes[target] + sizes[smallest], cities + 1
        gain -= cost
    return gain, cut_count
