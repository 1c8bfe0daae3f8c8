"""Tests of which tours survive a classic generation, and of the history that it records."""

import numpy as np
import pytest

from tests.support import (
    every_slot,
    initialised_engine,
    lengths_of,
    one_way,
    run_until,
    tours_of,
    true_lengths,
)


@pytest.mark.parametrize("size", [7, 600])
@pytest.mark.parametrize(
    ("survival", "elite"),
    [
        ("generational:elite=0", 0),
        ("generational", 1),
        ("generational:elite=5", 5),
        ("plus", None),
        ("steady-state", None),
    ],
)
def test_the_right_tours_survive(device, survival, elite, size):
    problem = one_way(12)
    engine = initialised_engine(
        problem, device, crossover="ox", mutation="none", survival=survival, population=size
    )
    for _ in range(4):
        finish = run_until(engine, "breed")
        lengths = true_lengths(problem, every_slot(engine, engine.state.pool.tours)).tolist()
        finish()
        expected = (
            sorted(lengths)[:size]
            if elite is None
            else sorted(lengths[:size])[:elite] + lengths[size:]
        )
        assert sorted(true_lengths(problem, tours_of(engine))) == sorted(expected)


def test_steady_state_remembers_a_best_tour_that_mutation_spoils(device):
    problem = one_way(12)
    options = {"survival": "steady-state", "mutation_rate": 1, "population": 6}
    engine = initialised_engine(problem, device, crossover="greedy", **options)
    best = lengths_of(engine).min()
    for _ in range(20):
        finish = run_until(engine, "breed")
        best = min(best, *true_lengths(problem, every_slot(engine, engine.state.pool.tours)))
        finish()
        best = min(best, *lengths_of(engine))
    assert true_lengths(problem, device.download(engine.state.record.best_tours)) == [best]
    assert lengths_of(engine).min() > best


def test_history_holds_the_best_so_far_and_the_total(device):
    engine = initialised_engine(
        one_way(12), device, crossover="ox", survival="generational:elite=0", population=700
    )
    seen = [lengths_of(engine)]
    for _ in range(5):
        engine.advance()
        seen.append(lengths_of(engine))
    assert np.array_equal(engine.history(0)[:, 0], np.minimum.accumulate(np.min(seen, axis=1)))
    assert np.array_equal(engine.history(0)[:, 1], np.sum(seen, axis=1))
