"""Randomised nearest-neighbour tours for the initial population, launched by gpuga.schemes.eax."""

from gpuga.cpu.common.chains import can_enter, next_in_chain
from gpuga.cpu.common.pool import tour_of
from gpuga.cpu.common.random import INITIALISING, draw, uniform_int
from gpuga.cpu.common.weights import weight
from gpuga.cpu.runtime.compiler import compiled
from gpuga.state.eax import Neighbours, SearchSpace
from gpuga.state.population import NEVER, Pool, Weights, Work
from gpuga.state.struct import U8, U16

# Each unvisited neighbour is skipped with probability SKIP_CHANCE / 256.
SKIP_CHANCE = 64
# When all neighbours are visited, at most this many other cities are compared, which keeps the cost
# of a tour linear.
MAX_FALLBACK_CITIES = 1024


@compiled
def build_tour(
    work: Work,
    weights: Weights,
    neighbours: Neighbours,
    scratch: tuple[U16, U16, U8],
    slot: int,
    tour: U16,
) -> None:
    """Build a tour from a random city by moving to the nearest unvisited neighbour.

    Neighbours are skipped at random so that the tours differ. Fixed edges are always followed.
    """
    cities, left = weights.cities, 0
    free, free_index, taken = scratch
    for city in range(cities):
        free[left], free_index[city], taken[city] = city, left, not can_enter(weights, city)
        left += 1 - taken[city]
    words = draw(work, INITIALISING, slot, 0)
    previous = city = free[uniform_int(words[0], left)]
    for position in range(cities):
        tour[position] = city
        if not taken[city]:
            left, taken[city] = left - 1, 1
            free[free_index[city]], free_index[free[left]] = free[left], free_index[city]
        if position & 3 == 0:
            words = draw(work, INITIALISING, slot, 1 + (position >> 2))
        previous, city = city, next_in_chain(weights, previous, city)
        if city != previous:
            continue
        word, best = words[position & 3], NEVER
        for entry in range(city * neighbours.count, (city + 1) * neighbours.count):
            if not taken[neighbours.cities[entry]]:
                best = neighbours.cities[entry]
                if word & 255 >= SKIP_CHANCE:
                    break
                word = word >> 8 | 255 << 24
        if best == NEVER:
            for index in range(min(left, MAX_FALLBACK_CITIES)):
                best = min(best, weight(weights, city, free[index]) << 16 | free[index])
        city = best & 0xFFFF


def build_initial_tours(
    work: Work, weights: Weights, pool: Pool, neighbours: Neighbours, space: SearchSpace
) -> None:
    """Fill each slot with a randomised nearest-neighbour tour."""
    scratch = (space.queue, space.positions, space.queued)
    for slot in range(work.first, work.last):
        build_tour(work, weights, neighbours, scratch, slot, tour_of(work, pool, slot))
