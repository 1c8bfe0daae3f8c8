"""The first population."""

from gpuga.cpu.pool import lengths_of, row_of, tour_of
from gpuga.cpu.random import SEEDING, shuffle
from gpuga.cpu.runtime.primitives import copy
from gpuga.cpu.weights import tour_length
from gpuga.state.population import (
    ANCESTOR,
    ANCESTOR_LENGTH,
    ENTROPIES,
    IDENTITY,
    LINEAGE,
    STALE,
    Pool,
    Seeding,
    Task,
    TourSpace,
    Weights,
)


def shuffle_tours(task: Task, pool: Pool, space: TourSpace) -> None:
    for slot in range(task.first, task.last):
        for city in range(pool.cities):
            space.cities[city] = city
        shuffle(task, SEEDING, slot, space.cities, pool.cities)
        copy(tour_of(task, pool, slot), space.cities, pool.cities)


def plant_tour(task: Task, pool: Pool, seeding: Seeding) -> None:
    for slot in range(task.first, min(task.last, seeding.given)):
        copy(tour_of(task, pool, slot), seeding.tour, pool.cities)


def measure_tours(task: Task, weights: Weights, pool: Pool) -> None:
    """Give tours their lengths, and make each the founder of its own line."""
    for slot in range(task.first, task.last):
        row = row_of(task, pool, slot)
        length = tour_length(weights, tour_of(task, pool, slot))
        lengths_of(task, pool)[slot] = length
        if pool.has_entropies:
            pool.entropies[row * ENTROPIES] = STALE
        if pool.has_lineage:
            line = pool.lineage[row * LINEAGE :]
            line[IDENTITY] = line[ANCESTOR] = task.generation * pool.capacity + slot
            line[ANCESTOR_LENGTH] = length
