"""Kernels for the subgradient ascent of Held and Karp (1971), launched by gpuga.schemes.duals.

A tour without one edge is a spanning tree. The ascent raises the penalties of cities that the
minimum spanning tree uses too often and lowers the others, until the tree resembles a tour. In an
asymmetric problem the tree ignores directions, and edges that leave and enter are counted apart.
"""

from gpuga.cpu.common.chains import next_in_chain
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.state.duals import OFFSET, PENALTY_UNIT, SCALE, Duals, DualSpace, Reduction
from gpuga.state.population import NEVER, Weights, Work

SAMPLED_CITIES = 16
# Rows of nearest neighbours that differ by less than this share of the usual difference, in
# percent, show that the cities lie in a space of few dimensions.
LOW_DIMENSION_PERCENT = 35
STEPS_PER_CALL = 16
# Reduced weights are scaled by up to this factor, so that small weights get fractional penalties.
MAX_SCALE = 16
# The range of a 32-bit weight, with room for rounding.
REDUCED_RANGE = 2**31 - 4


@inline
def row_difference(weights: Weights, one: int, other: int) -> int:
    """Sum the differences between two cities' weights to each third city."""
    first, second = weights.table[one * weights.cities :], weights.table[other * weights.cities :]
    total = -2 * first[other]
    for city in range(weights.cities):
        total += abs(first[city] - second[city])
    return total


def judge_dimension(work: Work, weights: Weights, duals: Duals) -> None:
    """Set `duals.is_wanted` unless a symmetric matrix resembles distances in few dimensions.

    There, a city and its nearest neighbour are about equally far from every other city.
    """
    cities, near, usual = weights.real_cities, 0, 0
    for sample in range(SAMPLED_CITIES):
        city, nearest = sample * cities // SAMPLED_CITIES, NEVER
        row = weights.table[city * weights.cities :]
        for other in range(cities):
            nearest = min(nearest, NEVER if other == city else row[other] << 16 | other)
        near += row_difference(weights, city, nearest & 0xFFFF)
        usual += row_difference(weights, city, (city + cities // 2) % cities)
    duals.is_wanted[0] = 100 * near > LOW_DIMENSION_PERCENT * usual


def list_candidates(work: Work, weights: Weights, duals: Duals, space: DualSpace) -> None:
    """List the cheapest edges that leave each city. Ties go to the next cities in cyclic order."""
    cities, count, costs = weights.cities, duals.count, space.costs
    for city in range(work.first, min(work.last, cities)):
        row, listed = weights.table[city * cities :], duals.candidates[city * count :]
        for rank in range(count):
            costs[rank] = NEVER
        dearest = NEVER
        for part in range(2):
            for other in range(0 if part else city + 1, city if part else cities):
                cost, rank = PENALTY_UNIT * row[other] + duals.entering[other], count - 1
                if cost < dearest:
                    while rank and costs[rank - 1] > cost:
                        costs[rank], listed[rank], rank = (
                            costs[rank - 1],
                            listed[rank - 1],
                            rank - 1,
                        )
                    costs[rank], listed[rank] = cost, other
                    dearest = costs[count - 1]
        for rank in range(count):
            duals.candidate_weights[city * count + rank] = row[listed[rank]]


@inline
def penalised_cost(duals: Duals, weight: int, origin: int, destination: int) -> int:
    return PENALTY_UNIT * weight + duals.leaving[origin] + duals.entering[destination]


@inline
def root_of(space: DualSpace, city: int) -> int:
    while space.labels[city] != city:
        space.labels[city] = city = space.labels[space.labels[city]]
    return city


@inline
def add_edge(space: DualSpace, origin: int, destination: int) -> bool:
    """Add an edge to the forest, unless it would close a cycle. Return whether it was added."""
    one, other = root_of(space, origin), root_of(space, destination)
    if one != other:
        space.labels[one] = other
        space.degrees[2 * origin] += 1
        space.degrees[2 * destination + 1] += 1
    return one != other


@inline
def offer_edge(space: DualSpace, component: int, cost: int, origin: int, destination: int) -> None:
    if cost < space.costs[component]:
        space.costs[component] = cost
        space.origins[component], space.destinations[component] = origin, destination


@compiled
def span(weights: Weights, duals: Duals, space: DualSpace, all_edges: bool) -> int:
    """Find a minimum spanning forest by Borůvka's algorithm, and count its cities' degrees.

    The forest has all fixed edges, and otherwise candidate edges or any edges. Return its penalised
    cost.
    """
    cities, labels = weights.cities, space.labels
    count = cities if all_edges else duals.count
    edge_weights = weights.table if all_edges else duals.candidate_weights
    for city in range(cities):
        labels[city], space.degrees[2 * city], space.degrees[2 * city + 1] = city, 0, 0
    components, before, total = cities, 0, 0
    for city in range(cities):
        other = next_in_chain(weights, -1, city)
        if add_edge(space, city, other):
            components -= 1
            total += penalised_cost(duals, weights.table[city * cities + other], city, other)
    while 1 < components != before:
        before = components
        for city in range(cities):
            labels[city], space.costs[city] = root_of(space, city), NEVER
        for city in range(cities):
            own = labels[city]
            for entry in range(city * count, (city + 1) * count):
                other = entry - city * count if all_edges else duals.candidates[entry]
                if labels[other] != own:
                    cost = penalised_cost(duals, edge_weights[entry], city, other)
                    offer_edge(space, own, cost, city, other)
                    offer_edge(space, labels[other], cost, city, other)
        for label in range(cities):
            cost = space.costs[label]
            if cost != NEVER and add_edge(space, space.origins[label], space.destinations[label]):
                components, total = components - 1, total + cost
    return total


def ascend(work: Work, weights: Weights, duals: Duals, space: DualSpace) -> None:
    """Take some steps of size `duals.step`, each along a blend of the last two subgradients."""
    degrees, last = space.degrees, duals.subgradient
    for _ in range(STEPS_PER_CALL):
        span(weights, duals, space, False)
        for city in range(weights.cities):
            leaves, enters = degrees[2 * city] - 1, degrees[2 * city + 1] - 1
            if weights.symmetric:
                leaves = enters = leaves + enters
            # A city that is near to very many others must not jump far past its right penalty.
            leaves, enters = min(leaves, 2), min(enters, 2)
            duals.leaving[city] += duals.step[0] * (3 * leaves + last[2 * city]) // 4
            duals.entering[city] += duals.step[0] * (3 * enters + last[2 * city + 1]) // 4
            last[2 * city], last[2 * city + 1] = leaves, enters


@inline
def candidate_cost(duals: Duals, city: int, entry: int) -> int:
    return penalised_cost(duals, duals.candidate_weights[entry], city, duals.candidates[entry])


def raise_bound(work: Work, weights: Weights, duals: Duals, space: DualSpace) -> None:
    """Raise `duals.bound` to the bound that the penalties give. The candidates must be up to date.

    A tour is a spanning tree and its dearest edge that is not fixed. That edge costs at least as
    much as the cheapest of all edges. It also costs at least as much as the cheapest edge of any
    city without a fixed one, or the second cheapest in a symmetric problem.
    """
    cheapest, dearest, penalties = NEVER, -NEVER, 0
    for city in range(weights.cities):
        entry = city * duals.count
        cheapest = min(cheapest, candidate_cost(duals, city, entry))
        if next_in_chain(weights, -1, city) == city:
            dearest = max(dearest, candidate_cost(duals, city, entry + weights.symmetric))
        penalties += duals.leaving[city] + duals.entering[city]
    total = span(weights, duals, space, True) + max(cheapest, dearest) - penalties
    duals.bound[0] = max(duals.bound[0], (total + PENALTY_UNIT - 1) // PENALTY_UNIT)


def reduce_weights(work: Work, weights: Weights, duals: Duals, reduction: Reduction) -> None:
    """Write the penalised costs as 32-bit weights from 0 up, and round the penalties to match.

    If the costs span too wide a range, the weights are left as they are.
    """
    cities, leaving, entering = weights.cities, duals.leaving, duals.entering
    lowest, highest = NEVER, -NEVER
    for city in range(cities):
        row = weights.table[city * cities :]
        for other in range(cities):
            cost = penalised_cost(duals, row[other], city, other)
            lowest = min(lowest, NEVER if other == city else cost)
            highest = max(highest, -NEVER if other == city else cost)
    scale = min(MAX_SCALE, REDUCED_RANGE * PENALTY_UNIT // (highest - lowest + 1))
    reduction.terms[SCALE] = max(1, scale)
    if scale == 0:
        return
    # Rounding two penalties down lowers a weight by less than 2.
    shift = 1 - lowest * scale // PENALTY_UNIT
    for city in range(cities):
        leaving[city] = leaving[city] * scale // PENALTY_UNIT + shift
        entering[city] = entering[city] * scale // PENALTY_UNIT
        reduction.terms[OFFSET] += leaving[city] + entering[city]
    for city in range(cities):
        row, reduced = weights.table[city * cities :], reduction.table[city * cities :]
        for other in range(cities):
            cost = scale * row[other] + leaving[city] + entering[other]
            reduced[other] = 0 if other == city else cost
    reduction.largest[0] = highest * scale // PENALTY_UNIT + shift
