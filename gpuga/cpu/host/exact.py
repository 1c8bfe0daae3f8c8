"""The Held-Karp dynamic program (1962), launched by `gpuga.schemes.exact` for small problems."""

from gpuga.cpu.common.weights import tour_length, weight
from gpuga.cpu.runtime.compiler import inline
from gpuga.cpu.runtime.primitives import lowest_bit
from gpuga.state.host import ExactSpace, ExactTours
from gpuga.state.population import NEVER, Weights, Work

# Subtracted from the weight of a fixed edge. It exceeds any tour's length, so that the cheapest
# tour has every fixed edge.
FIXED_BONUS = 2**40


@inline
def fill_costs(weights: Weights, space: ExactSpace) -> None:
    cities = weights.cities
    for destination in range(cities):
        for origin in range(cities):
            cost = weight(weights, origin, destination)
            if weights.fixed and (
                weights.partners[2 * origin] == destination
                or (weights.symmetric and weights.partners[2 * origin + 1] == destination)
            ):
                cost -= FIXED_BONUS
            space.costs[destination * cities + origin] = cost


@inline
def cheapest_arrival(space: ExactSpace, cities: int, visited: int, city: int) -> int:
    """Return the cheapest path from the depot through the set `visited` to `city`.

    The result is 16 times the path's cost, plus the city that it visits before `city`.
    """
    costs, paths = space.costs[city * cities :], space.paths[visited * cities :]
    best = NEVER if visited else costs[cities - 1] * 16
    while visited:
        previous = lowest_bit(visited)
        best = min(best, (paths[previous] + costs[previous]) * 16 + previous)
        visited &= visited - 1
    return best


def find_optimal_tours(work: Work, weights: Weights, found: ExactTours, space: ExactSpace) -> None:
    """Find an optimal tour of the run's problem. Its last city serves as the depot."""
    cities, tour = weights.cities, found.tours[work.run * found.stride :]
    fill_costs(weights, space)
    everything = (1 << (cities - 1)) - 1
    for visited in range(1, everything + 1):
        ends = visited
        while ends:
            end = lowest_bit(ends)
            arrival = cheapest_arrival(space, cities, visited ^ (1 << end), end)
            space.paths[visited * cities + end] = arrival >> 4
            ends &= ends - 1
    city, visited = cities - 1, everything
    for step in range(cities):
        tour[cities - 1 - step] = city
        city = cheapest_arrival(space, cities, visited, city) & 15
        visited &= ~(1 << city)
    found.lengths[work.run] = tour_length(weights, tour)
