"""What every crossover's kernel does round it: choose, cross or copy, mutate, measure."""

from collections.abc import Callable
from typing import NamedTuple

from gpuga.cpu.classic.mutation import mutate
from gpuga.cpu.common.pool import lengths_of, note_birth, tour_of
from gpuga.cpu.common.random import BREEDING, below, draw
from gpuga.cpu.common.weights import tour_length
from gpuga.cpu.runtime.compiler import inline
from gpuga.cpu.runtime.primitives import copy, prefetch_to_read, prefetch_to_write
from gpuga.state.classic import Breeding
from gpuga.state.population import Pool, TourSpace, Weights, Work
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


Crossover = Callable[[Work, Weights, Mating, TourSpace], None]
Kernel = Callable[[Work, Weights, Pool, Breeding, TourSpace], None]


@inline
def fetch_ahead(work: Work, pool: Pool, slot: int, parent: int) -> None:
    """Half of all tours were last touched by another core, which may be a distant one."""
    source, target = tour_of(work, pool, parent), tour_of(work, pool, slot)
    stop = min(pool.stride + CITIES_PER_CACHE_LINE - 1, PREFETCHED_CITIES)
    for position in range(0, stop, CITIES_PER_CACHE_LINE):
        prefetch_to_read(source[min(position, pool.stride - 1) :])
        prefetch_to_write(target[min(position, pool.stride - 1) :])


def breeding_by(crossover: Crossover) -> Kernel:
    def breed(
        work: Work, weights: Weights, pool: Pool, breeding: Breeding, space: TourSpace
    ) -> None:
        """Draws 2k and 2k + 1 make two children, each leading once."""
        parents, cities = pool.parents[work.run * pool.draws :], weights.cities
        for slot in range(work.first, work.last):
            first, second = parents[slot - pool.size], parents[slot - pool.size ^ 1]
            child, leader = tour_of(work, pool, slot), tour_of(work, pool, first)
            if slot + 2 < work.last:
                fetch_ahead(work, pool, slot + 2, parents[slot + 2 - pool.size])
            words = draw(work, BREEDING, slot, 0)
            crossed = words[0] < breeding.crossover_threshold
            mutated = words[1] < breeding.mutation_threshold
            if crossed:
                point, other_point = below(words[2], cities), below(words[3], cities)
                mating = Mating(
                    leader, tour_of(work, pool, second), child, slot, point, other_point
                )
                crossover(work, weights, mating, space)
            else:
                second = first
                copy(child, leader, cities)
            if mutated:
                mutate(work, breeding.mutation, slot, child, cities, space.cities)
            changed = crossed or mutated
            length = tour_length(weights, child) if changed else lengths_of(work, pool)[first]
            note_birth(work, pool, slot, first, second, length)

    breed.__name__ = f"breed_{crossover.__name__}"
    return breed
