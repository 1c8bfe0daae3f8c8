"""The kernel that builds an initial population by iterated local search, one family at a time.

A family starts from a nearest-neighbour tour, and each further member continues the search from the
one before. The search of one more tour, the incumbent, continues through all the families.
gpuga.schemes.host_population launches the kernel.
"""

from gpuga.cpu.common.chains import removal_gain
from gpuga.cpu.common.moves import wrap
from gpuga.cpu.common.random import INITIALISING, Words, draw, uniform_int
from gpuga.cpu.common.weights import tour_length, weight
from gpuga.cpu.eax.initial_tours import build_tour
from gpuga.cpu.host.best_first import (
    WORK,
    descend,
    enqueue,
    exchange_segments,
    load_tour,
    open_tour,
)
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.duals import BestFirstSpace, Families
from gpuga.state.eax import Neighbours
from gpuga.state.population import NEVER, Weights, Work
from gpuga.state.struct import U16

# Added to a slot to address the draws of kicks, apart from those of its nearest-neighbour tour.
MEMBER_KICKS, INCUMBENT_KICKS = 1 << 16, 2 << 16
# A kick starts at the worst of 1, 2, 4 or more consecutive edges, with this many sizes to choose.
WINDOW_SIZES = 6
KICK_NEIGHBOURS = 5
KICK_WORK = 8


@inline
def first_cut(weights: Weights, neighbours: Neighbours, space: BestFirstSpace, words: Words) -> int:
    """Choose a city at random, favouring one whose next edge is far longer than its shortest."""
    cities, worst = weights.cities, -NEVER
    position = uniform_int(words[0], cities)
    for _ in range(1 << uniform_int(words[1], WINDOW_SIZES)):
        city, position = space.tour[position], wrap(position + 1, cities)
        excess = removal_gain(weights, city, space.tour[position])
        worst = max(worst, excess - neighbours.distances[city * neighbours.count] << 16 | city)
    return worst & 0xFFFF


@inline
def next_cut(
    neighbours: Neighbours, space: BestFirstSpace, cities: int, city: int, word: int
) -> int:
    """Return the city before a random near neighbour of `city`."""
    rank = uniform_int(word, min(KICK_NEIGHBOURS, neighbours.count))
    neighbour = neighbours.cities[city * neighbours.count + rank]
    return space.tour[wrap(space.positions[neighbour] - 1, cities)]


@compiled
def kick(weights: Weights, neighbours: Neighbours, space: BestFirstSpace, words: Words) -> int:
    """Cut the tour after three related cities, and swap two of the segments.

    Return the gain, which is usually negative, or NEVER if those three cuts are not possible.
    """
    cities = weights.cities
    end = first_cut(weights, neighbours, space, words)
    one = next_cut(neighbours, space, cities, end, words[2])
    other = next_cut(neighbours, space, cities, one, words[3])
    start = wrap(space.positions[end] + 1, cities)
    at_one = wrap(space.positions[one] - start, cities) + 1
    at_other = wrap(space.positions[other] - start, cities) + 1
    first, second = min(at_one, at_other), max(at_one, at_other)
    if first == second or second == cities:
        return NEVER
    gain = 0
    for cut, joined in ((first, second), (second, 0), (cities, first)):
        origin = space.tour[wrap(start + cut - 1, cities)]
        saved = removal_gain(weights, origin, space.tour[wrap(start + cut, cities)])
        if saved < 0:  # a fixed edge
            return NEVER
        gain += saved - weight(weights, origin, space.tour[wrap(start + joined, cities)])
    open_tour(space, cities, start, 1)
    exchange_segments(space, cities, first, second)
    load_tour(space, cities)
    return gain


@compiled
def start_search(space: BestFirstSpace, cities: int, tour: U16) -> None:
    copy(space.spare, tour, cities)
    load_tour(space, cities)


@compiled
def improve_everywhere(
    weights: Weights, neighbours: Neighbours, families: Families, space: BestFirstSpace, tour: U16
) -> None:
    """Replace the tour by a local optimum."""
    cities, space.counters[WORK] = weights.cities, 0
    start_search(space, cities, tour)
    for city in range(cities):
        space.queued[city] = 0
    for position in range(cities):
        enqueue(space, cities, tour[position])
    descend(weights, neighbours, space, families.descent_work * cities)
    copy(tour, space.tour, cities)


@compiled
def iterate(
    work: Work,
    weights: Weights,
    neighbours: Neighbours,
    families: Families,
    space: BestFirstSpace,
    tour: U16,
    stream: int,
    work_per_city: int,
) -> int:
    """Kick and improve the tour repeatedly, keeping each result that is no longer.

    Return its final length. `stream` addresses the random draws.
    """
    cities, counters, length = weights.cities, space.counters, tour_length(weights, tour)
    counters[WORK] = kicks = 0
    start_search(space, cities, tour)
    while counters[WORK] < work_per_city * cities and length > families.stop_lengths[work.run]:
        gain = kick(weights, neighbours, space, draw(work, INITIALISING, stream, kicks))
        counters[WORK], kicks = counters[WORK] + KICK_WORK, kicks + 1
        if gain != NEVER:
            gain += descend(weights, neighbours, space, families.descent_work * cities)
            if gain >= 0:
                copy(tour, space.tour, cities)
                length -= gain
            else:
                start_search(space, cities, tour)
    return length


def build_family(
    work: Work, weights: Weights, neighbours: Neighbours, families: Families, space: BestFirstSpace
) -> None:
    """Item 0 continues the search of the incumbent. Item 1 builds the family of this round."""
    lengths = families.lengths[work.run * families.size :]
    tours = families.tours[work.run * families.size * families.stride :]
    head, incumbent = families.round[0] * families.family_size, families.size - 1
    for item in range(work.first, work.last):
        first = head if item else incumbent
        last = min(head + families.family_size, incumbent) if item else incumbent + 1
        for slot in range(first, last):
            tour = tours[slot * families.stride :]
            if slot > first:
                copy(tour, tours[(slot - 1) * families.stride :], weights.cities)
            elif item or head == 0:
                if lengths[slot] == NEVER:
                    scratch = (space.spare, space.positions, space.queued)
                    build_tour(work, weights, neighbours, scratch, slot, tour)
                improve_everywhere(weights, neighbours, families, space, tour)
            stream = MEMBER_KICKS + slot if item else INCUMBENT_KICKS + head
            effort = families.member_work if item else families.incumbent_work
            lengths[slot] = iterate(
                work, weights, neighbours, families, space, tour, stream, effort
            )
