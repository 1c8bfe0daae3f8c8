"""Seeded small problems of every kind and magnitude, and their optima by dynamic programming."""

import itertools
from fractions import Fraction

import numpy as np

from gpuga import InputError, Problem
from gpuga.problem.metrics import METRICS
from gpuga.problem.route import Route
from gpuga.weights.forced import forced_edges, link_chains

COORDINATE_METRICS = ("euclidean", "manhattan", "haversine", "EUC_2D", "CEIL_2D", "ATT", "GEO")


def shortest(problem, route, sign=1):
    """The exact optimum and its tour, or None if there is no tour (Held and Karp, 1962).

    With a sign of -1 it gives the longest valid tour instead. Forbidden and fixed edges are
    handled by penalties, in Python's unbounded integers.
    """
    real, cities = problem.cities, np.arange(problem.cities)
    explicit = problem.metric == "explicit"
    table = problem.values if explicit else problem.distances(cities[:, None], cities)
    fractions = [[Fraction(value) for value in row] for row in table.tolist()]
    scale = max(value.denominator for row in fractions for value in row)
    size = real + route.open
    costs = np.zeros((size, size), object)
    costs[:real, :real] = [[int(value * scale) for value in row] for row in fractions]
    penalty = 4 * size * (costs.max() + 1)
    costs = np.where(costs < 0, 4 * size * penalty, sign * costs)
    wanted = list(problem.fixed_edges)
    for origin, destination in wanted:
        costs[origin, destination] -= penalty
        if problem.symmetric:
            costs[destination, origin] -= penalty
    if route.open and route.start is not None:
        costs[real, cities[cities != route.start]] = 4 * size * penalty
    if route.open and route.end is not None:
        costs[cities[cities != route.end], real] = 4 * size * penalty

    others = size - 1
    best = np.full((2**others, others), 64 * size * size * penalty, object)
    best[1 << np.arange(others), np.arange(others)] = costs[others, :others]
    subsets = np.arange(2**others)
    for count, last in itertools.product(range(2, others + 1), range(others)):
        own = subsets[(np.bitwise_count(subsets) == count) & (subsets >> last & 1 == 1)]
        best[own, last] = (best[own ^ 1 << last] + costs[:others, last]).min(axis=1)
    tour, subset = [others], 2**others - 1
    while subset:
        tour.insert(0, int((best[subset] + costs[:others, tour[0]]).argmin()))
        subset ^= 1 << tour[0]
    tour = tour[:real]
    if not is_valid(problem, route, tour):
        return None
    legs = itertools.pairwise(tour if route.open else [*tour, tour[0]])
    return sum(fractions[origin][destination] for origin, destination in legs), tour


def is_valid(problem, route, tour):
    try:
        problem.check_tour(tour, route.open)
    except InputError:
        return False
    return not route.open or (route.start in (None, tour[0]) and route.end in (None, tour[-1]))


def petersen_graph(n):
    """The generalised Petersen graph G(n, 2), which has a tour unless n is 5 modulo 6."""
    table = np.full((2 * n, 2 * n), np.inf)
    for i in range(n):
        for edge in ((i, (i + 1) % n), (i, n + i), (n + i, n + (i + 2) % n)):
            table[edge] = table[edge[::-1]] = 1
    return Problem.from_matrix(table)


def random_case(seed):
    """A problem and a route whose fixed edges do not plainly contradict each other."""
    rng = np.random.default_rng(seed)
    while True:
        cities = int(rng.choice([1, 2, 3, 4, 5, 6, 7, 8, 6, 7, 8, 8, 9, 9, 10, 11]))
        order = rng.permutation(cities).tolist()
        fixed = [pair for pair in itertools.pairwise(order) if rng.random() < 0.3]
        fixed = fixed if rng.random() < 0.3 else []
        if rng.random() < 0.2:
            metric = str(rng.choice(COORDINATE_METRICS))
            span = 80 if METRICS[metric].spherical else rng.choice([1e-9, 5, 1e3, 1e9, 1e17])
            points = rng.random((cities, 2)) * span
            problem = Problem.from_coordinates(points, metric, fixed_edges=fixed)
        else:
            problem = Problem.from_matrix(_random_matrix(rng, cities), fixed_edges=fixed)
        start, end = (int(city) for city in rng.choice(cities, 2, replace=cities == 1))
        paths = [Route(True), Route(True, start), Route(True, None, end), Route(True, start, end)]
        route = [Route(), Route(), Route(), Route(False, start), *paths][rng.integers(8)]
        try:
            link_chains(problem, forced_edges(problem, route), cities + route.open)
        except InputError:
            continue
        return problem, route


def _random_matrix(rng, cities):
    shape = (cities, cities)
    matrix = rng.integers(0, rng.choice([2, 4, 100, 10**6]), shape).astype(object)
    if rng.random() < 0.4:  # cheap triangles joined by paths make the LP fractional
        triangles = rng.permutation(cities) // 3
        matrix = matrix % 7 + np.where(triangles[:, None] == triangles, 10, 30)
        pairs = rng.permutation(cities) // 2
        matrix[pairs[:, None] == pairs] = 0
    huge = int(rng.choice([2**31, 10**12, 2**53, 2**61]))
    match int(rng.integers(11)):
        case 0:
            matrix = matrix + huge
        case 1:
            matrix = matrix * (huge // 10**6)
        case 2:
            matrix[rng.random(shape) < rng.choice([0.1, 0.5])] += huge
        case 3:  # one remote city
            matrix[0] += huge
            matrix[:, 0] += huge
        case 4:  # two remote halves
            sides = rng.random(cities) < 0.5
            matrix[sides[:, None] != sides] += huge
        case 5:
            matrix = rng.integers(0, huge, shape).astype(object)
        case 6:
            matrix = (matrix + rng.random(shape)) * rng.choice([1e-300, 1e-9, 1, 1e30, 1e290])
        case 7:
            matrix = (10 ** rng.uniform(-20, 20, shape)).astype(object)
        case 8:  # floats that differ by about the tolerance
            matrix = 1 + matrix % 100 * rng.choice([1e-7, 1e-9, 1e-12])
    matrix[rng.random(shape) < rng.choice([0, 0, 0.2, 0.55])] = np.inf
    if rng.random() < 0.55:
        matrix = np.where(np.tri(cities, dtype=bool), matrix.T, matrix)
    return matrix
