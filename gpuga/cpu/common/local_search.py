"""2-opt, Or-opt and 3-opt local search with don't-look bits, launched by `plan_local_search`.

Moves are sequential exchanges towards candidate neighbours, in Lin and Kernighan's notation: edges
t1-t2, t3-t4 and t5-t6 are removed, and t2-t3, t4-t5 and t6-t1 are added.
"""

from typing import NamedTuple

from gpuga.cpu.common.chains import is_fixed, removal_gain
from gpuga.cpu.common.moves import adjacent_city, flip, swap_segments, wrap
from gpuga.cpu.common.pool import lengths_of, tour_of
from gpuga.cpu.common.weights import tour_length, weight
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.eax import CITIES_PER_WORK_UNIT, LocalSearch, Neighbours, SearchSpace
from gpuga.state.plan import PAUSED, RESUMING
from gpuga.state.population import Pool, Weights, Work

# Move.kind, by how the move is applied: one reversal; two reversals, the second overlapping the
# first; reversals of two adjacent segments; or two segments swapped without reversal.
NO_MOVE, TWO_OPT, NESTED_FLIPS, ADJACENT_FLIPS, SEGMENT_SWAP = range(5)


class Move(NamedTuple):
    """A sequential 2- or 3-exchange. In a 2-exchange, t5 and t6 equal t4."""

    kind: int
    direction: int  # +1 if t2 follows t1 in the tour, -1 if it precedes t1
    t1: int
    t2: int
    t3: int
    t4: int
    t5: int
    t6: int


@inline
def offset_from_t2(space: SearchSpace, cities: int, move: Move, city: int) -> int:
    """Return the number of steps from t2 to `city` in the move's direction."""
    return wrap((space.positions[city] - space.positions[move.t2]) * move.direction, cities)


@compiled
def is_allowed(
    weights: Weights, search: LocalSearch, space: SearchSpace, move: Move, t5: int, t6: int
) -> bool:
    """Return whether a 3-exchange obeys the segment limit and keeps all fixed edges."""
    cities = weights.cities
    one = min(
        offset_from_t2(space, cities, move, move.t3), offset_from_t2(space, cities, move, move.t4)
    )
    other = min(offset_from_t2(space, cities, move, t5), offset_from_t2(space, cities, move, t6))
    shortest = min(min(one, other) + 1, abs(one - other), cities - 1 - max(one, other))
    has_fixed_edge = is_fixed(weights, move.t4, move.t3) or is_fixed(weights, t6, t5)
    return shortest <= search.longest_segment and not has_fixed_edge


@inline
def closes_with_gain(
    weights: Weights,
    search: LocalSearch,
    space: SearchSpace,
    move: Move,
    t5: int,
    t6: int,
    gain: int,
) -> bool:
    """Return whether replacing t5-t6 by t6-t1 completes an allowed, improving move."""
    gains = gain + weight(weights, t6, t5) > weight(weights, t6, move.t1)
    return gains and is_allowed(weights, search, space, move, t5, t6)


@inline
def extend_to_3opt(
    weights: Weights,
    neighbours: Neighbours,
    search: LocalSearch,
    space: SearchSpace,
    move: Move,
    gain: int,
) -> Move:
    """Search for a t5 and t6 that complete the move with a gain; else return NO_MOVE."""
    cities = weights.cities
    kind, direction, t1, t2, t3, t4, _, _ = move
    loop_end = offset_from_t2(space, cities, move, t3)
    for entry in range(t4 * neighbours.count, (t4 + 1) * neighbours.count):
        t5, open_gain = neighbours.cities[entry], gain - neighbours.distances[entry]
        if open_gain <= 0:
            break
        within = offset_from_t2(space, cities, move, t5) < loop_end
        if t5 == t3 or (kind == SEGMENT_SWAP and not within):
            continue
        t6 = adjacent_city(space, cities, t5, direction if within else -direction)
        if closes_with_gain(weights, search, space, move, t5, t6, open_gain):
            return Move(kind, direction, t1, t2, t3, t4, t5, t6)
        if kind == SEGMENT_SWAP and weights.symmetric and t5 != t2:
            t6 = adjacent_city(space, cities, t5, -direction)
            if closes_with_gain(weights, search, space, move, t5, t6, open_gain):
                return Move(ADJACENT_FLIPS, direction, t1, t2, t3, t4, t5, t6)
    return Move(NO_MOVE, direction, t1, t2, t3, t4, t4, t4)


@compiled
def find_move(
    weights: Weights, neighbours: Neighbours, search: LocalSearch, space: SearchSpace, t2: int
) -> Move:
    """Return the first improving move that removes an edge at t2, or NO_MOVE.

    An asymmetric tour is read backwards, so that each new edge leaves t2, t4 or t6 as the neighbour
    lists assume. Only segment swaps are tried on it, because they reverse no edge.
    """
    cities = weights.cities
    for direction in range(-1, 2 * weights.symmetric, 2):
        t1 = adjacent_city(space, cities, t2, -direction)
        removed = removal_gain(weights, t2, t1)
        for entry in range(t2 * neighbours.count, (t2 + 1) * neighbours.count):
            t3, open_gain = neighbours.cities[entry], removed - neighbours.distances[entry]
            if open_gain <= 0:
                break
            for onward in range(1 - weights.symmetric, 2):
                t4 = adjacent_city(space, cities, t3, direction if onward else -direction)
                if t4 == t2:
                    continue
                gain = open_gain + weight(weights, t4, t3)
                if not onward and gain > weight(weights, t4, t1) and not is_fixed(weights, t4, t3):
                    return Move(TWO_OPT, direction, t1, t2, t3, t4, t4, t4)
                if search.longest_segment:
                    kind = SEGMENT_SWAP if onward else NESTED_FLIPS
                    start = Move(kind, direction, t1, t2, t3, t4, t4, t4)
                    move = extend_to_3opt(weights, neighbours, search, space, start, gain)
                    if move.kind != NO_MOVE:
                        return move
    return Move(NO_MOVE, 0, t2, t2, t2, t2, t2, t2)


@compiled
def apply_move(space: SearchSpace, cities: int, move: Move) -> None:
    """Apply the move to the tour in the workspace."""
    kind, direction, t1, t2, t3, t4, t5, t6 = move
    if kind == SEGMENT_SWAP:
        one, two, three = (t2, t4, t6) if direction > 0 else (t1, t3, t5)
        positions = space.positions
        swap_segments(space, cities, positions[one], positions[two], positions[three])
    elif kind == ADJACENT_FLIPS:
        flip(space, cities, t1, t2, t6)
        flip(space, cities, t2, t5, t3)
    else:
        flip(space, cities, t1, t2, t4)
        if kind == NESTED_FLIPS:
            flip(space, cities, t1, t4, t6)


def improve_tours(
    work: Work,
    weights: Weights,
    pool: Pool,
    neighbours: Neighbours,
    search: LocalSearch,
    space: SearchSpace,
) -> None:
    """Apply improving moves to each tour until its queue of cities to examine is empty.

    A tour that uses up its work quantum saves its queue and sets the PAUSED flag, and the next
    launch resumes it.
    """
    cities, queue, queued = weights.cities, space.queue, space.queued
    for slot in range(work.first, work.last):
        tour, row = tour_of(work, pool, slot), work.run * search.slots + slot - search.first_slot
        waiting, kept = cities, tour
        if search.pause_flags[RESUMING]:
            waiting, kept = search.waiting[row], search.queues[row * pool.stride :]
        if not waiting:
            continue
        for position in range(cities):
            city = space.tour[position] = tour[position]
            space.positions[city], queued[city] = position, 0
        for index in range(waiting):
            queue[index], queued[kept[index]] = kept[index], 1
        head, work_quantum = 0, search.work_quantum
        while waiting and work_quantum > 0:
            city = queue[head]
            head, waiting, queued[city] = wrap(head + 1, cities), waiting - 1, 0
            move, work_quantum = (
                find_move(weights, neighbours, search, space, city),
                work_quantum - 1,
            )
            if move.kind != NO_MOVE:
                apply_move(space, cities, move)
                work_quantum -= cities // CITIES_PER_WORK_UNIT
                for end in (move.t1, move.t2, move.t3, move.t4, move.t5, move.t6):
                    if not queued[end]:
                        queue[wrap(head + waiting, cities)], queued[end] = end, 1
                        waiting += 1
        copy(tour, space.tour, cities)
        if search.slots:
            search.waiting[row] = waiting
        if waiting:
            search.pause_flags[PAUSED] = 1
            for index in range(waiting):
                search.queues[row * pool.stride + index] = queue[wrap(head + index, cities)]
        else:
            lengths_of(work, pool)[slot] = tour_length(weights, tour)
