"""Tours that are good from the start and yet unlike each other, for EAX's first population."""

from gpuga.cpu.common.chains import can_enter, next_in_chain
from gpuga.cpu.common.pool import tour_of
from gpuga.cpu.common.random import WARM_START, below, draw
from gpuga.cpu.common.weights import weight
from gpuga.state.eax import Neighbours, SearchSpace
from gpuga.state.population import NEVER, Pool, Weights, Work

# Each free neighbour is passed over with this chance in 256.
SKIP_CHANCE = 64
# With no neighbour free, only this many cities are tried, which keeps a tour's cost linear.
FAR_TRIES = 1024


def grow_tours(
    work: Work, weights: Weights, pool: Pool, neighbours: Neighbours, space: SearchSpace
) -> None:
    """From a random city, go on to the nearest free neighbour, or now and then to the next."""
    cities, free, places, taken = weights.cities, space.queue, space.positions, space.queued
    for slot in range(work.first, work.last):
        tour, left = tour_of(work, pool, slot), 0
        for city in range(cities):
            free[left], places[city], taken[city] = city, left, not can_enter(weights, city)
            left += 1 - taken[city]
        words = draw(work, WARM_START, slot, 0)
        previous = city = free[below(words[0], left)]
        for position in range(cities):
            tour[position] = city
            if not taken[city]:
                left, taken[city] = left - 1, 1
                free[places[city]], places[free[left]] = free[left], places[city]
            if position & 3 == 0:
                words = draw(work, WARM_START, slot, 1 + (position >> 2))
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
                for index in range(min(left, FAR_TRIES)):
                    best = min(best, weight(weights, city, free[index]) << 16 | free[index])
            city = best & 0xFFFF
