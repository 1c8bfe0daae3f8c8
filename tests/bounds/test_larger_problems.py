"""Bounds and proofs at sizes that need combs and branching, against independent answers."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import gpuga
from gpuga.bounds import graph
from gpuga.bounds.certify import certify
from gpuga.errors import NoTourError
from gpuga.problem.catalogue import instances
from gpuga.problem.route import Route
from tests.bounds.cases import petersen_graph
from tests.bounds.test_against_dynamic_programming import for_calls
from tests.support import plane, table_of

pytestmark = pytest.mark.slow


def always():
    return True


def shuffled(problem):
    return np.random.default_rng(0).permutation(problem.cities)


def by_cutting_planes(table, integral):
    """The subtour LP's optimum over all edges, or with `integral` the shortest tour's length."""
    cities = np.arange(len(table))
    firsts, seconds = np.triu_indices(len(table), 1)
    degrees = (firsts == cities[:, None]) | (seconds == cities[:, None])
    borders = [degrees[0]]
    while True:
        cuts = -np.array(borders, float), np.full(len(borders), -2)
        options = {"integrality": integral, "options": {"mip_rel_gap": 0}}
        twos = np.full(len(table), 2)
        found = linprog(table[firsts, seconds], *cuts, degrees, twos, (0, 1), **options)
        support = nx.Graph()
        used = found.x > 1e-9
        support.add_weighted_edges_from(
            zip(firsts[used], seconds[used], found.x[used], strict=True)
        )
        sides = list(nx.connected_components(support))
        if len(sides) == 1:
            crossing, sides = nx.stoer_wagner(support)
            if crossing > 2 - 1e-6:
                return found.fun
        borders += [np.isin(firsts, list(side)) != np.isin(seconds, list(side)) for side in sides]


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_the_subtour_lps_and_the_proof_finds_the_mips_optimum(seed):
    problem = plane(40, seed)
    table, tour = table_of(problem), shuffled(problem)
    bound = certify(problem, Route(), tour, False, always).lower_bound
    assert bound == np.ceil(by_cutting_planes(table, False) - 1e-6)
    found = certify(problem, Route(), tour, True, always)
    assert found.proved
    assert found.length == found.lower_bound == round(by_cutting_planes(table, True))


@pytest.mark.parametrize("offset", [0, 2**40])
def test_a_long_edge_does_not_hide_a_difference_of_one(offset):
    table = table_of(plane(60, span=30))
    optimum = round(by_cutting_planes(table, True))
    problem = gpuga.Problem.from_matrix((table + offset) * (1 - np.eye(60, dtype=np.int64)))
    found = certify(problem, Route(), shuffled(problem), True, always)
    assert (found.proved, found.length) == (True, optimum + 60 * offset)


@pytest.mark.parametrize("metric", ["euclidean", "EUC_2D", "ATT", "MAN_3D", "GEO", "haversine"])
@pytest.mark.parametrize("route", [Route(), Route(True, 0)])
def test_skipping_distant_regions_does_not_change_the_bound(metric, route, monkeypatch):
    rng, axes = np.random.default_rng(1), 3 if metric == "MAN_3D" else 2
    points = rng.uniform(-70, 70, (12, 1, axes)) + rng.uniform(-9, 9, (12, 35, axes))
    problem = gpuga.Problem.from_coordinates(points.reshape(-1, axes), metric, fixed_edges=[(4, 5)])
    tour = np.arange(problem.cities)
    over_all_pairs = certify(problem, route, tour, False, always).lower_bound
    monkeypatch.setattr(graph, "MOST_CACHED_CITIES", 0)
    found = certify(problem, route, tour, False, always)
    assert found.lower_bound == pytest.approx(over_all_pairs, rel=1e-6)


def test_a_graph_without_a_tour_is_told_from_one_with_a_tour():
    for n in range(5, 19):
        problem = petersen_graph(n)
        if n % 6 == 5:
            with pytest.raises(NoTourError, match="proved"):
                certify(problem, Route(), None, True, always)
        else:
            assert certify(problem, Route(), None, True, always).length == 2 * n


def test_no_bound_is_above_a_tsplib_optimum(tsplib):
    """The benchmark checks every instance with more time. Here each starts from a bad tour."""
    proved = 0
    for name, instance in instances().items():
        if instance.cities > 330:
            continue
        problem = gpuga.read(name)
        tour = None if problem.fixed_edges else shuffled(problem)
        found = certify(problem, Route(), tour, True, for_calls(30))
        assert found.lower_bound <= instance.optimum <= found.length, name
        assert found.length == instance.optimum or not found.proved, name
        proved += found.proved
    assert proved > 20


def test_the_bound_of_pr1002_is_its_published_subtour_bound(tsplib):
    problem = gpuga.read("pr1002")
    assert certify(problem, Route(), shuffled(problem), False, always).lower_bound == 256_766
