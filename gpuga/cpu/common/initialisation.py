"""Kernels that create or import tours and measure them, launched by the schemes and the engine."""

from gpuga.cpu.common.objective import changed_length
from gpuga.cpu.common.pool import lengths_of, row_of, tour_of
from gpuga.cpu.common.random import INITIALISING, shuffle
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
    """Fill each slot with a uniformly random tour."""
    for slot in range(work.first, work.last):
        for city in range(weights.cities):
            space.cities[city] = city
        shuffle(work, INITIALISING, slot, space.cities, weights.cities)
        copy(tour_of(work, pool, slot), space.cities, weights.cities)


def insert_initial_tour(work: Work, pool: Pool, warm_start: WarmStart) -> None:
    """Copy the run's warm-start tours into its first slots."""
    for slot in range(work.first, min(work.last, warm_start.given[work.run])):
        given = warm_start.tours[(work.run * warm_start.capacity + slot) * pool.stride :]
        copy(tour_of(work, pool, slot), given, pool.stride)


def import_tours(work: Work, pool: Pool, external: ExternalTours, space: EdgeSpace) -> None:
    """Copy a user's tours into the pool, and flag those that are not permutations.

    A city out of range becomes city 0, so that no later kernel can read out of bounds.
    """
    cities, width, seen = pool.stride, external.width, space.edges
    for slot in range(work.first, work.last):
        tour, invalid = tour_of(work, pool, slot), False
        for city in range(cities):
            seen[city] = 0
        for position in range(cities):
            digits, city = external.data[(slot * cities + position) * width :], 0
            # Little-endian bytes. A non-zero byte after the second puts the city out of range.
            for digit in range(width):
                city += digits[digit] << 8 * min(digit, 2)
            tour[position] = city if city < cities else 0
            invalid |= city >= cities or seen[city] == 1
            seen[tour[position]] = 1
        external.invalid[slot] = invalid


def measure_tours(work: Work, weights: Weights, pool: Pool) -> None:
    """Compute each tour's length, mark its entropies stale, and make it its own LineOpt."""
    for slot in range(work.first, work.last):
        row = row_of(work, pool, slot)
        length = changed_length(weights, pool, tour_of(work, pool, slot))
        lengths_of(work, pool)[slot] = length
        if pool.has_entropies:
            pool.entropies[row * ENTROPIES] = STALE
        if pool.has_lineage:
            line = pool.lineage[row * LINEAGE :]
            line[IDENTITY] = line[ANCESTOR] = work.generation * pool.capacity + slot
            line[ANCESTOR_LENGTH] = length
