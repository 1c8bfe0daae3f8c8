"""Each research example runs as a script, and computes what its docstring says."""

import runpy
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest

import gpuga
from examples import (
    adaptive_mutation,
    deterministic_crowding,
    islands,
    minimum_latency,
    my_compiled,
    quadratic_assignment,
    time_windows,
)
from tests.support import plane

ROOT = Path(__file__).parents[1]
SCRIPTS = [
    *("minimum_latency", "time_windows", "quadratic_assignment", "islands"),
    *("deterministic_crowding", "adaptive_mutation", "tune_with_optuna"),
]
POINTS = np.random.default_rng(7).random((7, 2))
DISTANCES = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
FROM_THE_DEPOT = [(0, *rest) for rest in permutations(range(1, len(POINTS)))]

pytestmark = pytest.mark.slow


def assert_optimal(result, cost, tours):
    assert result.objective == pytest.approx(cost(result.tour))
    assert result.objective == pytest.approx(min(map(cost, tours)))


@pytest.mark.parametrize("name", SCRIPTS)
def test_each_script_runs_and_is_in_the_manual(name, capsys):
    runpy.run_path(str(ROOT / f"examples/{name}.py"), run_name="__main__")
    assert any(map(str.isdigit, capsys.readouterr().out))
    assert f"examples/{name}.py)" in (ROOT / "docs/guides/examples.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("kind", [minimum_latency.latency, minimum_latency.latency_of_rows])
def test_minimum_latency_finds_the_least_total_wait(kind):
    def wait(tour):  # each leg delays every customer who is still waiting
        return sum((len(tour) - i) * DISTANCES[tour[i - 1], tour[i]] for i in range(1, len(tour)))

    assert_optimal(minimum_latency.solve(POINTS, kind, generations=30), wait, FROM_THE_DEPOT)


def test_time_windows_finds_the_shortest_tour_that_is_never_late():
    opens = np.array([0, 3, 0, 2, 0, 1, 3.0])

    def length(tour, closes=opens + 1.5):
        clock = 0
        for previous, city in pairwise(tour):
            if (clock := max(clock + DISTANCES[previous, city], opens[city])) > closes[city]:
                return np.inf
        return DISTANCES[tour, np.roll(tour, 1)].sum()

    result = time_windows.solve(POINTS, opens, opens + 1.5, generations=30)
    assert_optimal(result, length, FROM_THE_DEPOT)
    assert result.length > gpuga.solve(POINTS).length + 0.01  # so the windows matter


def test_quadratic_assignment_finds_the_cheapest_of_all_permutations():
    def cost(sites):
        return (flows * DISTANCES[np.ix_(sites, sites)]).sum()

    flows = np.random.default_rng(7).integers(10, size=(7, 7))
    assert_optimal(quadratic_assignment.solve(POINTS, flows), cost, permutations(range(7)))


def test_the_compiled_crossover_takes_the_nearer_of_the_parents_next_cities():
    on_a_line, child = abs(np.arange(5)[:, None] - np.arange(5)), np.zeros(5, int)
    my_compiled.shorter_edges([0, 3, 1, 4, 2], [1, 2, 4, 0, 3], child, on_a_line, np.zeros(5))
    assert child.tolist() == [0, 1, 2, 3, 4]


def test_islands_mix_only_by_migration_to_the_next_island():
    def watch(lengths):
        seen.append(lengths.reshape(4, -1))
        return 0

    seen = []  # children are copies here, so a length identifies the initial tour that it came from
    copying = {"crossover": "ox", "crossover_rate": 0, "mutation": "none", "population": 32}
    own = {"selection": islands.select_within_islands, "survival": islands.survive_and_migrate}
    gpuga.solve(plane(30), generations=25, measures=[watch], seed=1, **copying, **own)
    for island, founders in enumerate(seen[0]):
        assert all(np.isin(lengths[island], founders).all() for lengths in seen[:25])
        assert seen[25][(island + 1) % 4, -1] == founders.min()


def test_in_crowding_a_child_replaces_only_a_longer_parent_that_it_resembles():
    members = [[0, 1, 2, 3, 4, 5], [0, 2, 4, 1, 5, 3]]
    children = [[0, 2, 4, 1, 3, 5], [5, 4, 3, 2, 0, 1]]  # each resembles its second parent
    tours, parents = np.array(members + children), np.array([[0, 1], [1, 0]])
    survivors = deterministic_crowding.crowd(np.array([10, 20, 15, 12]), tours, parents, 2)
    assert survivors.tolist() == [2, 0]


def test_crowding_keeps_more_distinct_edges_than_plus_survival():
    def edges(**own):
        settings = {"crossover": "ox", "population": 32, "generations": 100, "seed": 1}
        return gpuga.solve(plane(30), diversity=True, **settings, **own).history["diversity"][-1]

    own = {"selection": deterministic_crowding.pair_everyone}
    assert edges(survival=deterministic_crowding.crowd, **own) > 2 * edges(survival="plus")


def test_the_adaptive_rate_falls_after_a_gain_and_rises_after_a_stall():
    history = adaptive_mutation.solve(plane(20), generations=100).history
    has_gained, changes = np.diff(history["best"])[:-1] < 0, np.diff(history["rate"])[1:]
    assert changes[has_gained].max() <= 0 <= changes[~has_gained].min()
    assert changes.min() < 0 < changes.max()


def test_tuned_settings_beat_the_defaults_on_other_problems():
    from examples import tune_with_optuna as tuning

    tuned = tuning.mean_length(tuning.HELD_OUT, **tuning.tune(trials=8))
    assert tuned < tuning.mean_length(tuning.HELD_OUT)
