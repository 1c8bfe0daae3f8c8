import os
import signal
from itertools import count, pairwise, permutations

import numpy as np
import pytest

import gpuga
from gpuga import clock
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.search import memory
from gpuga.settings.job import make_job
from tests.support import initialised_engine, names, one_way, plane

CLASSIC = {"crossover": "ox", "population": 30, "seed": 1}


def test_a_result_describes_its_run():
    problem = plane(25)
    result = gpuga.solve(problem, generations=1500, **CLASSIC)
    assert result.length == problem.length(result.tour) == result.history["best"][-1]
    assert (result.tour[0], result.generations, result.stop_reason) == (0, 1500, "generations")
    assert result.evaluations == 30 + 1500 * 29
    assert result.history["generation"].tolist() == list(range(1501))
    assert (np.diff(result.history["best"]) <= 0).all()
    assert (result.history["mean"] >= result.history["best"]).all()
    assert (
        gpuga.solve(problem, seed=1, **result.settings).history.tolist() == result.history.tolist()
    )


def test_a_drawn_seed_is_reported():
    first, second = (gpuga.solve(plane(25), crossover="ox", generations=3) for _ in range(2))
    assert first.seed != second.seed
    assert gpuga.solve(plane(25), seed=first.seed, **first.settings).tour == first.tour


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_target_stops_the_first_generation_that_reaches_it(unit):
    problem = gpuga.Problem.from_coordinates(plane(25).coordinates * unit)
    best = gpuga.solve(problem, generations=50, **CLASSIC).history["best"]
    result = gpuga.solve(problem, target=best[30], **CLASSIC)
    assert (result.stop_reason, result.generations) == ("target", np.argmax(best <= best[30]))


def test_a_stall_counts_generations_without_a_better_tour():
    result = gpuga.solve(plane(25), stall=7, **CLASSIC)
    best = result.history["best"]
    assert result.stop_reason == "stall"
    assert np.flatnonzero(best[7:] == best[:-7]).tolist() == [len(best) - 8]


def test_a_callback_sees_every_generation_and_can_stop_the_run():
    problem, seen = plane(25), []

    def watch(progress):
        seen.append((progress.generation, progress.best, progress.mean))
        assert problem.length(progress.best_tour()) == progress.best
        assert np.mean([problem.length(tour) for tour in progress.population()]) == pytest.approx(
            progress.mean
        )
        return progress.generation == 12

    result = gpuga.solve(problem, callback=watch, **CLASSIC)
    assert (result.stop_reason, result.history.tolist()) == ("callback", seen)
    assert len(seen) == 13


def test_ctrl_c_still_stops_a_script_and_keeps_the_best_tour():
    def press(progress):
        if progress.generation == 3:
            os.kill(os.getpid(), signal.SIGINT)

    before = signal.getsignal(signal.SIGINT)
    with pytest.raises(gpuga.Interrupted) as stop:
        gpuga.solve(plane(25), callback=press, **CLASSIC)
    assert (stop.value.result.stop_reason, stop.value.result.generations) == ("interrupted", 3)
    assert signal.getsignal(signal.SIGINT) is before


@pytest.fixture
def _ticking(monkeypatch):
    """Each look at the clock takes a millisecond, however busy the machine."""
    monkeypatch.setattr(clock, "perf_counter", count(step=0.001).__next__)


@pytest.mark.usefixtures("_ticking")
def test_time_left_after_convergence_goes_into_restarts():
    once = gpuga.solve(plane(60), population=6, seed=1)
    timed = gpuga.solve(plane(60), population=6, seed=1, time_limit=1)
    assert (once.stop_reason, timed.stop_reason) == ("converged", "time")
    assert 1 <= timed.seconds < 1.02
    assert timed.history[: len(once.history)].tolist() == once.history.tolist()
    assert timed.history["mean"][len(once.history)] > once.history["mean"][-1]
    assert (np.diff(timed.history["best"]) <= 0).all()


@pytest.mark.usefixtures("_ticking")
def test_a_time_limit_cuts_even_the_first_population_short():
    result = gpuga.solve(plane(1000), population=300, time_limit=0.001, seed=1)
    assert (result.stop_reason, result.generations) == ("time", 0)
    assert 0 < result.evaluations < 300
    assert result.length <= result.history["mean"][0] < 1.1 * result.length


@pytest.mark.parametrize(
    "options", [{"population": 2}, {"preset": "enhanced-sus", "population": 4}]
)
def test_the_result_is_never_worse_than_the_initial_tour(options):
    problem = plane(200)
    best = gpuga.solve(problem, seed=1)
    result = gpuga.solve(problem, seed=2, initial=best.tour, generations=3, **options)
    assert result.history["best"][0] == result.length == best.length


@pytest.mark.parametrize("cities", [1, 2, 3])
def test_up_to_three_cities_need_no_search(cities):
    problem = one_way(cities)
    result = gpuga.solve(problem)
    assert (result.stop_reason, result.length) == (
        "trivial",
        min(map(problem.length, permutations(range(cities)))),
    )


@pytest.mark.slow
@pytest.mark.parametrize("crossover", ["eax", *names("crossover", "classic")])
@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize(
    "route", [{}, {"open": True}, {"open": True, "start": 2}, {"start": 4, "end": 1}], ids=str
)
def test_constraints_hold_for_every_scheme_on_both_devices(device, crossover, symmetric, route):
    costs = np.random.default_rng(3).random((7, 7)) * 1e12
    costs[0, 1] = costs[2, 5] = np.inf
    costs = costs + costs.T if symmetric else costs
    problem = gpuga.Problem.from_matrix(costs, fixed_edges=[(3, 6)])
    is_open = bool(route)
    lengths = [
        problem.length(tour, is_open)
        for tour in permutations(range(7))
        if (3, 6) in pairwise(tour) or (symmetric and (6, 3) in pairwise(tour))
        if (tour[0], tour[-1]) == (route.get("start", tour[0]), route.get("end", tour[-1]))
    ]
    options = {"crossover": crossover, "population": 24, "generations": 8, "local_search": "3-opt"}
    result = gpuga.solve(problem, device=device.name, seed=1, **options, **route)
    assert result.length == pytest.approx(min(lengths), rel=1e-12)
    assert result.history["best"][-1] == pytest.approx(result.length, rel=1e-5)


def test_a_tour_over_a_forbidden_edge_is_never_a_success():
    costs = np.full((40, 40), np.inf)
    costs[np.arange(40), np.arange(40) - 1] = costs[np.arange(40), np.arange(40) - 2] = 1
    with pytest.raises(gpuga.GpugaError, match="no valid tour"):
        gpuga.solve(gpuga.Problem.from_matrix(costs), generations=0, **CLASSIC)


@pytest.mark.parametrize(
    "options",
    [{}, {"crossover": "ox", "selection": "collaborative", "survival": "plus", "diversity": True}],
)
def test_the_memory_estimate_covers_what_is_allocated(monkeypatch, options):
    allocated, zeros = [], CpuDevice.zeros
    monkeypatch.setattr(
        CpuDevice, "zeros", lambda *arguments: allocated.append(zeros(*arguments)) or allocated[-1]
    )
    initialised_engine(plane(300), CpuDevice(), population=200, **options)
    job = make_job(plane(300), {"population": 200, **options})
    estimate = memory.bytes_per_run(job.problem_batch, job.settings)
    total = sum(array.nbytes for array in allocated)
    assert 0.7 * estimate < total <= estimate + memory.bytes_per_problem(job.problem_batch)


def test_running_out_of_memory_gives_a_size_that_would_fit(monkeypatch):
    monkeypatch.setattr(CpuDevice, "free_bytes", lambda self: 2**27)
    with pytest.raises(gpuga.InputError, match=r"needs about .* A population of [\d,]+ would fit"):
        gpuga.solve(plane(1000), crossover="ox", population=10**6)

    def refuse(*arguments):
        raise MemoryError

    monkeypatch.setattr(CpuDevice, "zeros", refuse)
    with pytest.raises(gpuga.InputError, match="would fit"):
        gpuga.solve(plane(1000), crossover="ox")


@pytest.mark.parametrize(
    ("options", "step"),
    [({}, 600), ({"crossover": "ox"}, 19), ({"crossover": "ox", "survival": "steady-state"}, 22)],
)
@pytest.mark.parametrize("budget", [5, 20, 700])
def test_a_budget_of_evaluations_is_never_exceeded(device, options, step, budget):
    result = gpuga.solve(
        plane(150), population=20, evaluations=budget, seed=1, device=device.name, **options
    )
    assert result.stop_reason == "evaluations"
    assert budget - step < result.evaluations <= max(budget, 20)
