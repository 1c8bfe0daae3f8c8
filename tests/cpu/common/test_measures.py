"""Tests of tour lengths, entropies and diversity against NumPy formulas."""

import numpy as np
import pytest

import gpuga
from gpuga.problem.metrics import METRICS
from gpuga.weights import problem_batch
from tests.support import (
    initialised_engine,
    one_way,
    plane,
    run_until,
    table_of,
    tours_of,
    true_lengths,
)

LARGEST = 2**31 - 1


def largest_weights(cities, spread):
    return gpuga.Problem.from_matrix(
        LARGEST - np.random.default_rng(2).integers(0, spread, (cities, cities))
    )


def random_tours(cities, count=20):
    return np.random.default_rng(0).permuted(np.tile(np.arange(cities), (count, 1)), axis=1)


def entropies_by_numpy(problem, tours, share):
    edges = np.sort(table_of(problem)[tours, np.roll(tours, -1, axis=1)], axis=1)
    edges, taken = edges - edges[:, :1], max(1, int(share * problem.cities))
    return np.stack([part.var(axis=1) for part in (edges, edges[:, :taken], edges[:, -taken:])], 1)


@pytest.mark.parametrize("share", [0.01, 0.25, 0.49])
@pytest.mark.parametrize(
    "problem",
    [
        plane(4),
        plane(33, span=3),
        plane(561),
        one_way(70, span=LARGEST),
        largest_weights(300, 3),
        plane(9, span=1),
    ],
    ids=["tiny", "ties", "large", "whole range", "near the top", "all zero"],
)
def test_entropies_equal_the_plain_formula(device, problem, share):
    tours = random_tours(problem.cities)
    found = device.download(gpuga.entropies(problem, device.upload(tours), share))
    assert found == pytest.approx(entropies_by_numpy(problem, tours, share), rel=1e-9)


@pytest.mark.parametrize("survival", ["generational", "plus", "steady-state"])
def test_remembered_entropies_never_go_stale(device, survival):
    problem = plane(30)
    options = {"selection": "partition", "survival": survival, "mutation_rate": 0.4}
    engine = initialised_engine(problem, device, crossover="ox", population=10, **options)
    engine.advance(5)
    run_until(engine, "measure_entropies")
    expected = entropies_by_numpy(problem, tours_of(engine), 0.25)
    assert engine.members(engine.state.pool.entropies)[0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("metric", ["EUC_2D", "CEIL_2D", "ATT", "MAN_2D", "MAX_2D"])
@pytest.mark.parametrize("span", [30, 10**7])
@pytest.mark.parametrize("table_up_to", [0, 1000])
def test_lengths_from_points_and_from_tables_are_true(
    device, monkeypatch, metric, span, table_up_to
):
    monkeypatch.setattr(problem_batch, "LARGEST_OPTIONAL_TABLE", table_up_to)
    problem, tours = plane(200, span=span, metric=metric), random_tours(200)
    assert np.array_equal(
        device.download(gpuga.lengths(problem, device.upload(tours))), true_lengths(problem, tours)
    )


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("spread", [1e-3, 1, 90])
def test_every_metric_is_computed_from_its_points(device, monkeypatch, metric, spread):
    monkeypatch.setattr(problem_batch, "LARGEST_OPTIONAL_TABLE", 0)
    points = np.random.default_rng(1).uniform(-spread, spread, (200, METRICS[metric].axes[-1]))
    points[:, 1] *= 2
    problem, tours = gpuga.Problem.from_coordinates(points, metric), random_tours(200)
    found = device.download(gpuga.lengths(problem, device.upload(tours)))
    tolerance = 0 if problem.integral else 1e-8
    assert found == pytest.approx(true_lengths(problem, tours), rel=tolerance, abs=0)


@pytest.mark.parametrize("dtype", [np.int8, np.uint16, np.int32, np.int64])
def test_lengths_of_floats_are_in_the_users_units(device, dtype):
    problem = gpuga.Problem.from_coordinates(np.random.default_rng(0).random((40, 2)) / 1000)
    tours = random_tours(40).astype(dtype)
    found = device.download(gpuga.lengths(problem, device.upload(tours)))
    assert found == pytest.approx(true_lengths(problem, tours), rel=1e-6)


@pytest.mark.parametrize("city", [-1, 6, 2**16 + 5, 2**32 + 5, 0])
def test_a_row_that_is_no_tour_is_named(device, city):
    tours = np.tile(np.arange(6), (4, 1))
    tours[2, 5] = city
    with pytest.raises(gpuga.InputError, match="tour 2 "):
        gpuga.lengths(plane(6), device.upload(tours))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gpuga.lengths(plane(6), [[0, 1, 2]]), "shape"),
        (lambda: gpuga.lengths(plane(4), [[0.0, 1, 2, 3]]), "integers"),
        (lambda: gpuga.entropies(plane(4), [[0, 1, 2, 3]], k=0.5), "below 0.5"),
        (lambda: gpuga.select([1, np.nan]), "finite"),
        (lambda: gpuga.select([1, 2], "variance"), "entropies"),
        (lambda: gpuga.select([1, 2], "collaborative", lineage=[0]), "shape"),
        (lambda: gpuga.select([1, 2], "ring"), "ring"),
    ],
)
def test_bad_arrays_are_refused(call, message):
    with pytest.raises(gpuga.InputError, match=message):
        call()


def test_selection_does_not_depend_on_the_unit():
    lengths = np.array([3.0, 1.5, 1.52, 9.0])
    drawn = [
        gpuga.select(lengths * unit, "enhanced", 50, seed=1).tolist() for unit in (1e-12, 1, 1e20)
    ]
    assert drawn[0] == drawn[1] == drawn[2]
    assert set(drawn[0]) == {1, 2}


@pytest.mark.parametrize("problem", [plane(20), one_way(20)], ids=repr)
def test_diversity_is_the_number_of_distinct_edges(device, problem):
    engine = initialised_engine(problem, device, crossover="ox", population=8, diversity=True)
    for _ in range(4):
        engine.advance()
        tours = tours_of(engine)
        edges = np.stack([tours, np.roll(tours, 1, axis=1)], axis=-1).reshape(-1, 2)
        assert engine.log.latest[0][2] == len(
            np.unique(np.sort(edges) if problem.symmetric else edges, axis=0)
        )
