"""Kernels that call a user's compiled function, launched by gpuga.schemes.user.compiled.

The function gets copies of its tours. A result is checked before it enters the pool. After a fault
the pool stays valid, and the run stops at the end of the generation.
"""

import math

from gpuga.cpu.classic.mating import finish_child, prefetch_tours
from gpuga.cpu.common.objective import key_of
from gpuga.cpu.common.pool import lengths_of, tour_of
from gpuga.cpu.common.random import BREEDING, LOW_WORD, MUTATING, draw
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import bits_as_float, call_entry, copy
from gpuga.state.classic import Breeding
from gpuga.state.functions import (
    ANCHOR,
    BAD_RESULT,
    CITIES,
    DRAWN,
    END,
    ENTRY,
    FINISHED,
    GENERATION,
    RAISED,
    RESULT,
    SEED,
    SLOT,
    START,
    CallSpace,
    Function,
)
from gpuga.state.objective import UNEVALUATED
from gpuga.state.population import Pool, Weights, Work
from gpuga.state.struct import I32, I64, U16

SEARCH_BLOCK = 64


@inline
def call_of(work: Work, function: Function) -> I64:
    return function.calls[work.run * function.call_words :]


@inline
def accept(work: Work, function: Function, is_valid: bool, fault: int) -> bool:
    """Return `is_valid`, and record the fault if it is False."""
    if not is_valid:
        function.faults[work.run] = max(function.faults[work.run], function.fault_base + fault)
    return is_valid


@compiled
def call_function(work: Work, function: Function, space: CallSpace, slot: int) -> bool:
    """Call the function on the tours in the workspace. Return False if it raises."""
    call, frame = call_of(work, function), space.frame
    for city in range(call[CITIES] * function.has_scratch):
        space.scratch[city] = 0
    frame[FINISHED] = frame[DRAWN] = 0
    frame[SEED], frame[GENERATION], frame[SLOT] = work.seed, work.generation, slot
    call_entry(call[ENTRY], call, frame, space.tours, space.scratch)
    return accept(work, function, frame[FINISHED] != 0, RAISED)


@compiled
def widen(target: I32, tour: U16, count: int) -> None:
    for position in range(count):
        target[position] = tour[position]


@compiled
def store_if_valid(work: Work, function: Function, space: CallSpace, made: I32, tour: U16) -> bool:
    """Copy the function's tour to `tour`. If it is not a permutation, store any valid tour."""
    # The masks and the boolean flags let LLVM use narrow vector lanes.
    cities, marks, is_broken = call_of(work, function)[CITIES] & 0x1FFFF, space.marks, False
    for position in range(cities):
        tour[position] = made[position] & 0xFFFF
        is_broken |= made[position] & LOW_WORD >= cities
    if not is_broken:
        for city in range(cities):
            marks[city] = 0
        for group in range(cities >> 3):
            for index in range(8):
                marks[tour[8 * group + index]] = 1
        for position in range(cities & ~7, cities):
            marks[tour[position]] = 1
        for city in range(cities):
            is_broken |= marks[city] == 0
    for position in range(cities if is_broken else 0):
        tour[position] = position
    return accept(work, function, not is_broken, BAD_RESULT)


def select_by_function(work: Work, pool: Pool, function: Function, space: CallSpace) -> None:
    """Let the function choose each parent."""
    parents = pool.parents[work.run * pool.draws :]
    for parent_index in range(work.first, work.last):
        parents[parent_index] = 0
        if call_function(work, function, space, parent_index):
            slot = space.frame[RESULT]
            if accept(work, function, 0 <= slot < pool.size, BAD_RESULT):
                parents[parent_index] = slot


def breed_by_function(
    work: Work,
    weights: Weights,
    pool: Pool,
    breeding: Breeding,
    function: Function,
    space: CallSpace,
) -> None:
    """Make and measure one child per slot, like the built-in `breed_*` kernels."""
    parents, cities = pool.parents[work.run * pool.draws :], weights.cities
    made = space.tours[2 * cities :]
    for slot in range(work.first, work.last):
        first, second = parents[slot - pool.size], parents[slot - pool.size ^ 1]
        child, first_tour = tour_of(work, pool, slot), tour_of(work, pool, first)
        if slot + 2 < work.last:
            prefetch_tours(work, pool, slot + 2, parents[slot + 2 - pool.size])
        words = draw(work, BREEDING, slot, 0)
        crossed = words[0] < breeding.crossover_threshold
        if crossed:
            widen(space.tours, first_tour, cities)
            widen(space.tours[cities:], tour_of(work, pool, second), cities)
            for position in range(cities):
                made[position] = -1
            crossed = call_function(work, function, space, slot)
            crossed = crossed and store_if_valid(work, function, space, made, child)
        if not crossed:
            copy(child, first_tour, cities)
        mutated = words[1] < breeding.mutation_threshold
        lineage = (first, second if crossed else first)
        finish_child(work, weights, pool, breeding, slot, lineage, crossed, mutated, space.cities)


def mutate_by_function(
    work: Work, pool: Pool, breeding: Breeding, function: Function, space: CallSpace
) -> None:
    """Let the function change the tours that `mutate_members` will then measure."""
    cities = call_of(work, function)[CITIES]
    for slot in range(work.first, work.last):
        if draw(work, MUTATING, slot, 0)[2] < breeding.mutation_threshold:
            tour = tour_of(work, pool, slot)
            widen(space.tours, tour, cities)
            if call_function(work, function, space, slot):
                store_if_valid(work, function, space, space.tours, tour)


@compiled
def orient(call: I64, tour: U16, stored: int, target: I32) -> None:
    """Write a tour of `stored` cities as an objective sees it: from its start, with no dummy."""
    cities, anchor, start = call[CITIES], call[ANCHOR], 0
    while start + SEARCH_BLOCK <= stored:  # LLVM vectorises the search of a whole block
        is_here = False
        for position in range(SEARCH_BLOCK):
            is_here |= tour[start + position] == anchor & 0xFFFF
        if is_here:
            break
        start += SEARCH_BLOCK
    while tour[start] != anchor:
        start += 1
    start += stored - cities
    widen(target, tour[start:], stored - start)
    widen(target[stored - start :], tour, cities - (stored - start))
    has_wrong_start = call[START] >= 0 and target[0] != call[START]
    if has_wrong_start or (call[END] >= 0 and target[cities - 1] != call[END]):
        for position in range(cities >> 1):
            other = cities - 1 - position
            target[position], target[other] = target[other], target[position]


def evaluate_by_function(
    work: Work, weights: Weights, pool: Pool, function: Function, space: CallSpace
) -> None:
    """Give each tour that is marked UNEVALUATED its value of the objective."""
    lengths, call = lengths_of(work, pool), call_of(work, function)
    for slot in range(work.first, work.last):
        if lengths[slot] == UNEVALUATED:
            orient(call, tour_of(work, pool, slot), weights.cities, space.tours)
            if slot + 1 < work.last:
                prefetch_tours(work, pool, slot + 1, slot + 1)
            lengths[slot] = key_of(math.inf)
            if call_function(work, function, space, slot):
                value = bits_as_float(space.frame[RESULT])
                if accept(work, function, value > -math.inf, BAD_RESULT):
                    lengths[slot] = key_of(value)
