"""Candidate neighbours for a problem that has a table, from among all its cities."""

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
def insert(chosen: I64, count: int, room: int, key: int) -> int:
    """Keep the `room` least of the distinct keys, in order, and return how many there are."""
    for index in range(count):
        if chosen[index] == key:
            return count
    place = count
    while place > 0 and chosen[place - 1] > key:
        if place < room:
            chosen[place] = chosen[place - 1]
        place -= 1
    if place < room:
        chosen[place] = key
    return min(count + 1, room)


def choose_neighbours(
    work: Work,
    weights: Weights,
    neighbours: Neighbours,
    space: NeighbourSpace,
) -> None:
    """The nearest cities alone never leave a cluster, so up to half of a list goes to cities that
    no nearer choice stands in front of: the edges of a relative neighbourhood graph."""
    cities, room, keys = weights.cities, neighbours.count, space.keys
    for city in range(work.first, min(work.last, cities)):
        count = nearest_count = 0
        for other in range(cities):
            if other != city:
                # Ties go to the next cities round from this one, so that no city is everyone's.
                offset = other - city if other > city else other - city + cities
                key = keys[count] = weight(weights, city, other) << 16 | offset
                count += 1
                if nearest_count < room or key < space.nearest[room - 1]:
                    nearest_count = insert(space.nearest, nearest_count, room, key)
        chosen_count, key = 0, space.nearest[0]
        while count and chosen_count < room // 2:
            chosen_count = insert(space.chosen, chosen_count, room, key)
            blocker, key, kept = city_of(key, city, cities), NEVER, 0
            for index in range(count):
                other = city_of(keys[index], city, cities)
                onward = weight(weights, blocker, other)
                # A dummy is next to every city, and stands in front of none.
                clear = onward >= max(1, keys[index] >> 16) or blocker >= weights.located
                if clear and other != blocker:
                    keys[kept], key = keys[index], min(key, keys[index])
                    kept += 1
            count = kept
        for index in range(nearest_count):
            if chosen_count < room:
                chosen_count = insert(space.chosen, chosen_count, room, space.nearest[index])
        for index in range(room):
            neighbours.cities[city * room + index] = city_of(space.chosen[index], city, cities)
            neighbours.distances[city * room + index] = space.chosen[index] >> 16
