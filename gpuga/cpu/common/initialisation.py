"""The first population."""

from gpuga.cpu.common.pool import lengths_of, row_of, tour_of
from gpuga.cpu.common.random import WARM_START, shuffle
from gpuga.cpu.common.weights import tour_length
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.classic import EdgeSpace
from gpuga.state.population import (
    ANCESTOR,
    ANCESTOR_LENGTH,
    ENTROPIES,
    IDENTITY,
    LINEAGE,
    STALE,
    ExternalTours,
    Pool,
    TourSpace,
    WarmStart,
    Weights,
    Work,
)


def shuffle_tours(work: Work, weights: Weights, pool: Pool, space: TourSpace) -> None:
    for slot in range(work.first, work.last):
        for city in range(weights.cities):
            space.cities[city] = city
        shuffle(work, WARM_START, slot, space.cities, weights.cities)
        copy(tour_of(work, pool, slot), space.cities, weights.cities)


def insert_initial_tour(work: Work, pool: Pool, warm_start: WarmStart) -> None:
    for slot in range(work.first, min(work.last, warm_start.given[work.run])):
        copy(tour_of(work, pool, slot), warm_start.tours[work.run * pool.stride :], pool.stride)


def import_tours(work: Work, pool: Pool, foreign: ExternalTours, space: EdgeSpace) -> None:
    """A city out of range becomes city 0, so that no later kernel can read out of bounds."""
    cities, width, seen = pool.stride, foreign.width, space.edges
    for slot in range(work.first, work.last):
        tour, faulty = tour_of(work, pool, slot), False
        for city in range(cities):
            seen[city] = 0
        for position in range(cities):
            digits, city = foreign.data[(slot * cities + position) * width :], 0
            for digit in range(width):  # the lowest first; any past the second is out of range
                city += digits[digit] << 8 * min(digit, 2)
            tour[position] = city if city < cities else 0
            faulty |= city >= cities or seen[city] == 1
            seen[tour[position]] = 1
        foreign.faulty[slot] = faulty


def measure_tours(work: Work, weights: Weights, pool: Pool) -> None:
    """Give tours their lengths, and make each the founder of its own line."""
    for slot in range(work.first, work.last):
        row = row_of(work, pool, slot)
        length = tour_length(weights, tour_of(work, pool, slot))
        lengths_of(work, pool)[slot] = length
        if pool.has_entropies:
            pool.entropies[row * ENTROPIES] = STALE
        if pool.has_lineage:
            line = pool.lineage[row * LINEAGE :]
            line[IDENTITY] = line[ANCESTOR] = work.generation * pool.capacity + slot
            line[ANCESTOR_LENGTH] = length
