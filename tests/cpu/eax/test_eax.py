"""Tests of EAX's AB-cycles, scores and phases, and of its results against known optima."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import gpuga
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.state.eax import BLOCK_E_SETS, SINGLE_CYCLES
from tests.support import (
    initialised_engine,
    lengths_of,
    one_way,
    plane,
    run_until,
    shortest_by_brute_force,
    tours_of,
    true_lengths,
)

PROBLEMS = [plane(70), plane(70, span=9), one_way(50), one_way(50, span=6)]


def edges_of(problem, tour):
    pairs = zip(tour.tolist(), np.roll(tour, -1).tolist(), strict=True)
    return [edge(problem, *pair) for pair in pairs]


def edge(problem, origin, destination):
    return tuple(sorted((origin, destination))) if problem.symmetric else (origin, destination)


def structs_of(engine):
    scoring = next(launch for launch in engine.plan if "score_children" in launch.kernel)
    return scoring.arguments[3:6]


def rough_search(problem, device, phase, **options):
    engine = initialised_engine(problem, device, population=8, local_search="none", **options)
    device.store(structs_of(engine)[2].phase, np.array([phase]))
    return engine


@pytest.mark.parametrize("problem", PROBLEMS, ids=repr)
def test_cycles_alternate_and_use_each_differing_edge_once(device, problem):
    engine = rough_search(problem, device, BLOCK_E_SETS)
    run_until(engine, "find_cycles")
    cycles, tours = structs_of(engine)[1], tours_of(engine)
    counts, starts, ports, mates = (
        device.download(each)[0]
        for each in (cycles.counts, cycles.starts, cycles.ports, engine.state.pool.parents)
    )
    for slot, count in enumerate(counts):
        of_a, of_b = [], []
        for cycle in np.split(ports[slot, : starts[slot, count]] // 2, starts[slot, 1:count]):
            of_a += [edge(problem, *pair) for pair in cycle.reshape(-1, 2).tolist()]
            of_b += [
                edge(problem, *pair[::-1]) for pair in np.roll(cycle, -1).reshape(-1, 2).tolist()
            ]
        a, b = (set(edges_of(problem, tours[each])) for each in (slot, mates[slot]))
        assert (sorted(of_a), sorted(of_b)) == (sorted(a - b), sorted(b - a))


@pytest.mark.parametrize("phase", [SINGLE_CYCLES, BLOCK_E_SETS])
@pytest.mark.parametrize("problem", PROBLEMS, ids=repr)
def test_the_winner_gains_what_it_scored_and_edge_counts_stay_true(device, problem, phase):
    engine = rough_search(problem, device, phase)
    (members, cycles, _), replaced = structs_of(engine), 0

    def term(count):
        return -count / 8 * np.log(count / 8) if count else 0.0

    for _ in range(5):
        before = tours_of(engine)
        counts = Counter(each for tour in before for each in edges_of(problem, tour))
        stored = Counter()
        for city, entries in enumerate(device.download(members.edge_counts)[0].tolist()):
            for entry in entries:
                stored[city, (entry >> 16) - 1] += entry & 0xFFFF
        assert +stored == counts
        engine.advance()
        after, scores = tours_of(engine), device.download(cycles.scores)[0]
        assert np.array_equal(lengths_of(engine), true_lengths(problem, after))
        gains = true_lengths(problem, before) - true_lengths(problem, after)
        assert np.array_equal(np.sign(gains), scores > 0)
        for slot in np.flatnonzero(gains):
            old, new = (set(edges_of(problem, tours[slot])) for tours in (before, after))
            loss = sum(term(counts[each]) - term(counts[each] - 1) for each in old - new)
            loss += sum(term(counts[each]) - term(counts[each] + 1) for each in new - old)
            if abs(loss) > 1e-6:
                expected = gains[slot] / (loss * 2**32) if loss > 0 else gains[slot] * 2.0**64
                assert scores[slot] == pytest.approx(expected, rel=1e-4, abs=0)
            replaced += 1
    assert replaced >= 5


@pytest.mark.parametrize("problem", [plane(70), plane(70, span=9)], ids=repr)
def test_greedy_survival_takes_the_first_child_with_the_largest_gain(device, problem):
    engine = rough_search(problem, device, SINGLE_CYCLES, survival="greedy")
    before, cycles = lengths_of(engine), structs_of(engine)[1]
    scoring = next(launch for launch in engine.plan if "score_children" in launch.kernel)
    finish = run_until(engine, "find_cycles")

    def score_alone(item):
        device.clear(cycles.scores)
        device.prepare([replace(scoring, items=range(item, item + 1))], engine.state.runs, 1).run()
        return device.download(cycles.scores)[0, item // cycles.children]

    scores = np.reshape([score_alone(item) for item in scoring.items], (8, -1))
    device.clear(cycles.scores)
    finish()
    gains = before - true_lengths(problem, tours_of(engine))
    assert np.array_equal(gains, scores.max(axis=1))
    assert (np.count_nonzero(scores, axis=1) > 1).any()
    chosen = device.download(cycles.best_children)[0]
    assert np.array_equal(chosen[gains > 0], scores.argmax(axis=1)[gains > 0])


def test_each_phase_ends_after_its_patience():
    phases, shortest = [], []
    engine = initialised_engine(
        plane(150), CpuDevice(), population=60, crossover="eax:children=100"
    )
    while not engine.status[0]:
        phases.append(int(structs_of(engine)[2].phase[0]))
        engine.advance()
        shortest.append(lengths_of(engine).min())
    first_kernel = shortest[: phases.count(SINGLE_CYCLES)]
    assert phases == sorted(phases)
    assert first_kernel.count(first_kernel[-1]) == 1 + 1500 // 100
    assert phases.count(BLOCK_E_SETS) > 0


@pytest.mark.parametrize("make", [plane, one_way])
@pytest.mark.parametrize("cities", range(4, 11))
def test_small_problems_match_brute_force(make, cities):
    for seed in range(2 if cities == 10 else 8):
        problem = make(cities, seed, span=10 if seed % 2 else 1000)
        assert gpuga.solve(problem, seed=seed).length == shortest_by_brute_force(problem)


@pytest.mark.parametrize(
    ("problem", "length"),
    [
        (gpuga.Problem.from_matrix(np.full((60, 60), 7)), 420),
        (gpuga.Problem.from_coordinates(np.zeros((200, 2))), 0),
        (gpuga.Problem.from_coordinates([[0, 0], [0, 9], [9, 9], [9, 0]] * 60), 36),
        (gpuga.Problem.from_coordinates([[0, 0], [0, 9], [9, 9], [9, 0]] * 800), 36),
        (gpuga.Problem.from_coordinates([[x, 0] for x in range(150)]), 298),
    ],
    ids=["equal", "one point", "duplicates", "many duplicates", "a line"],
)
def test_degenerate_problems_end_at_their_optimum(problem, length):
    result = gpuga.solve(problem, seed=1, population=40, merge=False, duals=False)
    assert (result.stop_reason, result.length) == ("converged", pytest.approx(length))
    assert gpuga.solve(problem, seed=1).length == pytest.approx(length)


@pytest.mark.parametrize(
    "name",
    ["gr24", "att48", "gr96", "kroA100", "si175", "brg180", "br17", "ft53", "kro124p", "linhp318"],
)
def test_default_settings_reach_published_optima(tsplib, name):
    assert gpuga.solve(name, seed=1).gap == 0


@pytest.mark.slow
def test_no_length_is_below_a_published_optimum(tsplib):
    files = [path for path in sorted(tsplib.glob("*.*tsp")) if path.stat().st_size < 60_000]
    gaps = [gpuga.solve(path, seed=1, population=6, generations=10).gap for path in files]
    assert len(gaps) > 90
    assert min(gaps) >= 0
