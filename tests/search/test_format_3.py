"""Checkpoints of format 3 open whole. Never make these files again: users have ones like them."""

import shutil
from pathlib import Path

import numpy as np

import gpuga

FIXTURES = Path(__file__).with_name("checkpoints")
CITIES = FIXTURES / "cities.csv"


def first_leg(tours, distances):
    return distances[tours[:, 0], tours[:, 1]]


def counting(lengths, count, rng, state):
    state["calls"] = state.get("calls", 0) + 1
    state["last"] = lengths.copy()
    return rng.integers(len(lengths), size=count)


def calls(state):
    return state.get("calls", 0)


FUNCTIONS = {"objective": first_leg, "selection": counting, "measures": [calls]}


def three_problems():
    return gpuga.read(CITIES).values.reshape(3, 20, 2)


def stored(tmp_path, name):
    path = shutil.copy(FIXTURES / name, tmp_path)
    with np.load(path) as arrays:
        return path, dict(arrays)


def test_a_run_in_its_second_restart(tmp_path):
    path, arrays = stored(tmp_path, "restarts-3.npz")
    seen = []
    result = gpuga.solve(
        CITIES, checkpoint=path, generations=500, callback=lambda now: seen.append(now.population())
    )
    assert np.array_equal(seen[0], arrays["tours"])
    assert (len(seen[0]), result.settings["population"], result.seed) == (8, 4, 3)
    rows = np.concatenate([arrays["earlier_history"], arrays["history"]])
    best = np.minimum.accumulate(rows[:, 0])
    found = result.history["best"][: len(best)]
    assert np.allclose(found / found[0], best / best[0])


def test_a_run_with_an_objective_a_measure_and_state(tmp_path):
    path, _ = stored(tmp_path, "functions-3.npz")
    result = gpuga.solve(CITIES, checkpoint=path, generations=9, **FUNCTIONS)
    assert (result.seed, result.settings["population"]) == (3, 8)
    assert result.history["calls"].tolist() == list(range(10))
    assert result.objective == result.problem.distances(*result.tour[:2])


def test_many_problems_with_proofs(tmp_path):
    path, arrays = stored(tmp_path, "many-3.npz")
    results = gpuga.solve_many(three_problems(), checkpoint=path, prove=True)
    assert results.proved.all()
    assert results.seeds.tolist() == [3, 4, 5]
    assert [result.evaluations for result in results] == arrays["0.evaluations"].tolist()
