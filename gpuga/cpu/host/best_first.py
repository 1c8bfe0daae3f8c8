"""A variable-depth local search that tries chains of exchanges in best-first order.

gpuga.cpu.host.families calls it. As in Lin and Kernighan's search, removing one edge leaves a path
with a free end. An exchange adds an edge at the free end, and reverses the path's tail or swaps its
last two segments, which gives a new free end. A move is complete when closing the path saves
length.

Where near neighbours share no other neighbours, as in a random matrix, the edge that would close
the path is almost always long. An improving move then takes dozens of exchanges, and depth-first
search seldom finds it. So the paths form a search tree, in which the one with the highest gain is
extended next, and each city keeps only the best path that ends there. A path is never written out:
a position in it is computed by applying its exchanges to a position in the tour.
"""

from typing import NamedTuple

from gpuga.cpu.common.chains import removal_gain
from gpuga.cpu.common.moves import copy_reversed, wrap
from gpuga.cpu.common.weights import weight
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.duals import MAX_DEPTH, BestFirstSpace
from gpuga.state.eax import Neighbours
from gpuga.state.population import Weights

# Indices into BestFirstSpace.counters. The last three describe the best move of the current search.
HEAD, WAITING, WORK, NODES, HEAP_SIZE, BEST_NODE, BEST_GAIN, NODE_LIMIT = range(8)
# After an improving move is found, this many more nodes are made in search of a better one.
EXTRA_NODES = 20
# Rearranging the tour counts as one unit of work for every this many cities.
CITIES_PER_WORK_UNIT = 32
# A heap key holds a node's gain, and below it the node's number, inverted to favour older nodes.
NODE_BITS = 20
NODE_MASK = (1 << NODE_BITS) - 1


class Path(NamedTuple):
    """The path of a node, whose exchanges are in `BestFirstSpace.exchanges`."""

    cities: int
    start: int  # the position in the tour of the path's first city
    direction: int  # +1 if the root's path follows the tour forwards, -1 if backwards
    depth: int  # the number of exchanges


@inline
def enqueue(space: BestFirstSpace, cities: int, city: int) -> None:
    """Make `descend` search from this city."""
    counters = space.counters
    if not space.queued[city]:
        space.queue[wrap(counters[HEAD] + counters[WAITING], cities)], space.queued[city] = city, 1
        counters[WAITING] += 1


@inline
def load_tour(space: BestFirstSpace, cities: int) -> None:
    """Make `space.spare` the current tour."""
    for position in range(cities):
        city = space.tour[position] = space.spare[position]
        space.positions[city] = position
    space.counters[WORK] += 1 + cities // CITIES_PER_WORK_UNIT


@inline
def load_exchanges(space: BestFirstSpace, node: int) -> int:
    """List the node's exchanges, last first, and return their number."""
    depth = 0
    while node:
        space.exchanges[2 * depth] = space.firsts[node]
        space.exchanges[2 * depth + 1] = space.seconds[node]
        depth, node = depth + 1, space.parents[node]
    return depth


@inline
def position_of(space: BestFirstSpace, path: Path, city: int) -> int:
    """Return the city's position in the path."""
    cities = path.cities
    position = wrap((space.positions[city] - path.start) * path.direction, cities)
    for step in range(path.depth):
        exchange = space.exchanges[2 * (path.depth - 1 - step) :]
        first, second = exchange[0], exchange[1]
        swapped = position + (cities - second if position < second else first - second)
        moved = swapped if second else cities - 1 + first - position
        position = moved if position >= first else position
    return position


@inline
def city_at(space: BestFirstSpace, path: Path, position: int) -> int:
    """Return the city at this position of the path."""
    cities = path.cities
    for step in range(path.depth):
        first, second = space.exchanges[2 * step], space.exchanges[2 * step + 1]
        swapped = position + second - (first if position < first + cities - second else cities)
        moved = swapped if second else cities - 1 + first - position
        position = moved if position >= first else position
    return space.tour[wrap(path.start + position * path.direction, cities)]


@inline
def push(space: BestFirstSpace, key: int) -> None:
    heap, index = space.heap, space.counters[HEAP_SIZE]
    space.counters[HEAP_SIZE] += 1
    while index and heap[index - 1 >> 1] < key:
        heap[index], index = heap[index - 1 >> 1], index - 1 >> 1
    heap[index] = key


@inline
def pop(space: BestFirstSpace) -> int:
    """Remove the node with the highest gain from the heap, and return it."""
    heap, size = space.heap, space.counters[HEAP_SIZE] - 1
    space.counters[HEAP_SIZE], top, key, index = size, heap[0], heap[size], 0
    while 2 * index + 1 < size:
        child = 2 * index + 1 + (heap[2 * index + 2] > heap[2 * index + 1])
        if heap[child] <= key:
            break
        heap[index], index = heap[child], child
    heap[index] = key
    return NODE_MASK - (top & NODE_MASK)


@compiled
def add_node(
    weights: Weights,
    space: BestFirstSpace,
    path: Path,
    parent: int,
    first: int,
    second: int,
    end: int,
    gain: int,
) -> None:
    """Add a path to the search tree, and record it if closing it gives the best move so far."""
    counters, node = space.counters, space.counters[NODES]
    counters[NODES], space.best_gains[end] = node + 1, gain
    space.parents[node], space.firsts[node], space.seconds[node] = parent, first, second
    space.ends[node], space.gains[node] = end, gain
    push(space, gain << NODE_BITS | NODE_MASK - node)
    closed_gain = gain - weight(weights, end, space.tour[path.start])
    if closed_gain > counters[BEST_GAIN]:
        counters[BEST_NODE], counters[BEST_GAIN] = node, closed_gain
        counters[NODE_LIMIT] = min(counters[NODE_LIMIT], node + EXTRA_NODES)


@compiled
def expand(
    weights: Weights, neighbours: Neighbours, space: BestFirstSpace, path: Path, node: int
) -> None:
    """Add the paths that one exchange makes from the node's, if each new edge leaves a gain."""
    counters, count, end = space.counters, neighbours.count, space.ends[node]
    for entry in range(end * count, (end + 1) * count):
        city, gain = neighbours.cities[entry], space.gains[node] - neighbours.distances[entry]
        if gain <= counters[BEST_GAIN]:
            break
        first = position_of(space, path, city)
        counters[WORK] += 1
        if weights.symmetric:
            if first == path.cities - 2:  # the path already has this edge
                continue
            after = city_at(space, path, first + 1)
            new_gain = gain + removal_gain(weights, city, after)
            if new_gain > space.best_gains[after]:
                add_node(weights, space, path, node, first + 1, 0, after, new_gain)
        if first == 0:
            continue
        # Cutting before the city makes the path's tail a cycle, which a second new edge opens.
        before = city_at(space, path, first - 1)
        gain += removal_gain(weights, before, city)
        for onward in range(before * count, (before + 1) * count):
            other, open_gain = neighbours.cities[onward], gain - neighbours.distances[onward]
            if open_gain <= counters[BEST_GAIN]:
                break
            second = 0 if other == city else position_of(space, path, other)
            counters[WORK] += 1
            if second > first:
                new_end = city_at(space, path, second - 1)
                new_gain = open_gain + removal_gain(weights, new_end, other)
                if new_gain > space.best_gains[new_end]:
                    add_node(weights, space, path, node, first, second, new_end, new_gain)


@compiled
def exchange_segments(space: BestFirstSpace, cities: int, first: int, second: int) -> None:
    """Apply an exchange to the path in `space.spare`, and queue the cities of its removed edges.

    This overwrites `space.tour`.
    """
    path, tail = space.spare, space.tour
    for cut in (first, second or first):
        enqueue(space, cities, path[cut - 1])
        enqueue(space, cities, path[cut])
    copy(tail, path[first:], cities - first)
    if second:
        copy(path[first:], tail[second - first :], cities - second)
        copy(path[first + cities - second :], tail, second - first)
    else:
        copy_reversed(path[first:], tail, cities - first)


@compiled
def open_tour(space: BestFirstSpace, cities: int, start: int, direction: int) -> None:
    """Write the tour to `space.spare` from this position on, and queue the two end cities."""
    if direction > 0:
        copy(space.spare, space.tour[start:], cities - start)
        copy(space.spare[cities - start :], space.tour, start)
    else:
        copy_reversed(space.spare, space.tour, start + 1)
        copy_reversed(space.spare[start + 1 :], space.tour[start + 1 :], cities - start - 1)
    enqueue(space, cities, space.spare[0])
    enqueue(space, cities, space.spare[cities - 1])


@compiled
def improve_at(
    weights: Weights, neighbours: Neighbours, space: BestFirstSpace, end: int, direction: int
) -> int:
    """Apply an improving move that removes the edge after `end`. Return its gain, or 0."""
    cities, counters = weights.cities, space.counters
    start = wrap(space.positions[end] + direction, cities)
    gain = removal_gain(weights, end, space.tour[start])
    counters[NODES] = counters[HEAP_SIZE] = counters[BEST_NODE] = counters[BEST_GAIN] = 0
    counters[NODE_LIMIT] = cities
    if gain > 0:
        add_node(weights, space, Path(cities, start, direction, 0), 0, 0, 0, end, gain)
    while counters[HEAP_SIZE] and counters[NODES] < counters[NODE_LIMIT]:
        node = pop(space)
        if space.gains[node] == space.best_gains[space.ends[node]]:
            depth = load_exchanges(space, node)
            if depth < MAX_DEPTH:
                expand(weights, neighbours, space, Path(cities, start, direction, depth), node)
    for node in range(counters[NODES]):
        space.best_gains[space.ends[node]] = 0
    if counters[BEST_GAIN]:
        open_tour(space, cities, start, direction)
        depth = load_exchanges(space, counters[BEST_NODE])
        for step in range(depth):
            exchange = space.exchanges[2 * (depth - 1 - step) :]
            exchange_segments(space, cities, exchange[0], exchange[1])
        load_tour(space, cities)
    return counters[BEST_GAIN]


@compiled
def descend(
    weights: Weights, neighbours: Neighbours, space: BestFirstSpace, work_limit: int
) -> int:
    """Empty the queue, applying improving moves until the work limit. Return their total gain."""
    counters, total = space.counters, 0
    while counters[WAITING]:
        city = space.queue[counters[HEAD]]
        counters[HEAD], space.queued[city] = wrap(counters[HEAD] + 1, weights.cities), 0
        counters[WAITING] -= 1
        for side in range(1 + weights.symmetric):
            if counters[WORK] < work_limit:
                total += improve_at(weights, neighbours, space, city, 1 - 2 * side)
    return total
