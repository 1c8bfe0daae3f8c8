"""Local search with don't-look bits: sequential 2- and 3-exchanges towards candidate neighbours.

The names are Lin and Kernighan's: t1-t2, t3-t4 and t5-t6 go out; t2-t3, t4-t5 and t6-t1 come in.
"""

from typing import NamedTuple

from gpuga.cpu.common.chains import is_fixed, saved_by_cutting
from gpuga.cpu.common.moves import beside, flip, swap_segments, wrap
from gpuga.cpu.common.pool import lengths_of, tour_of
from gpuga.cpu.common.weights import tour_length, weight
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.eax import CITIES_PER_EFFORT, LocalSearch, Neighbours, SearchSpace
from gpuga.state.plan import PAUSED, RESUMING
from gpuga.state.population import Pool, Weights, Work

NO_MOVE, ONE_FLIP, NESTED_FLIPS, ADJACENT_FLIPS, SEGMENT_SWAP = range(5)


class Move(NamedTuple):
    kind: int
    direction: int  # from t1 to t2
    t1: int
    t2: int
    t3: int
    t4: int
    t5: int
    t6: int


@inline
def steps_from(space: SearchSpace, cities: int, move: Move, city: int) -> int:
    """How far a city lies past t2."""
    return wrap((space.positions[city] - space.positions[move.t2]) * move.direction, cities)


@compiled
def is_allowed(
    weights: Weights, search: LocalSearch, space: SearchSpace, move: Move, t5: int, t6: int
) -> bool:
    cities = weights.cities
    one = min(steps_from(space, cities, move, move.t3), steps_from(space, cities, move, move.t4))
    other = min(steps_from(space, cities, move, t5), steps_from(space, cities, move, t6))
    shortest = min(min(one, other) + 1, abs(one - other), cities - 1 - max(one, other))
    is_held = is_fixed(weights, move.t4, move.t3) or is_fixed(weights, t6, t5)
    return shortest <= search.longest_segment and not is_held


@inline
def closes(
    weights: Weights,
    search: LocalSearch,
    space: SearchSpace,
    move: Move,
    t5: int,
    t6: int,
    gain: int,
) -> bool:
    gains = gain + weight(weights, t6, t5) > weight(weights, t6, move.t1)
    return gains and is_allowed(weights, search, space, move, t5, t6)


@inline
def deepen(
    weights: Weights,
    neighbours: Neighbours,
    search: LocalSearch,
    space: SearchSpace,
    move: Move,
    gain: int,
) -> Move:
    """Look for a t5 and t6 that complete the move with a gain."""
    cities = weights.cities
    kind, direction, t1, t2, t3, t4, _, _ = move
    loop_end = steps_from(space, cities, move, t3)
    for entry in range(t4 * neighbours.count, (t4 + 1) * neighbours.count):
        t5, open_gain = neighbours.cities[entry], gain - neighbours.distances[entry]
        if open_gain <= 0:
            break
        within = steps_from(space, cities, move, t5) < loop_end
        if t5 == t3 or (kind == SEGMENT_SWAP and not within):
            continue
        t6 = beside(space, cities, t5, direction if within else -direction)
        if closes(weights, search, space, move, t5, t6, open_gain):
            return Move(kind, direction, t1, t2, t3, t4, t5, t6)
        if kind == SEGMENT_SWAP and weights.symmetric and t5 != t2:
            t6 = beside(space, cities, t5, -direction)
            if closes(weights, search, space, move, t5, t6, open_gain):
                return Move(ADJACENT_FLIPS, direction, t1, t2, t3, t4, t5, t6)
    return Move(NO_MOVE, direction, t1, t2, t3, t4, t4, t4)


@compiled
def find_move(
    weights: Weights, neighbours: Neighbours, search: LocalSearch, space: SearchSpace, t2: int
) -> Move:
    """The first that gains. A one-way tour is read backwards, so that each new edge leaves t2, t4
    or t6, and only swaps segments, which turns nothing round."""
    cities = weights.cities
    for direction in range(-1, 2 * weights.symmetric, 2):
        t1 = beside(space, cities, t2, -direction)
        removed = saved_by_cutting(weights, t2, t1)
        for entry in range(t2 * neighbours.count, (t2 + 1) * neighbours.count):
            t3, open_gain = neighbours.cities[entry], removed - neighbours.distances[entry]
            if open_gain <= 0:
                break
            for onward in range(1 - weights.symmetric, 2):
                t4 = beside(space, cities, t3, direction if onward else -direction)
                if t4 == t2:
                    continue
                gain = open_gain + weight(weights, t4, t3)
                if not onward and gain > weight(weights, t4, t1) and not is_fixed(weights, t4, t3):
                    return Move(ONE_FLIP, direction, t1, t2, t3, t4, t4, t4)
                if search.longest_segment:
                    kind = SEGMENT_SWAP if onward else NESTED_FLIPS
                    start = Move(kind, direction, t1, t2, t3, t4, t4, t4)
                    move = deepen(weights, neighbours, search, space, start, gain)
                    if move.kind != NO_MOVE:
                        return move
    return Move(NO_MOVE, 0, t2, t2, t2, t2, t2, t2)


@compiled
def apply_move(space: SearchSpace, cities: int, move: Move) -> None:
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
    """A tour that runs out of stamina keeps its queue, and goes on from there in the next turn."""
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
                work_quantum -= cities // CITIES_PER_EFFORT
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
