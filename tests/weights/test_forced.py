from itertools import pairwise

import numpy as np
import pytest

import gpuga
from gpuga.problem.route import Route
from gpuga.weights.forced import forced_edges, link_chains, missing_edges, repair


def problem_with_paths(rng, cities, symmetric):
    """Return a problem whose fixed edges are random pieces of a random tour, and those pieces."""
    cuts = np.flatnonzero(rng.random(cities) < rng.choice([0.002, 0.3]))
    paths = [path.tolist() for path in np.split(rng.permutation(cities), cuts) if len(path) > 1]
    edges = [edge for path in paths for edge in pairwise(path)]
    if symmetric:
        return gpuga.Problem.from_coordinates(rng.random((cities, 2)), fixed_edges=edges), paths
    return gpuga.Problem.from_matrix(rng.random((cities, cities)), fixed_edges=edges), paths


@pytest.mark.parametrize(
    ("cities", "symmetric"), [(9, True), (9, False), (700, False), (5000, True)]
)
@pytest.mark.parametrize("seed", range(4))
def test_chains_are_the_fixed_paths_and_a_repaired_tour_has_them_all(cities, symmetric, seed):
    rng = np.random.default_rng(seed)
    problem, paths = problem_with_paths(rng, cities, symmetric)
    edges = forced_edges(problem, Route(False, None, None))
    chains = link_chains(problem, edges, cities)
    found = [chain.tolist() for chain in np.split(chains.cities, chains.starts[1:])]
    if symmetric:
        found, paths = ([min(path, path[::-1]) for path in each] for each in (found, paths))
    assert sorted(found) == sorted(paths)

    tours = np.array([rng.permutation(cities) for _ in range(3)])
    repaired = repair(tours, edges, chains, symmetric)
    assert not missing_edges(repaired, edges, symmetric).any()
    for before, after in zip(tours, repaired, strict=True):
        problem.check_tour(after)
        is_free = ~np.isin(np.arange(cities), edges)
        assert after[is_free[after]].tolist() == before[is_free[before]].tolist()


@pytest.mark.parametrize("lengths", [(64,), (3, 125), (64, 64)])
def test_fixed_edges_that_close_a_subtour_are_refused(lengths):
    cycles = np.split(np.arange(sum(lengths)), np.cumsum(lengths)[:-1])
    edges = [edge for cycle in cycles for edge in zip(cycle, np.roll(cycle, 1), strict=True)]
    points = np.random.default_rng(0).random((128, 2))
    with pytest.raises(gpuga.InputError, match="close the route"):
        gpuga.solve(gpuga.Problem.from_coordinates(points, fixed_edges=edges))
