import math
import os
import pickle
import signal

import numpy as np
import pytest

import gpuga
from gpuga.many.inputs import Inputs
from gpuga.search import driver, planner
from gpuga.weights import problem_batch
from tests.support import one_way, plane, shortest_by_brute_force


def rng(seed):
    """Each use has its own generator, so that no test depends on which others ran before it."""
    return np.random.default_rng(seed)


POINTS = rng(0).random((9, 14, 2))
MATRICES = rng(1).random((6, 12, 12))


def assert_replays(problems, results):
    assert len(results) == len(problems)
    for index, (problem, result) in enumerate(zip(problems, results, strict=True)):
        alone = gpuga.solve(problem, seed=result.seed, device="cpu", **result.settings)
        assert (alone.tour, alone.length) == (result.tour, result.length)
        assert alone.history.tolist() == result.history.tolist()
        assert (alone.evaluations, alone.stop_reason) == (result.evaluations, result.stop_reason)
        assert (results.lengths[index], results.tours[index].tolist()) == (alone.length, alone.tour)


@pytest.mark.slow
def test_small_problems_get_their_optima(device):
    problems = [
        make(cities, seed)
        for make in (plane, one_way)
        for cities in (1, 3, 5, 8)
        for seed in (1, 2)
    ]
    results = gpuga.solve_many(problems, seed=1, device=device.name)
    assert results.lengths.tolist() == list(map(shortest_by_brute_force, problems))


@pytest.mark.parametrize(
    ("problems", "options"),
    [
        (POINTS, {}),
        (POINTS.astype(np.float32), {"open": True}),
        (POINTS, {"start": 3}),
        (POINTS, {"start": 3, "end": 1, "crossover": "pmx", "population": 9, "generations": 9}),
        (POINTS * 80, {"metric": "haversine", "end": 2}),
        (POINTS * 80, {"metric": "GEO"}),
        (POINTS * 1e3, {"metric": "ATT", "target": 1300}),
        (POINTS * 1e12, {"metric": "EUC_2D"}),
        (POINTS, {"target": np.linspace(2, 4, 9), "metric": "manhattan"}),
        (POINTS, {"initial": rng(2).permuted(np.tile(np.arange(14), (9, 1)), axis=1)}),
        (POINTS, {"initial": [list(range(14)), None, *[range(14)] * 7], "end": 4}),
        (POINTS, {"initial": range(14), "preset": "entropy", "generations": 9}),
        (rng(2).random((4, 11, 3)), {}),
        (rng(2).integers(0, 99, (4, 11, 3)), {}),
        (MATRICES, {}),
        (MATRICES + MATRICES.transpose(0, 2, 1), {"start": 1, "open": True}),
        ((MATRICES * 1e3).astype(int), {"end": 0, "evaluations": 500}),
        (np.where(MATRICES > 0.9, 1e12, MATRICES), {}),
        (np.where(MATRICES > 0.9, np.inf, MATRICES), {}),
    ],
)
def test_solve_replays_every_result(problems, options):
    assert_replays(problems, gpuga.solve_many(problems, seed=5, **options))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"population": 8, "patience": 3},
        {"crossover": "greedy", "selection": "partition", "population": 9, "stall": 3},
        {"preset": "collaborative", "local_search": "or-opt", "generations": 5, "diversity": True},
    ],
)
def test_runs_of_one_batch_differ_in_every_way(device, monkeypatch, options):
    monkeypatch.setattr(driver, "resident_runs", lambda *_: 4)
    monkeypatch.setattr(problem_batch, "LARGEST_OPTIONAL_TABLE", 36)
    problems = [
        *(
            plane(cities, metric=metric)
            for cities in (30, 33, 40, 44)
            for metric in ("ATT", "MAN_2D")
        ),
        *(one_way(cities) for cities in (29, 34)),
        gpuga.Problem.from_coordinates(
            rng(1).random((35, 3)), fixed_edges=[(0, 9), (9, 4), (7, 8)]
        ),
        gpuga.Problem.from_matrix(rng(2).random((31, 31)), fixed_edges=[(0, 9), (9, 4)]),
        gpuga.Problem.from_matrix(1 - np.eye(30)),
    ]
    assert_replays(problems, gpuga.solve_many(problems, seed=2, device=device.name, **options))


def test_neither_threads_nor_batches_change_a_result(monkeypatch):
    points = rng(2).random((70, 25, 2))
    first = gpuga.solve_many(points, seed=1, threads=1)
    monkeypatch.setattr(planner, "MAX_NUMBERS_PER_BATCH", 1000)
    monkeypatch.setattr(driver, "BYTES_PER_THREAD", 150_000)
    for source in (points, list(points), (each.tolist() for each in points)):
        assert np.array_equal(gpuga.solve_many(source, seed=1, threads=2).tours, first.tours)


@pytest.mark.slow
def test_any_dlpack_array_is_taken(device):
    class Foreign:
        __dlpack__, __dlpack_device__ = POINTS.__dlpack__, POINTS.__dlpack_device__

    expected = gpuga.solve_many(POINTS, seed=1).tours
    for array in (Foreign(), device.upload(POINTS)):
        assert np.array_equal(gpuga.solve_many(array, seed=1, device="cpu").tours, expected)


def spoiled(array, value):
    copy = array.copy()
    copy[4, 2, 1] = value
    return copy


@pytest.mark.parametrize(
    ("problems", "options", "message"),
    [
        (spoiled(POINTS, np.nan), {}, "problem 4: city 3"),
        (spoiled(POINTS, 400), {"metric": "haversine"}, "problem 4: .*longitude"),
        (list(spoiled(MATRICES, -1)), {}, "problem 4: .*negative"),
        ([POINTS[0], POINTS[1][:5]], {"start": 9}, "problem 1: start"),
        ([POINTS[0], 7], {}, "problem 1: "),
        (POINTS, {"initial": np.zeros((9, 14), int)}, "problem 0: .*more than once"),
        (POINTS, {"initial": [range(14)] * 2}, "2 tours for 9"),
        (POINTS, {"target": [1, 2]}, "9 numbers"),
        (POINTS, {"plot": "tours.png"}, "plot"),
        (POINTS, {"populaton": 4}, "population"),
        (POINTS[0], {}, "call solve"),
        (plane(5), {}, "call solve"),
        ([], {}, "no problems"),
        (np.array(None), {}, "call solve"),
        (np.ma.masked_equal(spoiled(POINTS, 9), 9), {}, "problem 4: city 3"),
        (POINTS, {"target": [[1], [1, 2]]}, "rows of one length"),
        (POINTS, {"initial": np.zeros((9, 14, 1), int)}, "problem 0: row 0 of initial"),
        (POINTS, {"initial": [[0, [1]]] * 9}, "problem 0: .*rows of one length"),
        (POINTS, {"initial": set(range(14))}, "problem 0: a tour"),
        (POINTS, {"initial": np.array(3)}, "problem 0: a tour"),
        (POINTS, {"progress": True}, "progress must be a function"),
    ],
)
def test_bad_input_is_refused_before_any_search(monkeypatch, problems, options, message):
    monkeypatch.delattr(driver, "Engine")
    with pytest.raises(gpuga.InputError, match=message):
        gpuga.solve_many(problems, **options)


def test_a_problem_with_no_tour_costs_no_other(caplog):
    petersen = np.full((10, 10), np.inf)
    for city in range(5):
        for one, other in (
            (city, (city + 1) % 5),
            (city, city + 5),
            (city + 5, (city + 2) % 5 + 5),
        ):
            petersen[one, other] = petersen[other, one] = 1
    dead_end = np.ones((10, 10))
    dead_end[3] = np.inf
    results = gpuga.solve_many(np.stack([petersen, np.ones((10, 10)), dead_end]), seed=1)
    assert results.lengths.tolist() == [math.inf, 10, math.inf]
    assert [(each.stop_reason, each.tour) for each in results[::2]] == [("infeasible", [])] * 2
    assert (results.tours[0] == -1).all()
    assert "problem 0: no tour visits every city" in results.failures[0]
    assert "problem 2: no tour" in caplog.text


def test_ctrl_c_keeps_what_is_finished(monkeypatch):
    monkeypatch.setattr(driver, "resident_runs", lambda *_: 2)
    points, sent = rng(2).random((200, 20, 2)), []

    def interrupt(done, total):
        if done >= 10 and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    with pytest.raises(gpuga.Interrupted) as caught:
        gpuga.solve_many(points, seed=1, threads=1, progress=interrupt)
    results = caught.value.result
    assert np.array_equal(results.tours[:9], gpuga.solve_many(points[:9], seed=1).tours)
    assert (results[-1].stop_reason, results[-1].tour) == ("interrupted", [])
    assert np.isnan(results.lengths[-1])


def test_a_generous_time_limit_changes_nothing():
    limited = gpuga.solve_many(POINTS, seed=1, time_limit=1e4)
    assert np.array_equal(limited.tours, gpuga.solve_many(POINTS, seed=1).tours)
    assert_replays(POINTS, limited)


def test_a_problem_among_many_may_be_solved_in_cells():
    problems = [rng(cities).random((cities, 2)) for cities in (90, 3, 120)]
    assert_replays(problems, gpuga.solve_many(problems, split="cells:size=40", generations=2))


def test_results_show_briefly():
    results = gpuga.solve_many(POINTS, seed=1)
    assert "9, of 14 cities" in repr(results)
    assert f"{results.lengths.mean():.8g}" in results._repr_html_()
    assert f"{results[2].length:,.12g}" in results[2]._repr_html_()
    tour_axes, _ = results[2].plot().axes
    assert np.array_equal(tour_axes.lines[0].get_xydata(), POINTS[2][results[2].tour])


def with_totals(matrix):
    matrix = matrix.copy()
    np.fill_diagonal(matrix, 0)
    matrix[:-1, -1], matrix[-1, :-1] = matrix[:-1, :-1].sum(axis=1), matrix[:-1, :-1].sum(axis=0)
    return matrix


@pytest.mark.parametrize("position", [0, 3])
@pytest.mark.parametrize("change", [np.triu, np.tril, with_totals])
def test_a_matrix_is_read_as_solve_reads_it_wherever_it_stands(position, change):
    matrices = (MATRICES * 1e3).astype(int) + 1
    matrices[position] = change(matrices[position])
    assert_replays(matrices, gpuga.solve_many(matrices, seed=1))


def test_results_can_be_pickled():
    results = gpuga.solve_many(POINTS, seed=1, crossover="eax:children=5")
    copy = pickle.loads(pickle.dumps(results))
    assert repr(copy) == repr(results)
    assert_replays(POINTS, copy)


def test_an_array_may_be_filled_again():
    expected, buffer = gpuga.solve_many(POINTS, seed=1).lengths.tolist(), POINTS[0].copy()

    def refills():
        for points in POINTS:
            buffer[:] = points
            yield buffer

    assert gpuga.solve_many(refills(), seed=1).lengths.tolist() == expected
    batch = POINTS.copy()
    results = gpuga.solve_many(batch, seed=1)
    batch *= 2
    assert [each.length for each in results] == expected


def test_rows_of_a_mapped_file_are_not_held_in_memory(tmp_path):
    np.save(tmp_path / "points.npy", POINTS)
    mapped = np.load(tmp_path / "points.npy", mmap_mode="r")
    for source in (mapped, list(mapped)):
        assert np.shares_memory(Inputs(source, {}).item(3), mapped)


def test_a_time_limit_only_cuts_cells_short():
    problems, options = POINTS[:2], {"split": "cells", "seed": 1}
    results = gpuga.solve_many(problems, time_limit=60, **options)
    assert [each.stop_reason for each in results] == ["converged"] * 2
    assert_replays(problems, results)
    hurried = gpuga.solve_many(problems, time_limit=1e-9, **options)
    assert hurried.facts()["Stopped"] == "2 runs cut short"


def test_the_text_format_holds_the_coordinates_that_were_used(tmp_path):
    tables, path = rng(2).random((3, 7, 4)), tmp_path / "tours.txt"
    results = gpuga.solve_many(tables, columns="4,2", output=path)
    assert gpuga.solve_many(path).references.tolist() == results.lengths.tolist()
    with pytest.raises(gpuga.InputError, match="only closed tours of points"):
        gpuga.solve_many(np.full((2, 6, 6), np.inf), output=path)
