import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest

import gpuga
from gpuga.problem.metrics import METRICS
from gpuga.search.engine import Engine
from gpuga.search.monitor import RunMonitor
from gpuga.settings.job import settings_for
from tests.support import one_way, plane

CELLS = {"split": "cells:size=100", "seed": 1, "generations": 3}
FIXTURES = Path(__file__).parents[1] / "search" / "checkpoints"
POINTS = np.random.default_rng(0).random((400, 2)) * 80


def assert_sound(problem, result):
    route = result.settings
    problem.check_tour(result.tour, route["open"])
    assert route["start"] in (None, result.tour[0])
    assert route["end"] in (None, result.tour[-1])
    best = result.history["best"]
    assert (np.diff(best) <= 0).all()
    assert best[-1] == result.length == problem.length(result.tour, route["open"])


def assert_near_one_population(problem, **route):
    seen = []
    result = gpuga.solve(problem, callback=seen.append, **CELLS, **route)
    assert_sound(problem, result)
    for now in seen:
        true = problem.length(now.best_tour(), result.settings["open"])
        assert now.best == pytest.approx(true, rel=1e-6)
    assert result.length < 1.03 * gpuga.solve(problem, population=16, seed=1, **route).length


def outcome(result):
    return result.tour, result.history.tolist(), result.evaluations


@pytest.mark.parametrize("metric", METRICS)
def test_every_metric(metric):
    points = np.random.default_rng(1).random((300, METRICS[metric].axes[-1]))
    spread = 80 if METRICS[metric].spherical else 1e4
    assert_near_one_population(gpuga.Problem.from_coordinates(points * spread, metric))


@pytest.mark.parametrize("route", [{}, {"open": True}, {"end": 7}, {"start": 3, "end": 7}])
@pytest.mark.parametrize("fixed", [[], [(0, 1), (1, 2), (2, 300), (7, 9), (50, 350)]])
def test_every_route(route, fixed):
    points = np.vstack([POINTS, POINTS[:40]])
    problem = gpuga.Problem.from_coordinates(points, "GEO", fixed_edges=fixed)
    assert_near_one_population(problem, **route)


@pytest.mark.parametrize("places", [1, 2, 3, 4, 5, 30])
@pytest.mark.parametrize("is_open", [False, True])
def test_repeated_points_on_a_line(places, is_open):
    points = np.random.default_rng(0).permutation(np.arange(600) % places)[:, None] * [3.0, 4.0]
    result = gpuga.solve(points, open=is_open, **CELLS)
    assert result.length == 5 * (places - 1) * (2 - is_open)


def test_a_long_line_is_walked_once():
    points = np.random.default_rng(0).permutation(900)[:, None] * [3.0, 4.0]
    assert gpuga.solve(points, open=True, **CELLS).length == 5 * 899


@pytest.mark.parametrize("seed", range(40))
def test_any_share_of_the_edges_may_be_fixed(seed):
    rng = np.random.default_rng(seed)
    cities = int(rng.integers(4, 90))
    order = rng.permutation(cities).tolist()
    share = rng.choice([0.2, 0.8, 0.97, 1])
    fixed = [edge for edge in itertools.pairwise(order) if rng.random() < share]
    problem = gpuga.Problem.from_coordinates(rng.integers(0, 9, (cities, 2)), fixed_edges=fixed)
    route = [{}, {"open": True}, {"end": order[-1]}, {"start": order[0], "end": order[-1]}][
        seed % 4
    ]
    assert_sound(problem, gpuga.solve(problem, split="cells:size=16", seed=seed, **route))


@pytest.mark.slow
def test_the_same_tour_on_any_device_and_threads(device):
    options = {"split": "cells:size=40", "seed": 2, "generations": 2, "population": 6, "end": 5}
    expected = outcome(gpuga.solve(POINTS[:130], device="cpu", threads=1, **options))
    assert outcome(gpuga.solve(POINTS[:130], device=device.name, **options)) == expected


def test_an_initial_tour_is_never_made_worse():
    best = gpuga.solve(POINTS, population=30, seed=1)
    result = gpuga.solve(POINTS, initial=best.tour, **CELLS)
    assert result.history["best"][0] == pytest.approx(best.length)
    assert result.length <= best.length


@pytest.mark.parametrize(
    ("stop", "reason"),
    [({"stall": 1}, "stall"), ({"target": 1250}, "target"), ({}, "converged")],
)
def test_stops(stop, reason):
    result = gpuga.solve(POINTS, split="cells:size=100", seed=1, **stop)
    assert result.stop_reason == reason
    assert result.length <= stop.get("target", np.inf)


@pytest.mark.parametrize("budget", [1, 300, 20_000, 60_000])
def test_a_budget_of_evaluations_is_never_exceeded(budget):
    result = gpuga.solve(POINTS, split="cells:size=100", seed=1, evaluations=budget)
    assert result.stop_reason == "evaluations"
    assert budget / 2 - 300 < result.evaluations <= budget


def test_a_resumed_run_ends_as_a_straight_one_wherever_it_was_stopped(tmp_path, monkeypatch):
    points, keep_going = np.vstack([POINTS, POINTS[:9]]), RunMonitor.keep_going
    problem = gpuga.Problem.from_coordinates(points)
    expected = outcome(gpuga.solve(points, open=True, **CELLS))
    for cells in (0, 2, 7, 13):
        path, ended, release = tmp_path / f"{cells}.npz", [], Engine.release

        def note(self, runs, ended=ended, release=release):
            ended.extend(runs)
            return release(self, runs)

        def run_out(self, cells=cells, ended=ended):
            self.stop_reason = "time" if len(ended) >= cells else self.stop_reason
            return keep_going(self)

        with monkeypatch.context() as patch:
            patch.setattr(Engine, "release", note)
            patch.setattr(RunMonitor, "keep_going", run_out)
            stopped = gpuga.solve(points, open=True, checkpoint=path, **CELLS)
        assert stopped.stop_reason == "time"
        assert_sound(problem, stopped)
        assert gpuga.solve(points, checkpoint=path, generations=0).length == stopped.length
        assert outcome(gpuga.solve(points, checkpoint=path, generations=3)) == expected


def test_more_cities_than_sixteen_bits_hold(tmp_path):
    problem, path = plane(70_000, span=10**6), tmp_path / "run.npz"
    hurried = gpuga.solve(problem, time_limit=1e-9, end=4)
    assert hurried.stop_reason == "time"
    assert_sound(problem, hurried)
    first = gpuga.solve(problem, generations=0, checkpoint=path)
    # Greedy matching is about 15% above the optimum, itself about 0.715 × side × √cities.
    assert first.length < 1.2 * 0.715e6 * 70_000**0.5
    assert gpuga.solve(problem, checkpoint=path).tour == first.tour


@pytest.mark.parametrize(
    ("options", "splits"),
    [
        ({}, True),
        ({"time_limit": 5}, True),
        ({"population": 30}, False),
        ({"generations": 30}, False),
        ({"stall": 30}, False),
        ({"crossover": "ox"}, False),
        ({"split": "none"}, False),
    ],
)
def test_auto_keeps_the_meaning_of_whole_tour_settings(options, splits):
    assert bool(settings_for(plane(40_000), options).split) == splits
    assert not settings_for(plane(1000), options).split


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (one_way(30), {"split": "cells"}, "needs coordinates"),
        (plane(30), {"split": "cells", "crossover": "ox"}, "needs the crossover eax"),
        (plane(30), {"split": "cells:size=3"}, "size"),
        (plane(70_000), {"split": "none"}, "65,535"),
        (plane(70_000), {"crossover": "ox"}, "65,535"),
    ],
)
def test_what_cannot_be_split_is_refused(problem, options, message):
    with pytest.raises(gpuga.InputError, match=message):
        gpuga.solve(problem, **options)


@pytest.mark.parametrize("name", ["cells-2", "eax-2"])
def test_checkpoints_of_format_2_open_whole(tmp_path, name):
    """Never regenerate these files: they stand for what users have stored."""
    path = shutil.copy(FIXTURES / f"{name}.npz", tmp_path)
    with np.load(path) as stored:
        tours, best = stored["tours"], stored["history"][:, 0]
    seen = []
    result = gpuga.solve(
        FIXTURES / "cities.csv",
        checkpoint=path,
        generations=4,
        callback=lambda now: seen.append(now.population()),
    )
    assert np.array_equal(seen[0], tours)
    assert (result.generations, result.seed, len(best)) == (4, 3, 3)
    assert result.history["best"][:3] / result.history["best"][0] == pytest.approx(best / best[0])


def test_a_budget_of_evaluations_ends_rounds_that_have_no_open_cell():
    # Two free edges, too far apart to share a cell and too short for a coarse pass.
    angles = np.arange(200.0)
    angles[[11, 111]] -= 0.99
    ring = np.column_stack([np.cos(angles * np.pi / 100), np.sin(angles * np.pi / 100)])
    fixed = [(city, (city + 1) % 200) for city in range(200) if city not in (10, 110)]
    problem = gpuga.Problem.from_coordinates(ring, fixed_edges=fixed)
    result = gpuga.solve(problem, split="cells:size=16", evaluations=20, generations=500)
    assert result.stop_reason == "evaluations"
    assert result.generations < result.evaluations <= 20


def test_a_limit_that_ends_before_the_first_tour_is_warned_about(caplog):
    problem = plane(200_000, span=10**6)
    result = gpuga.solve(problem, split="cells", time_limit=1e-9, seed=1)
    assert_sound(problem, result)
    assert "stopped before it had built its first tour" in caplog.text


def test_an_error_in_a_round_carries_the_best_tour_so_far(tmp_path):
    def fail(progress):
        if progress.generation == 1:
            raise ValueError("from the callback")

    expected = gpuga.solve(POINTS, **CELLS | {"generations": 1})
    with pytest.raises(ValueError, match="from the callback") as caught:
        gpuga.solve(POINTS, callback=fail, output=tmp_path / "best.tour", **CELLS)
    assert caught.value.result.tour == expected.tour
    assert (tmp_path / "best.tour").exists()
