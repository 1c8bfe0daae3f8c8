"""The default's exact solution of small problems, and its retries on sparse graphs."""

from itertools import pairwise

import numpy as np
import pytest

import gpuga
from gpuga.errors import NoTourError
from gpuga.problem.route import Route
from tests.bounds.cases import is_valid, petersen_graph, random_case, shortest
from tests.cli.running import solved


@pytest.mark.slow
def test_the_default_is_optimal_under_any_mix_of_constraints_and_magnitudes():
    for seed in range(250):
        problem, route = random_case(seed)
        optimum = shortest(problem, route)
        try:
            result = gpuga.solve(problem, seed=seed, **vars(route))
        except gpuga.InputError:
            assert optimum is None, seed
            continue
        assert is_valid(problem, route, result.tour), seed
        assert result.length == pytest.approx(float(optimum[0]), rel=1e-5), seed


@pytest.mark.slow
@pytest.mark.parametrize("route", [{}, {"start": 2, "end": 7}])
def test_a_batch_of_twelve_cities_is_optimal_and_can_be_repeated(device, route):
    count = 600 if device.name == "cpu" else 3  # the emulator is slow
    matrices = np.random.default_rng(0).integers(1, 1000, (count, 12, 12))
    results = gpuga.solve_many(matrices, device=device.name, **route)
    assert {result.stop_reason for result in results} == {"bound"}
    for result in results[::100] + results[-1:]:
        path = Route(bool(route), route.get("start"), route.get("end"))
        assert result.length == shortest(result.problem, path)[0]
        assert gpuga.solve(result.problem, seed=result.seed, **result.settings).tour == result.tour


@pytest.mark.parametrize("options", [{"crossover": "eax"}, {"population": 9}, {"exact": False}])
def test_an_explicit_choice_still_runs_the_genetic_algorithm(options):
    points = np.random.default_rng(0).random((12, 2))
    assert gpuga.solve(points).generations == 0
    assert gpuga.solve(points, **options).generations > 0


def test_the_command_can_turn_the_exact_method_off(tmp_path):
    np.save(path := tmp_path / "points.npy", np.random.default_rng(0).random((9, 2)))
    assert solved(path)["stop_reason"] == "bound"
    assert solved(path, "--no-exact")["stop_reason"] != "bound"


def test_only_a_proof_calls_a_problem_infeasible():
    with pytest.raises(NoTourError, match="no tour visits every city"):
        gpuga.solve(petersen_graph(5))
    results = gpuga.solve_many([petersen_graph(5), petersen_graph(11)], seed=1)
    assert [result.stop_reason for result in results] == ["infeasible", "not-found"]
    assert "no tour was found" in results.failures[1]


def sparse_problem_with_a_tour(rng, cities, symmetric):
    matrix = np.where(rng.random((cities, cities)) < 2 / cities, 1.0, np.inf)
    order = rng.permutation(cities)
    for edge in pairwise([*order, order[0]]):
        matrix[edge] = 1
    matrix *= rng.integers(1, 100, matrix.shape)
    return np.minimum(matrix, matrix.T) if symmetric else matrix


@pytest.mark.slow
@pytest.mark.parametrize("symmetric", [True, False])
def test_a_batch_finds_a_tour_of_every_sparse_graph_that_has_one(symmetric):
    rng = np.random.default_rng(0)
    problems = [sparse_problem_with_a_tour(rng, 50, symmetric) for _ in range(100)]
    results = gpuga.solve_many(problems, seed=1)
    assert not results.failures
    hardest = max(results, key=lambda result: result.settings["population"])
    assert gpuga.solve(hardest.problem, seed=hardest.seed, **hardest.settings).tour == hardest.tour
