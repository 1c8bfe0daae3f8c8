"""The breeding loop that all crossover kernels share: cross or copy, mutate, and measure.

order_crossovers.py and edge_crossovers.py build their kernels with `make_breed_kernel`.
"""

from collections.abc import Callable
from typing import NamedTuple

from gpuga.cpu.classic.mutation import mutate
from gpuga.cpu.common.objective import changed_length
from gpuga.cpu.common.pool import lengths_of, record_child, tour_of
from gpuga.cpu.common.random import BREEDING, draw, uniform_int
from gpuga.cpu.runtime.compiler import inline
from gpuga.cpu.runtime.primitives import copy, prefetch_to_read, prefetch_to_write
from gpuga.state.classic import Breeding
from gpuga.state.population import Pool, TourSpace, Weights, Work
from gpuga.state.struct import U16

CITIES_PER_CACHE_LINE = 32
# Beyond this many cities, the hardware prefetcher has detected the sequential access.
PREFETCHED_CITIES = 640


class Mating(NamedTuple):
    """The arguments of one crossover: two parent tours, the child's buffer and its slot."""

    first: U16
    second: U16
    child: U16
    slot: int
    point: int  # this and `other_point` are independent, uniform in 0 to cities - 1
    other_point: int


Crossover = Callable[[Work, Weights, Mating, TourSpace], None]
Kernel = Callable[[Work, Weights, Pool, Breeding, TourSpace], None]


@inline
def prefetch_tours(work: Work, pool: Pool, slot: int, parent: int) -> None:
    """Prefetch a later child and its parent, which may be in another core's cache."""
    source, target = tour_of(work, pool, parent), tour_of(work, pool, slot)
    stop = min(pool.stride + CITIES_PER_CACHE_LINE - 1, PREFETCHED_CITIES)
    for position in range(0, stop, CITIES_PER_CACHE_LINE):
        prefetch_to_read(source[min(position, pool.stride - 1) :])
        prefetch_to_write(target[min(position, pool.stride - 1) :])


@inline
def finish_child(
    work: Work,
    weights: Weights,
    pool: Pool,
    breeding: Breeding,
    slot: int,
    parents: tuple[int, int],
    crossed: bool,
    mutated: bool,
    spare: U16,
) -> None:
    """Mutate a child that has been crossed or copied, measure it, and record its parents."""
    child, length = tour_of(work, pool, slot), lengths_of(work, pool)[parents[0]]
    if mutated:
        mutate(work, breeding.mutation, slot, child, weights.cities, spare)
    if crossed or mutated or breeding.evaluates_copies:
        length = changed_length(weights, pool, child)
    record_child(work, pool, slot, parents[0], parents[1], length)


def make_breed_kernel(crossover: Crossover) -> Kernel:
    """Return the kernel `breed_<name>`, which makes children with the given crossover."""

    def breed(
        work: Work, weights: Weights, pool: Pool, breeding: Breeding, space: TourSpace
    ) -> None:
        """Make and measure one child per slot.

        Parents 2k and 2k + 1 make two children, and each is the first parent of one.
        """
        parents, cities = pool.parents[work.run * pool.draws :], weights.cities
        for slot in range(work.first, work.last):
            first, second = parents[slot - pool.size], parents[slot - pool.size ^ 1]
            child, first_tour = tour_of(work, pool, slot), tour_of(work, pool, first)
            if slot + 2 < work.last:
                prefetch_tours(work, pool, slot + 2, parents[slot + 2 - pool.size])
            words = draw(work, BREEDING, slot, 0)
            crossed = words[0] < breeding.crossover_threshold
            mutated = words[1] < breeding.mutation_threshold
            if crossed:
                point, other_point = uniform_int(words[2], cities), uniform_int(words[3], cities)
                mating = Mating(
                    first_tour, tour_of(work, pool, second), child, slot, point, other_point
                )
                crossover(work, weights, mating, space)
            else:
                second = first
                copy(child, first_tour, cities)
            finish_child(
                work, weights, pool, breeding, slot, (first, second), crossed, mutated, space.cities
            )

    breed.__name__ = f"breed_{crossover.__name__}"
    return breed
