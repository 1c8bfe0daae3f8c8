"""The ERX, greedy and SCX crossovers, which build a child city by city from parental edges.

gpuga.schemes.classic launches the `breed_*` kernels at the end of this file.
"""

from gpuga.cpu.classic.mating import Mating, make_breed_kernel
from gpuga.cpu.common.random import CROSSING, draw, uniform_int
from gpuga.cpu.common.weights import weight
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.state.population import NEVER, TourSpace, Weights, Work
from gpuga.state.struct import U16


@compiled
def list_parental_edges(weights: Weights, mating: Mating, space: TourSpace) -> None:
    """Build the edge map in `space.links`, and clear the visited marks.

    A city's four entries are its successor and predecessor in each parent. A duplicate entry, or a
    predecessor in an asymmetric problem, is replaced by the city itself.
    """
    cities, links = weights.cities, space.links
    for side, parent in ((0, mating.first), (2, mating.second)):
        previous = parent[cities - 1]
        for position in range(cities):
            city = parent[position]
            links[4 * previous + side] = city
            links[4 * city + side + 1] = previous if weights.symmetric else city
            previous = city
    for city in range(cities):
        space.marks[city] = 0
        for entry in range(4 * city + 2, 4 * city + 4):
            if links[entry] == links[4 * city] or links[entry] == links[4 * city + 1]:
                links[entry] = city


@compiled
def erx(work: Work, weights: Weights, mating: Mating, space: TourSpace) -> None:
    """Edge recombination (Whitley et al., 1989): go to the neighbour with the fewest edges left.

    Ties are broken at random. At a dead end, go to the first unvisited city from a random one.
    """
    cities, links, visited = weights.cities, space.links, space.marks
    list_parental_edges(weights, mating, space)
    city, words = mating.first[0], (0, 0, 0, 0)
    for position in range(cities - 1):
        mating.child[position], visited[city] = city, 1
        if position & 3 == 0:
            words = draw(work, CROSSING, mating.slot, position >> 2)
        word, best = words[position & 3], NEVER
        for entry in range(4):
            neighbour = links[4 * city + entry]
            if not visited[neighbour]:
                left = 0
                for onward in range(4 * neighbour, 4 * neighbour + 4):
                    left += (links[onward] != neighbour) & (visited[links[onward]] == 0)
                best = min(best, left << 24 | (word >> 8 * entry & 255) << 16 | neighbour)
        city = uniform_int(word, cities) if best == NEVER else best & 0xFFFF
        while visited[city]:
            city = city + 1 if city + 1 < cities else 0
    mating.child[cities - 1] = city


@compiled
def greedy(work: Work, weights: Weights, mating: Mating, space: TourSpace) -> None:
    """Follow the shortest parental edge to an unvisited city, or else go to the nearest one."""
    links, visited, waiting = space.links, space.marks, space.cities
    list_parental_edges(weights, mating, space)
    city, waiting_count = mating.point, weights.cities
    for other in range(waiting_count):
        waiting[other] = other
    for position in range(weights.cities):
        mating.child[position], visited[city] = city, 1
        best = NEVER
        for entry in range(4 * city, 4 * city + 4):
            if not visited[links[entry]]:
                best = min(best, weight(weights, city, links[entry]) << 16 | links[entry])
        if best == NEVER:
            kept = 0
            for index in range(waiting_count):
                waiting[kept] = waiting[index]
                kept += 1 - visited[waiting[index]]
            waiting_count = kept
            for index in range(kept):
                best = min(best, weight(weights, city, waiting[index]) << 16 | waiting[index])
        city = best & 0xFFFF


@inline
def link_cities(parent: U16, links: U16, cities: int) -> None:
    """Store the parent as a doubly linked list, with the index `cities` as its sentinel."""
    previous = cities
    for position in range(cities + 1):
        city = parent[position] if position < cities else cities
        links[4 * previous], links[4 * city + 1] = city, previous
        previous = city


@inline
def unlink_city(links: U16, city: int) -> int:
    """Remove a city from the linked list, and return its successor."""
    following, previous = links[4 * city], links[4 * city + 1]
    links[4 * previous], links[4 * following + 1] = following, previous
    return following


@compiled
def scx(work: Work, weights: Weights, mating: Mating, space: TourSpace) -> None:
    """Sequential constructive crossover (Ahmed, 2010): go to the nearer of the next unvisited
    cities in the two parents.

    A parent with no unvisited city after the current one offers the lowest unvisited city.
    """
    cities, links, visited = weights.cities, space.links, space.marks
    link_cities(mating.first, links, cities)
    link_cities(mating.second, links[2:], cities)
    for city in range(cities):
        visited[city] = 0
    city = lowest = 0
    for position in range(cities - 1):
        mating.child[position], visited[city] = city, 1
        while visited[lowest]:
            lowest += 1
        first, second = unlink_city(links, city), unlink_city(links[2:], city)
        first = lowest if first == cities else first
        second = lowest if second == cities else second
        city = first if weight(weights, city, first) < weight(weights, city, second) else second
    mating.child[cities - 1] = city


breed_erx = make_breed_kernel(erx)
breed_greedy = make_breed_kernel(greedy)
breed_scx = make_breed_kernel(scx)
