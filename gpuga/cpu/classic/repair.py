"""The kernel that restores fixed edges after a classic operator, launched by `plan_repair`."""

from gpuga.cpu.common.chains import can_enter, next_in_chain
from gpuga.cpu.common.objective import changed_length
from gpuga.cpu.common.pool import lengths_of, tour_of
from gpuga.cpu.runtime.compiler import inline
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.population import Pool, TourSpace, Weights, Work
from gpuga.state.struct import U16


@inline
def count_fixed(weights: Weights, tour: U16) -> int:
    """Return how many fixed edges the tour contains."""
    count, origin = 0, tour[weights.cities - 1]
    for position in range(weights.cities):
        for side in range(1 + weights.symmetric):
            count += weights.partners[2 * origin + side] == tour[position]
        origin = tour[position]
    return count


def repair_tours(work: Work, weights: Weights, pool: Pool, space: TourSpace) -> None:
    """Rebuild each tour that lacks a fixed edge.

    Each chain of fixed edges is inserted whole where the tour first visits an end by which it may
    be entered.
    """
    for slot in range(work.first, work.last):
        tour, written = tour_of(work, pool, slot), 0
        if weights.fixed == 0 or count_fixed(weights, tour) == weights.fixed:
            continue
        for city in range(weights.cities):
            space.marks[city] = not can_enter(weights, city)
        for position in range(weights.cities):
            previous = city = tour[position]
            while not space.marks[city] or previous != city:
                space.cities[written], space.marks[city] = city, 1
                previous, city, written = city, next_in_chain(weights, previous, city), written + 1
        copy(tour, space.cities, weights.cities)
        lengths_of(work, pool)[slot] = changed_length(weights, pool, tour)
