"""Tests of local search against exhaustive neighbourhoods, and of the neighbour lists."""

from itertools import combinations

import numpy as np
import pytest

import gpuga
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.state.eax import Neighbours
from gpuga.weights import problem_batch
from tests.support import (
    initialised_engine,
    lengths_of,
    one_way,
    plane,
    table_of,
    tours_of,
    true_lengths,
)


def exchanges(tour, longest_segment, symmetric):
    """Every tour one 2-exchange, or one allowed 3-exchange, away."""
    size = len(tour)
    if symmetric:
        yield from (tour[:i] + tour[i:j][::-1] + tour[j:] for i, j in combinations(range(size), 2))
    for i, j, k in combinations(range(size), 3):
        if min(j - i, k - j, size - k + i) <= longest_segment:
            one, other = tour[i:j], tour[j:k]
            turned = [one[::-1] + other[::-1], other + one[::-1], other[::-1] + one]
            for middle in [other + one, *(turned if symmetric else [])]:
                yield tour[:i] + middle + tour[k:]


@pytest.mark.parametrize(
    ("problem", "name", "longest_segment"),
    [
        (plane(11), "2-opt", 0),
        (plane(11), "or-opt", 3),
        (plane(11), "3-opt", 99),
        (one_way(16), "or-opt", 3),
        (one_way(16), "3-opt", 99),
    ],
)
def test_a_tour_that_no_longer_changes_has_no_better_neighbour(
    device, problem, name, longest_segment
):
    # The neighbour lists contain every city here. Don't-look bits can miss a move, so the search is
    # repeated.
    engine = initialised_engine(problem, device, crossover="ox", local_search=name, population=12)
    improving = [launch for launch in engine.scheme.initialisation if "improve" in launch.kernel]
    device.prepare(improving, engine.state.runs, 1).run(10)
    assert np.array_equal(lengths_of(engine), true_lengths(problem, tours_of(engine)))
    for tour, length in zip(tours_of(engine).tolist(), lengths_of(engine), strict=True):
        assert (
            true_lengths(problem, list(exchanges(tour, longest_segment, problem.symmetric))).min()
            >= length
        )


def test_deeper_moves_give_shorter_tours():
    means = [
        lengths_of(
            initialised_engine(
                plane(300), CpuDevice(), crossover="ox", local_search=name, population=40
            )
        ).mean()
        for name in ("none", "2-opt", "or-opt", "3-opt")
    ]
    assert means == sorted(set(means), reverse=True)


def test_children_of_a_memetic_run_are_improved():
    options = {
        "crossover": "ox",
        "population": 20,
        "generations": 5,
        "seed": 1,
        "survival": "generational:elite=0",
    }
    plain, memetic = (
        gpuga.solve(plane(100), local_search=name, **options) for name in ("none", "or-opt")
    )
    assert memetic.history["mean"][-1] < plain.length / 3


def lists_of(problem, device):
    lists = initialised_engine(
        problem, device, population=2, duals=False
    ).state.device_problems.neighbours.of_run(0)
    arrays = (
        device.download(each).reshape(problem.cities, -1)
        for each in (lists.cities, lists.distances)
    )
    return Neighbours(lists.count, *arrays)


@pytest.mark.parametrize("table_up_to", [0, 3000])
@pytest.mark.parametrize("spread", [1, 20])
def test_lists_join_far_clusters_even_of_duplicates(device, monkeypatch, table_up_to, spread):
    from scipy.sparse import csgraph

    monkeypatch.setattr(problem_batch, "LARGEST_OPTIONAL_TABLE", table_up_to)
    rng = np.random.default_rng(0)
    points = np.repeat(rng.integers(0, 10**5, (8, 2)), 60, axis=0) + rng.integers(
        0, spread, (480, 2)
    )
    problem = gpuga.Problem.from_coordinates(rng.permutation(points), metric="EUC_2D")
    found, table, cities = lists_of(problem, device), table_of(problem), np.arange(480)[:, None]
    assert np.array_equal(found.distances, table[cities, found.cities])
    assert np.array_equal(found.distances[:, :5], np.sort(table)[:, 1:6])
    assert all(len({city, *row}) == found.count + 1 for city, row in enumerate(found.cities))
    graph = np.zeros_like(table)
    graph[cities, found.cities] = 1
    assert csgraph.connected_components(graph, directed=False)[0] == 1


def test_lists_of_a_one_way_matrix_hold_the_cheapest_ways_out(device):
    problem = one_way(80)
    table = table_of(problem) + np.diag(np.full(80, 10**6))
    assert np.array_equal(lists_of(problem, device).distances[:, :16], np.sort(table)[:, :16])
