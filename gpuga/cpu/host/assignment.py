"""Kernels for the assignment relaxation of an asymmetric problem, launched by gpuga.schemes.duals.

An assignment gives each city a successor, but may form subtours. The cheapest one is found by
shortest augmenting paths (Jonker and Volgenant, 1987), and patched into a tour (Karp, 1979).
SciPy's solver is not used, because it returns no dual values and cannot be interrupted.

Until `patch_assignment` converts them, the penalties are in whole units of weight.
"""

from gpuga.cpu.common.chains import can_enter
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.state.duals import PENALTY_UNIT, Duals, DualSpace
from gpuga.state.population import NEVER, Weights, Work

# Exceeds the length of any shortest augmenting path, and leaves 17 bits of a key for ties.
BARRIER = 2**44
# `extend_assignment` returns once it has read this many weights.
WEIGHTS_PER_CALL = 2**25


@inline
def assign(duals: Duals, city: int, successor: int) -> None:
    duals.successors[city], duals.predecessors[successor] = successor, city


def start_assignment(work: Work, weights: Weights, duals: Duals) -> None:
    """Assign the fixed edges, and give each city's cheapest entering edge a cost of 0."""
    cities, entering = weights.cities, duals.entering
    for city in range(cities):
        entering[city], duals.successors[city], duals.predecessors[city] = -BARRIER, -1, -1
    for city in range(cities):
        row = weights.table[city * cities :]
        for other in range(cities):
            entering[other] = max(entering[other], -BARRIER if other == city else -row[other])
        if not can_enter(weights, city):
            assign(duals, weights.partners[2 * city + 1], city)


@compiled
def relax_edges(weights: Weights, duals: Duals, space: DualSpace, city: int, distance: int) -> int:
    """Extend the shortest paths by the edges that leave a city. Return the nearest open successor.

    Of equally near cities, one without a predecessor comes first, since it ends the search.
    """
    cities, costs, barriers, origins = weights.cities, space.costs, space.barriers, space.origins
    row, entering, ties = weights.table[city * cities :], duals.entering, space.labels
    base, nearest = distance + duals.leaving[city], NEVER
    for other in range(cities):
        cost = BARRIER if other == city else base + row[other] + entering[other] + barriers[other]
        origins[other] = city if cost < costs[other] else origins[other]
        costs[other] = cost = min(cost, costs[other])
        nearest = min(nearest, cost + barriers[other] << 17 | ties[other])
    return nearest & 0xFFFF


@compiled
def augment(weights: Weights, duals: Duals, space: DualSpace, start: int) -> int:
    """Give `start` a successor along a shortest augmenting path. Return the rows that were read."""
    cities, costs, barriers = weights.cities, space.costs, space.barriers
    for other in range(cities):
        costs[other], barriers[other] = BARRIER, 0 if can_enter(weights, other) else BARRIER
        space.labels[other] = (duals.predecessors[other] >= 0) << 16 | other
    city, distance, successor, rows = start, 0, 0, 0
    while city >= 0:
        successor, rows = relax_edges(weights, duals, space, city, distance), rows + 1
        city, distance = duals.predecessors[successor], costs[successor]
        barriers[successor] = BARRIER
    # Keep every cost non-negative, and make the costs along the path 0.
    duals.leaving[start] -= distance
    for other in range(cities):
        if barriers[other] and costs[other] < distance:
            duals.entering[other] += distance - costs[other]
            duals.leaving[duals.predecessors[other]] -= distance - costs[other]
    while successor >= 0:
        city = space.origins[successor]
        displaced = duals.successors[city]
        assign(duals, city, successor)
        successor = displaced
    return rows


def extend_assignment(work: Work, weights: Weights, duals: Duals, space: DualSpace) -> None:
    """Assign more cities. Once all have a successor, set `duals.subtours` and `duals.bound`."""
    cities, weights_read = weights.cities, 0
    for city in range(cities):
        if duals.successors[city] < 0:
            if weights_read > WEIGHTS_PER_CALL:
                return
            weights_read += cities * augment(weights, duals, space, city)
    duals.subtours[0] = label_subtours(duals, space, cities)
    duals.bound[0] = assignment_length(weights, duals)


@compiled
def assignment_length(weights: Weights, duals: Duals) -> int:
    length = 0
    for city in range(weights.cities):
        length += weights.table[city * weights.cities + duals.successors[city]]
    return length


@compiled
def label_subtours(duals: Duals, space: DualSpace, cities: int) -> int:
    """Label each city with the lowest city of its subtour, and return the number of subtours.

    The size of each subtour is left in `space.costs`, under its label.
    """
    count = 0
    for city in range(cities):
        space.labels[city], space.costs[city] = -1, 0
    for first in range(cities):
        city, count = first, count + (space.labels[first] < 0)
        while space.labels[city] < 0:
            space.labels[city], city = first, duals.successors[city]
            space.costs[first] += 1
    return count


@compiled
def merge_subtour(weights: Weights, duals: Duals, space: DualSpace, label: int, into: int) -> None:
    """Merge two subtours by the cheapest exchange of the successors of a city of each."""
    cities, table, successors = weights.cities, weights.table, duals.successors
    cheapest, one, two = NEVER, 0, 0
    for other in range(cities):
        if space.labels[other] == into and can_enter(weights, successors[other]):
            city, onward = label, successors[other]
            for _ in range(space.costs[label]):
                following = successors[city]
                cost = table[city * cities + onward] + table[other * cities + following]
                cost -= table[city * cities + following] + table[other * cities + onward]
                if cost < cheapest and can_enter(weights, following):
                    cheapest, one, two = cost, city, other
                city = following
    city = label
    for _ in range(space.costs[label]):
        space.labels[city], city = into, successors[city]
    successors[one], successors[two] = successors[two], successors[one]


def patch_assignment(work: Work, weights: Weights, duals: Duals, space: DualSpace) -> None:
    """Merge every subtour into the largest, write the tour, and convert the penalties."""
    cities, largest = weights.cities, 0
    label_subtours(duals, space, cities)
    for label in range(cities):
        largest = label if space.costs[label] > space.costs[largest] else largest
    for label in range(cities):
        if space.costs[label] and label != largest:
            merge_subtour(weights, duals, space, label, largest)
    duals.length[0], city = assignment_length(weights, duals), 0
    for position in range(cities):
        duals.tour[position], city = city, duals.successors[city]
    for city in range(cities):
        duals.entering[city] *= PENALTY_UNIT
        duals.leaving[city] *= PENALTY_UNIT
