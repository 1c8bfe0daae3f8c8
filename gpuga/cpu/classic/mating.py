"""What every crossover's stage does round it: choose, cross or copy, mutate, measure."""

from collections.abc import Callable
from typing import NamedTuple

from gpuga.cpu.classic.mutation import mutate
from gpuga.cpu.common.pool import lengths_of, note_birth, tour_of
from gpuga.cpu.common.random import BREEDING, below, draw
from gpuga.cpu.common.weights import tour_length
from gpuga.cpu.runtime.compiler import inline
from gpuga.cpu.runtime.primitives import copy, prefetch_to_read, prefetch_to_write
from gpuga.state.classic import Breeding
from gpuga.state.population import Pool, Task, TourSpace, Weights
from gpuga.state.struct import U16

CITIES_PER_CACHE_LINE = 32
# Past this, the processor's own prefetcher has caught on.
PREFETCHED_CITIES = 640


class Mating(NamedTuple):
    first: U16
    second: U16
    child: U16
    slot: int
    point: int  # two independent numbers below the number of cities
    other_point: int


Crossover = Callable[[Task, Weights, Mating, TourSpace], None]
Stage = Callable[[Task, Weights, Pool, Breeding, TourSpace], None]


@inline
def fetch_ahead(task: Task, pool: Pool, slot: int, parent: int) -> None:
    """Half of all tours were last touched by another core, which may be a distant one."""
    source, target = tour_of(task, pool, parent), tour_of(task, pool, slot)
    stop = min(pool.stride + CITIES_PER_CACHE_LINE - 1, PREFETCHED_CITIES)
    for position in range(0, stop, CITIES_PER_CACHE_LINE):
        prefetch_to_read(source[min(position, pool.stride - 1) :])
        prefetch_to_write(target[min(position, pool.stride - 1) :])


def breeding_by(crossover: Crossover) -> Stage:
    def breed(
        task: Task, weights: Weights, pool: Pool, breeding: Breeding, space: TourSpace
    ) -> None:
        """Draws 2k and 2k + 1 make two children, each leading once."""
        parents, cities = pool.parents[task.run * pool.draws :], weights.cities
        for slot in range(task.first, task.last):
            first, second = parents[slot - pool.size], parents[slot - pool.size ^ 1]
            child, leader = tour_of(task, pool, slot), tour_of(task, pool, first)
            if slot + 2 < task.last:
                fetch_ahead(task, pool, slot + 2, parents[slot + 2 - pool.size])
            words = draw(task, BREEDING, slot, 0)
            crossed = words[0] < breeding.crossover_threshold
            mutated = words[1] < breeding.mutation_threshold
            if crossed:
                point, other_point = below(words[2], cities), below(words[3], cities)
                mating = Mating(
                    leader, tour_of(task, pool, second), child, slot, point, other_point
                )
                crossover(task, weights, mating, space)
            else:
                second = first
                copy(child, leader, cities)
            if mutated:
                mutate(task, breeding.mutation, slot, child, cities, space.cities)
            changed = crossed or mutated
            length = tour_length(weights, child) if changed else lengths_of(task, pool)[first]
            note_birth(task, pool, slot, first, second, length)

    breed.__name__ = f"breed_{crossover.__name__}"
    return breed
