"""Candidate neighbour lists by exhaustive search, launched by `DeviceProblems`.

A sort key is `weight << 16 | offset`, where the neighbour is `(city + offset) % cities`.
"""

from gpuga.cpu.common.weights import weight
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.state.eax import Neighbours, NeighbourSpace
from gpuga.state.population import NEVER, Weights, Work
from gpuga.state.struct import I64


@inline
def city_of(key: int, city: int, cities: int) -> int:
    other = city + (key & 0xFFFF)
    return other if other < cities else other - cities


@compiled
def insert_sorted(chosen: I64, count: int, list_size: int, key: int) -> int:
    """Insert a key into a sorted list of at most `list_size` distinct keys; return its size."""
    for index in range(count):
        if chosen[index] == key:
            return count
    position = count
    while position > 0 and chosen[position - 1] > key:
        if position < list_size:
            chosen[position] = chosen[position - 1]
        position -= 1
    if position < list_size:
        chosen[position] = key
    return min(count + 1, list_size)


def choose_neighbours(
    work: Work,
    weights: Weights,
    neighbours: Neighbours,
    space: NeighbourSpace,
) -> None:
    """Fill each city's candidate list, nearest first.

    The nearest cities alone may all lie in one cluster. So up to half of a list is chosen as in a
    relative neighbourhood graph: a city is skipped if an already chosen neighbour (a blocker) is
    nearer to it than this city is. The nearest remaining cities fill the rest.
    """
    cities, list_size, keys = weights.cities, neighbours.count, space.keys
    for city in range(work.first, min(work.last, cities)):
        count = nearest_count = 0
        for other in range(cities):
            if other != city:
                # Break ties by cyclic offset, so that equidistant cities do not all list the same
                # few neighbours.
                offset = other - city if other > city else other - city + cities
                key = keys[count] = weight(weights, city, other) << 16 | offset
                count += 1
                if nearest_count < list_size or key < space.nearest[list_size - 1]:
                    nearest_count = insert_sorted(space.nearest, nearest_count, list_size, key)
        chosen_count, key = 0, space.nearest[0]
        while count and chosen_count < list_size // 2:
            chosen_count = insert_sorted(space.chosen, chosen_count, list_size, key)
            blocker, key, kept = city_of(key, city, cities), NEVER, 0
            for index in range(count):
                other = city_of(keys[index], city, cities)
                onward = weight(weights, blocker, other)
                # A dummy city is at distance 0 from all others, so it must not block any.
                clear = onward >= max(1, keys[index] >> 16) or blocker >= weights.real_cities
                if clear and other != blocker:
                    keys[kept], key = keys[index], min(key, keys[index])
                    kept += 1
            count = kept
        for index in range(nearest_count):
            if chosen_count < list_size:
                chosen_count = insert_sorted(
                    space.chosen, chosen_count, list_size, space.nearest[index]
                )
        for index in range(list_size):
            neighbours.cities[city * list_size + index] = city_of(space.chosen[index], city, cities)
            neighbours.distances[city * list_size + index] = space.chosen[index] >> 16
