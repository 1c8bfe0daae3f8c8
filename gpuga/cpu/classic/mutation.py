"""Swap, inversion, insertion and scramble mutation, used by the breeding loop and as a kernel."""

from gpuga.cpu.common.moves import copy_reversed
from gpuga.cpu.common.objective import changed_length
from gpuga.cpu.common.pool import record_child, tour_of
from gpuga.cpu.common.random import MUTATING, draw, shuffle, uniform_int
from gpuga.cpu.runtime.compiler import compiled
from gpuga.cpu.runtime.primitives import atomic_add, copy
from gpuga.state.classic import INSERTION, INVERSION, SCRAMBLE, SWAP, Breeding
from gpuga.state.population import Pool, Record, TourSpace, Weights, Work
from gpuga.state.struct import U16


@compiled
def mutate(work: Work, mutation: int, slot: int, tour: U16, cities: int, spare: U16) -> None:
    """Apply the mutation to the tour, between two different random positions."""
    words = draw(work, MUTATING, slot, 0)
    origin, target = uniform_int(words[0], cities), uniform_int(words[1], cities - 1)
    target += target >= origin
    low, high = min(origin, target), max(origin, target)
    if mutation == SWAP:
        tour[low], tour[high] = tour[high], tour[low]
    elif mutation == INVERSION:
        # Reversing from a copy lets LLVM vectorise the loop.
        copy(spare, tour[low:], high - low + 1)
        copy_reversed(tour[low:], spare, high - low + 1)
    elif mutation == INSERTION:
        city = tour[origin]
        if origin < target:
            copy(tour[low:], tour[low + 1 :], high - low)
        else:
            copy(tour[low + 1 :], tour[low:], high - low)
        tour[target] = city
    elif mutation == SCRAMBLE:
        shuffle(work, MUTATING, slot, tour[low:], high - low + 1)


def mutate_members(
    work: Work, weights: Weights, pool: Pool, breeding: Breeding, record: Record, space: TourSpace
) -> None:
    """Mutate each tour in place with the mutation probability, and measure those chosen.

    Used after steady-state survival, and when the crossover or mutation is a user's function. A
    mutated member counts as an evaluation. A child does not, because every child is counted.
    """
    mutated_members = 0
    for slot in range(work.first, work.last):
        if draw(work, MUTATING, slot, 0)[2] < breeding.mutation_threshold:
            tour = tour_of(work, pool, slot)
            mutate(work, breeding.mutation, slot, tour, weights.cities, space.cities)
            record_child(work, pool, slot, slot, slot, changed_length(weights, pool, tour))
            mutated_members += slot < pool.size
    atomic_add(record.evaluations[work.run :], mutated_members)
