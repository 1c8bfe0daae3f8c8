"""Restarts with growing populations, and the polishing that follows each."""

from itertools import pairwise

import numpy as np
import pytest

import gpuga
from gpuga.search import restarts
from tests.support import one_way, plane


def outcome(result):
    return result.tour, result.history.tolist(), result.evaluations, result.stop_reason


def populations_of(problem, **options):
    """Solve, and return the result with each population size that a callback saw."""
    sizes = {}

    def note(progress):
        sizes[len(progress.population())] = None

    return gpuga.solve(problem, callback=note, **options), list(sizes)


def lattice(side, seed=0):
    """A square lattice. If `side` is even, an optimal tour has only steps of length 1,000."""
    points = np.stack(np.divmod(np.arange(side * side), side), axis=1)
    points = np.random.default_rng(seed).permutation(points)
    return gpuga.Problem.from_coordinates(1000 * points, metric="EUC_2D")


def test_populations_double_until_two_searches_agree():
    result, sizes = populations_of(plane(300), seed=1)
    assert sizes[0] == result.settings["population"]
    assert len(sizes) >= 2
    assert all(later == 2 * earlier for earlier, later in pairwise(sizes))
    assert result.stop_reason == "converged"
    assert (np.diff(result.history["best"]) <= 0).all()
    assert result.history["best"][-1] == result.length
    assert result.history["mean"][-1] == pytest.approx(result.length, rel=0.01)


@pytest.mark.parametrize("options", [{"population": 40}, {"crossover": "eax"}, {"restarts": False}])
def test_an_explicit_choice_means_one_population(options):
    assert len(populations_of(plane(80), seed=1, **options)[1]) == 1


def test_restarts_can_start_from_a_given_population():
    assert populations_of(plane(80), seed=1, population=6, restarts=True)[1][:3] == [6, 12, 24]


def test_restarts_are_refused_for_the_classic_ga():
    with pytest.raises(gpuga.InputError, match="restarts need the crossover eax"):
        gpuga.solve(plane(20), crossover="ox", restarts=True)


def test_a_callback_sees_the_history_of_the_whole_run():
    seen = []
    result = gpuga.solve(
        lattice(16),
        seed=1,
        population=4,
        restarts=True,
        callback=lambda now: seen.append((now.generation, now.best, now.best_tour())),
    )
    assert [row[:2] for row in seen] == result.history[["generation", "best"]].tolist()
    assert all(result.problem.length(tour) == best for _, best, tour in seen)


def test_limits_count_all_restarts_and_cut_the_same_run_short():
    problem, options = plane(120), {"seed": 2, "population": 8, "restarts": True, "patience": 2}
    whole = gpuga.solve(problem, **options)
    for generations in range(0, whole.generations, 3):
        part = gpuga.solve(problem, generations=generations, **options)
        assert part.history.tolist() == whole.history[: generations + 1].tolist()
        assert part.stop_reason == "generations"
    for evaluations in range(200, whole.evaluations, whole.evaluations // 7):
        part = gpuga.solve(problem, evaluations=evaluations, **options)
        assert part.evaluations <= evaluations
        assert part.stop_reason == "evaluations"


@pytest.mark.parametrize("problem", [plane(120), one_way(60)], ids=["points", "reduced matrix"])
@pytest.mark.slow
def test_a_run_resumes_from_any_generation_of_any_restart(tmp_path, problem):
    options = {"seed": 3, "population": 8, "restarts": True, "patience": 2}
    whole = gpuga.solve(problem, **options)
    for stop in range(0, whole.generations, 2):
        path = tmp_path / f"{stop}.npz"
        gpuga.solve(problem, checkpoint=path, generations=stop, **options)
        resumed = gpuga.solve(problem, checkpoint=path, generations=10**6)
        assert outcome(resumed) == outcome(whole), stop


@pytest.mark.parametrize("limit", ["generations", "evaluations", "target"])
def test_a_resumed_run_stops_at_once_at_a_limit_that_it_has_passed(tmp_path, limit):
    problem, options = plane(120), {"seed": 3, "population": 8, "restarts": True, "patience": 2}
    means = gpuga.solve(problem, **options).history["mean"]
    second_start = int(np.argmax(np.diff(means) > 0)) + 1
    options["checkpoint"] = tmp_path / "run.npz"
    saved = gpuga.solve(problem, generations=second_start, **options)
    passed = {"generations": 1000, limit: saved.length if limit == "target" else 2}
    resumed = gpuga.solve(problem, **passed, **options)
    assert (resumed.tour, resumed.generations) == (saved.tour, second_start)
    assert resumed.stop_reason == limit


@pytest.mark.slow
def test_a_callback_that_stops_the_run_has_seen_its_last_generation():
    options = {"seed": 1, "population": 4, "restarts": True, "patience": 2}
    for last in range(0, 60, 2):
        result = gpuga.solve(
            lattice(12), callback=lambda now, n=last: now.generation == n, **options
        )
        assert result.generations <= last


def test_the_default_resumes_under_the_name_of_its_preset(tmp_path):
    options = {"seed": 1, "preset": "eax", "checkpoint": tmp_path / "run.npz"}
    assert outcome(gpuga.solve(plane(50), **options)) == outcome(gpuga.solve(plane(50), **options))


def test_a_batch_restarts_each_run_as_it_would_alone():
    problems = [plane(cities, cities) for cities in (100, 104, 110, 112, 115)]
    results = gpuga.solve_many(problems, seed=1, population=8, restarts=True)
    for result in results:
        alone = gpuga.solve(result.problem, seed=result.seed, **result.settings)
        assert outcome(alone) == outcome(result)
    assert len({result.generations for result in results}) > 1


def test_a_time_limit_is_used_up_and_a_target_ends_the_run():
    best = gpuga.solve(plane(40), seed=1).length
    assert gpuga.solve(plane(40), seed=1, time_limit=0.3).stop_reason == "time"
    assert gpuga.solve(plane(40), seed=1, time_limit=60, target=best).stop_reason == "target"


@pytest.mark.slow
def test_polishing_finishes_a_lattice_that_eax_alone_does_not():
    problem, optimum = lattice(30), 900_000
    options = {"population": 10, "patience": 5, "target": optimum}
    for seed in range(3):
        alone = gpuga.solve(problem, seed=seed, **options)
        polished = gpuga.solve(
            problem,
            seed=seed,
            restarts=True,
            crossover="eax",
            generations=alone.generations + 1,
            **options,
        )
        assert polished.length < alone.length or alone.length == optimum
        assert gpuga.solve(problem, seed=seed, target=optimum).length == optimum


@pytest.mark.cuda
@pytest.mark.slow
def test_a_gpu_runs_restarts_side_by_side_with_the_same_answer(monkeypatch):
    options = {"seed": 5, "population": 2, "restarts": True, "patience": 1}
    options |= {"crossover": "eax:children=3"}
    started, start_ahead = [], restarts._start_ahead

    def note(*arguments):
        started.append(start_ahead(*arguments))
        return started[-1]

    monkeypatch.setattr(restarts, "_start_ahead", note)
    on_cpu = gpuga.solve(plane(30), device="cpu", **options)
    on_gpu = gpuga.solve(plane(30), device="cuda", **options)
    assert outcome(on_gpu) == outcome(on_cpu)
    assert on_gpu.device == "cuda:0"
    assert not started[0]
    assert len(started[1]) >= 2
