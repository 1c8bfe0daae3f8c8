"""Tests of what array functions see of a run, and of survival, measures and initial populations."""

from collections import deque
from functools import partial

import numpy as np
import pytest

import gpuga
from tests.support import (
    initialised_engine,
    lengths_of,
    one_way,
    plane,
    table_of,
    tours_of,
    true_lengths,
)

SMALL = {"crossover": "ox", "population": 12, "generations": 8, "seed": 1, "threads": 1}


def shortest(lengths, count):
    return np.argsort(lengths, kind="stable")[:count]


def spread(lengths, scale=1):
    return scale * np.ptp(lengths)


def cooling(lengths, state):
    state["temperature"] = state.get("temperature", 0.5) * 0.8
    state.setdefault("recent", deque(maxlen=2)).append((lengths.min(), {1: lengths[:2]}))
    return np.exp((1 - lengths / state["recent"][0][0]) / state["temperature"])


def temperature(state):
    return state.get("temperature", -1)


@pytest.mark.parametrize("role", ["selection", "crossover", "mutation", "survival", "measures"])
def test_every_role_sees_the_population_and_the_distances_in_the_users_units(role):
    problem, sizes = gpuga.Problem.from_coordinates(np.random.default_rng(0).random((9, 2))), []

    def check(answer, lengths, tours, distances, entropies):
        assert (distances == np.pad(table_of(problem), (0, 1))).all()
        edges = distances[tours, np.roll(tours, -1, axis=1)]
        assert lengths == pytest.approx(edges.sum(axis=1))
        assert entropies.shape == (len(tours), 3)
        assert entropies.min() >= 0
        sizes.append(len(tours))
        return answer

    function = {
        "selection": lambda lengths, tours, distances, entropies: check(
            lengths, lengths, tours, distances, entropies
        ),
        "crossover": lambda a, b, lengths, tours, distances, entropies: check(
            a, lengths, tours, distances, entropies
        ),
        "mutation": lambda a, lengths, tours, distances, entropies: check(
            a, lengths, tours, distances, entropies
        ),
        "survival": lambda lengths, tours, distances, entropies: check(
            np.arange(6, 18), lengths, tours, distances, entropies
        ),
        "measures": lambda lengths, tours, distances, entropies: check(
            0, lengths, tours, distances, entropies
        ),
    }[role]
    gpuga.solve(problem, **SMALL | {role: function, "open": True, "mutation_rate": 1})
    assert sizes == {"survival": [24] * 8, "measures": [12] * 9}.get(role, [12] * 8)


def test_a_parameter_that_has_a_value_keeps_it_even_if_gpuga_offers_that_name():
    seen = []

    def cross(first, second, distances, state="mine"):
        seen.append((distances, state))
        return first

    gpuga.solve(plane(9), **SMALL | {"crossover": partial(cross, distances=7)})
    assert set(seen) == {(7, "mine")}


def test_a_survival_rule_can_repeat_plus():
    own = gpuga.solve(plane(20), survival=shortest, **SMALL)
    plus = gpuga.solve(plane(20), survival="plus", **SMALL)
    assert (own.history.tolist(), own.evaluations) == (plus.history.tolist(), plus.evaluations)


def test_survivors_fill_the_slots_in_order_and_may_repeat(device):
    problem, seen, chosen = one_way(9), {}, np.array([7, 7, 0, 5, 0, 7])

    def survive(tours, parents, lineage):
        seen.update(tours=tours, parents=parents, lineage=lineage)
        return chosen

    options = {"crossover": "ox", "population": 6, "crossover_rate": 0, "mutation": "none"}
    engine = initialised_engine(problem, device, survival=survive, **options)
    for _ in range(3):
        engine.advance()
        assert (tours_of(engine) == seen["tours"][chosen]).all()
        assert (lengths_of(engine) == true_lengths(problem, tours_of(engine))).all()
        assert (seen["tours"][6:] == seen["tours"][seen["parents"][:, 0]]).all()
        assert sorted(device.download(engine.state.pool.rows)[0]) == list(range(12))


@pytest.mark.parametrize("crossover", ["ox", "eax"])
def test_measures_join_the_history_and_do_not_change_the_run(crossover, tmp_path):
    options = SMALL | {"crossover": crossover, "history": tmp_path / "history.csv"}
    plain, populations = gpuga.solve(plane(30), **options), []

    def number(generation):
        return -generation

    result = gpuga.solve(
        plane(30),
        measures=[partial(spread, scale=0.5), number],
        callback=lambda now: populations.append(now.population()),
        **options,
    )
    assert result.history[["generation", "best", "mean"]].tolist() == plain.history.tolist()
    assert (result.history["number"] == -result.history["generation"]).all()
    expected = [np.ptp(true_lengths(plane(30), tours)) / 2 for tours in populations]
    assert result.history["spread"].tolist() == expected
    assert options["history"].read_text().startswith("generation,best,mean,spread,number\n")


def test_state_belongs_to_one_run_and_survives_a_checkpoint(tmp_path):
    own = SMALL | {
        "selection": cooling,
        "measures": f"{__name__}.temperature,{__name__}.spread:scale=2",
    }
    problems = [plane(15, seed) for seed in range(3)]
    alone = [gpuga.solve(each, **own | {"seed": 1 + k}).history for k, each in enumerate(problems)]
    assert alone[0]["temperature"] == pytest.approx([-1, *(0.5 * 0.8 ** np.arange(1, 9))])
    together = gpuga.solve_many(problems, **own)
    assert [each.history.tolist() for each in together] == [each.tolist() for each in alone]
    gpuga.solve(problems[0], checkpoint=tmp_path / "run.npz", **own | {"generations": 3})
    resumed = gpuga.solve(problems[0], checkpoint=tmp_path / "run.npz", generations=8)
    assert resumed.history.tolist() == alone[0].tolist()


def test_state_that_cannot_be_saved_does_not_lose_the_result(tmp_path):
    def keep(state):
        state["thing"] = object()
        return 0

    with pytest.raises(gpuga.GpugaError, match="`state` holds a object") as caught:
        gpuga.solve(plane(9), measures=[keep], checkpoint=tmp_path / "run.npz", **SMALL)
    assert caught.value.result.generations == 8


def test_initial_tours_are_the_first_members(device):
    tours = np.random.default_rng(0).permuted(np.tile(np.arange(9), (5, 1)), axis=1)
    options = {"crossover": "ox", "population": 8}
    plain = tours_of(initialised_engine(plane(9), device, **options))
    members = tours_of(initialised_engine(plane(9), device, initial=tours, **options))
    assert (members == np.vstack([tours, plain[5:]])).all()


def test_solve_many_takes_an_initial_population_for_each_problem():
    problems = [plane(9), plane(10)]
    initial = [[np.arange(each.cities), gpuga.solve(each, seed=1).tour] for each in problems]
    results = gpuga.solve_many(problems, initial=initial, **SMALL | {"generations": 0})
    for problem, tours, result in zip(problems, initial, results, strict=True):
        assert result.history["best"][0] == problem.length(tours[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"survival": lambda count: np.arange(count - 1)}, r"survival .* shape \(12,\)"),
        ({"survival": lambda count: np.arange(count) - 1}, "index -1, out of the range 0 to 23"),
        ({"survival": shortest, "crossover": "eax"}, "does not work with the crossover eax"),
        ({"measures": [lambda lengths: lengths]}, "measure .* Return one number"),
        ({"measures": [spread, spread]}, "'spread' is taken"),
        ({"measures": [spread], "crossover": "eax", "split": "cells"}, "--measures"),
        ({"initial": [list(range(9))] * 13}, "13 tours, and the population only 12"),
        ({"initial": [list(range(9)), [0] * 9]}, "row 1 of initial"),
    ],
)
def test_a_fault_is_a_clear_error(options, message):
    with pytest.raises(gpuga.InputError, match=message):
        gpuga.solve(plane(9), **SMALL | options)
