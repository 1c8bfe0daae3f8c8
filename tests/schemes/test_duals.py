"""Dual values of matrices: their bounds, and searches on reduced weights."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import gpuga
from bench import kinds
from gpuga.clock import Clock
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.schemes import duals
from gpuga.settings.job import make_job
from tests.bounds.cases import is_valid, random_case, shortest
from tests.support import one_way, plane, table_of


def with_duals(problem, **options):
    job = make_job(problem, options)
    return job, duals.with_duals(job.problem_batch, CpuDevice(1), Clock())


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_at_least_that_of_the_assignment_problem(seed):
    problem = one_way(150, seed, span=10**6)
    costs = table_of(problem) + 10**9 * np.eye(150, dtype=int)
    bound = with_duals(problem)[1].bounds[0]
    assert costs[linear_sum_assignment(costs)].sum() <= bound
    assert bound <= gpuga.solve(problem, seed=seed, duals=False).length


@pytest.mark.parametrize("matrix", [kinds.amat(80), kinds.smat(80)], ids=["amat", "smat"])
def test_reduced_weights_change_every_tour_alike(matrix):
    batch = with_duals(gpuga.Problem.from_matrix(matrix))[1]
    assert batch.is_reduced.all()
    tours = np.random.default_rng(0).permuted(np.tile(np.arange(80), (50, 1)), axis=1)
    edges = tours, np.roll(tours, -1, axis=1)
    reduced = batch.values.reshape(80, 80)[edges].sum(axis=1, dtype=np.int64)[None]
    batch.restore_lengths(reduced, np.array([0]))
    assert reduced[0].tolist() == matrix[edges].sum(axis=1).tolist()


def test_distances_between_points_of_a_plane_are_left_as_they_are():
    matrix = table_of(plane(200))
    assert not with_duals(gpuga.Problem.from_matrix(matrix))[1].is_reduced.any()


@pytest.mark.slow
def test_no_bound_stops_a_search_above_the_optimum(monkeypatch):
    """Seeded mixes of constraints and magnitudes, small enough for dynamic programming."""
    monkeypatch.setattr(duals, "MIN_ASYMMETRIC_CITIES", duals.CANDIDATES + 1)
    monkeypatch.setattr(duals, "MIN_SYMMETRIC_CITIES", duals.CANDIDATES + 1)
    monkeypatch.setattr(duals, "CITIES_PER_SUBTOUR", 1)
    bounded = 0
    for seed in range(600):
        problem, route = random_case(seed)
        if problem.metric != "explicit" or not (optimum := shortest(problem, route)):
            continue
        job, batch = with_duals(problem, **vars(route))
        if batch.bounds[0] < 0:
            continue
        exact = gpuga.solve(problem, **vars(route))
        tour = np.array(job.encoding.encode_tour(exact.tour))
        assert batch.bounds[0] <= job.encoding.table()[tour, np.roll(tour, -1)].sum(dtype=int), seed
        result = gpuga.solve(problem, seed=seed, exact=False, population=30, **vars(route))
        assert is_valid(problem, route, result.tour), seed
        assert result.length == pytest.approx(float(optimum[0]), rel=1e-5), seed
        bounded += 1
    assert bounded > 50


@pytest.mark.slow
@pytest.mark.parametrize(
    "matrix",
    [
        kinds.shop(150, seed=7, machines=20, longest=99),
        kinds.amat(200, seed=7),
        kinds.tmat(200, seed=7),
        kinds.smat(200, seed=7),
        kinds.gaussian(150, seed=7),
    ],
    ids=["flow shop", "amat", "tmat", "smat", "gaussian"],
)
def test_the_default_reaches_the_proved_optimum(matrix):
    result = gpuga.solve(matrix, seed=1)
    proved = gpuga.solve(matrix, seed=2, prove=True)
    assert proved.proved
    assert result.length == result.history["best"][-1] == proved.length


def test_a_tour_that_meets_the_bound_ends_even_a_run_with_a_time_limit(tsplib):
    result = gpuga.solve("rbg323", seed=1, time_limit=600)
    assert (result.stop_reason, result.gap, result.generations) == ("bound", 0, 0)


@pytest.mark.cuda
@pytest.mark.slow
def test_a_mixed_batch_gives_each_problem_its_own_answer_on_both_devices():
    matrices = [kinds.amat(61), kinds.smat(62), table_of(plane(63)), kinds.shop(64, machines=5)]
    options = {"seed": 1, "population": 6, "generations": 2}
    on_cpu = gpuga.solve_many(matrices, device="cpu", **options)
    on_gpu = gpuga.solve_many(matrices, device="cuda", **options)
    for first, second in zip(on_cpu, on_gpu, strict=True):
        alone = gpuga.solve(first.problem, seed=first.seed, device="cpu", **first.settings)
        assert first.tour == second.tour == alone.tour
        assert first.history.tolist() == second.history.tolist() == alone.history.tolist()
