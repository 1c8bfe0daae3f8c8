"""Compiled functions get the documented arguments, and give the same tours wherever they run."""

import csv
import json
import math
import os
import subprocess
import sys
from contextlib import closing
from functools import partial
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import gpuga
from gpuga.clock import Clock
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.functions.rng import Rng
from gpuga.search.engine import Engine
from gpuga.settings.job import make_job
from gpuga.state.objective import from_keys
from tests.functions.samples import OPERATORS, better_of, keep_head, reverse, waiting
from tests.support import (
    every_slot,
    initialised_engine,
    one_way,
    plane,
    run_until,
    table_of,
    tours_of,
)

pytestmark = pytest.mark.slow

WEIGHT = np.random.default_rng(0).random(200)
WAITING = partial(waiting, weight=WEIGHT)
SMALL = {"population": 16, "generations": 6, "device": "cpu"}


def waiting_rows(tours, distances):
    clocks = distances[tours[:, :-1], tours[:, 1:]].cumsum(axis=1)
    return (clocks * WEIGHT[tours[:, 1:]]).cumsum(axis=1)[:, -1]  # adds in the same order


def outcome(result):
    return result.tour, result.objective, result.evaluations, result.history.tolist()


def test_each_operator_does_what_its_python_function_does(device):
    rates = {"crossover_rate": 1, "mutation_rate": 1}
    engine = initialised_engine(plane(37), device, [5], population=9, **rates, **OPERATORS)
    pool, members = engine.state.pool, tours_of(engine)
    lengths = device.download(pool.lengths)[0, :9].astype(float)
    run_until(engine, "mutate_members")
    parents = [better_of(lengths, Rng.of("selection", 5, draw, 1)) for draw in range(8)]
    assert device.download(pool.parents)[0].tolist() == parents
    for draw, made in enumerate(every_slot(engine, pool.tours)[9:]):
        child, pair = np.full(37, -1), members[[parents[draw], parents[draw ^ 1]]]
        keep_head(*pair, child, Rng.of("crossover", 5, 9 + draw, 1), np.zeros(37, int))
        reverse(child, Rng.of("mutation", 5, 9 + draw, 1))
        assert made.tolist() == child.tolist()


def test_random_draws_are_uniform_and_differ_by_call():
    draws = [Rng.of("mutation", 3, slot) for slot in range(3000)]
    counts = np.bincount([each.integers(2, 5) for each in draws], minlength=5)
    assert counts[:2].tolist() == [0, 0]
    assert abs(counts[2:] - 1000).max() < 130  # five standard deviations
    floats = np.sort([each.random() for each in draws])
    assert abs(floats - np.linspace(0, 1, 3000)).max() < 0.05


@pytest.mark.parametrize(
    ("problem", "route"),
    [
        (plane(12), {}),
        (plane(150), {"start": 140}),  # large enough for the 16-bit copy of the distances
        (plane(150, span=10**6), {"start": 7}),  # too long for it
        (plane(150, metric="euclidean"), {"open": True}),  # not whole numbers
        (plane(150), {"open": True, "start": 3}),
        (plane(12), {"end": 3}),
        (one_way(12), {"start": 2, "end": 5}),
    ],
)
def test_both_kinds_of_objective_give_the_same_run(problem, route):
    options = SMALL | route | {"seed": 2, "survival": "steady-state", "mutation_rate": 0.5}
    compiled = gpuga.solve(problem, objective=WAITING, **options)
    assert outcome(compiled) == outcome(gpuga.solve(problem, objective=waiting_rows, **options))
    assert compiled.objective == waiting(compiled.tour, table_of(problem), WEIGHT)


def test_an_objective_reaches_the_brute_force_optimum():
    problem = plane(9)
    tours = np.array([(0, *rest) for rest in permutations(range(1, 9))])
    result = gpuga.solve(problem, objective=WAITING, start=0, generations=200, device="cpu")
    assert result.objective == waiting_rows(tours, table_of(problem)).min()


@gpuga.compiled
def mix(lengths, tours, distances, entropies, lineage, generation, count, draw):
    slot = (draw + generation) % len(lengths)
    edge = distances[tours[slot, 0], tours[slot, -1]]
    return int(1e3 * (lengths[slot] + edge + entropies[slot, 2]) + lineage[slot] + count) % 7


def mix_rows(lengths, tours, distances, entropies, lineage, generation, count):
    arguments = (lengths, tours, distances, entropies, lineage, generation, count)
    return np.array([mix(*arguments, draw) for draw in range(count)])


@pytest.mark.parametrize("device", ["cpu", pytest.param("cuda", marks=pytest.mark.cuda)])
@pytest.mark.parametrize(
    "options", [{"crossover": "eax"}, {"crossover": "ox", "open": True}, {"objective": WAITING}]
)
def test_a_selection_sees_the_population_as_an_array_function_does(options, device):
    options = SMALL | options | {"seed": 1}
    problem = plane(20, metric="euclidean")
    compiled = gpuga.solve(problem, selection=mix, **options | {"device": device})
    assert outcome(compiled) == outcome(gpuga.solve(problem, selection=mix_rows, **options))


def test_a_seed_gives_one_answer_on_any_threads_in_a_batch_and_resumed(tmp_path):
    problems = [plane(cities, cities) for cities in (140, 150, 135, 150, 9)]
    options = SMALL | OPERATORS | {"objective": WAITING, "population": 300}
    batch = gpuga.solve_many(problems, seed=4, **options)
    for problem, result in zip(problems, batch, strict=True):
        for threads in (1, 2):
            alone = gpuga.solve(problem, seed=result.seed, threads=threads, **options)
            assert outcome(alone) == outcome(result)
    for generations in (2, 6):
        options |= {"generations": generations, "checkpoint": tmp_path / "run"}
        resumed = gpuga.solve(problems[0], seed=batch[0].seed, **options)
    assert outcome(resumed) == outcome(batch[0])


def test_the_two_kinds_of_function_mix():
    options = SMALL | {"seed": 1, "crossover": keep_head, "mutation": lambda tours: tours[:, ::-1]}
    options |= {"survival": lambda lengths, count: lengths.argsort(kind="stable")[:count]}
    compiled = gpuga.solve(plane(15), objective=WAITING, **options)
    assert outcome(compiled) == outcome(gpuga.solve(plane(15), objective=waiting_rows, **options))


def test_a_changed_global_is_never_stale():
    scope = {"OFFSET": np.ones(2)}
    exec("def offset(): return OFFSET[1]\ndef value(tour): return offset()", scope)
    for expected in (1.0, 2.0):
        scope["OFFSET"][1] = expected
        objective = gpuga.compiled(scope["value"])
        assert gpuga.solve(plane(6), objective=objective, **SMALL).objective == expected


@gpuga.compiled
def idioms(tour, scratch, distances, a, b, *, is_negated=False):
    scratch[:] = tour
    scratch[1:] = scratch[:-1]
    scratch[2:4] = scratch[5:6]
    either = distances if a > 0 else distances[1:]
    digits = a % b + 100 * scratch[a] + 10_000 * scratch[b] + distances[a, b] / 2**20 + either[b, a]
    return -digits if is_negated else digits


@pytest.mark.parametrize("a", [-130, -4, 0, 2, 3, 5, 6, 129])
@pytest.mark.parametrize("b", [-3, 1, 3])
def test_fast_paths_keep_pythons_meaning(a, b):
    problem, objective = plane(130), partial(idioms, a=a, b=b, is_negated=b == 1)
    result = gpuga.solve(problem, objective=objective, **SMALL | {"generations": 0})
    arrays = (np.array(result.tour), np.zeros(130, int), table_of(problem))
    assert result.objective == objective(*arrays)


def test_a_stopped_run_waits_for_only_a_few_calls():
    job = make_job(plane(12), {"objective": WAITING, "population": 500})
    with closing(CpuDevice(2)) as cpu:
        engine = Engine.of(job, [1], cpu, Clock())
        engine.initialise(lambda: False)
        assert engine.state.record.evaluations.tolist() == [2]
        engine.initialise()
        engine.advance_time_slice(lambda: False, math.inf)
        assert engine.generations.tolist() == [1]  # the second population, and nothing after it


@gpuga.compiled
def noise(tour, rng):
    return rng.random()


def test_an_objective_that_draws_is_evaluated_again_for_an_unchanged_copy(device):
    copying = {"crossover_rate": 0, "mutation": "none", "survival": "generational:elite=0"}
    engine = initialised_engine(plane(8), device, [3], objective=noise, population=4, **copying)
    run_until(engine, "evaluate_by_function")
    values = from_keys(device.download(engine.state.pool.lengths)[0, 4:])
    assert values.tolist() == [Rng.of("objective", 3, slot, 1).random() for slot in range(4, 8)]


def test_the_toolkit_draws_with_a_compiled_selection():
    parents = gpuga.select([5, 1, 9], partial(better_of, k=60), count=4, seed=1)
    assert parents.tolist() == [1] * 4


def test_a_sweep_on_workers_and_the_command_line_agree_with_solve(tmp_path):
    (tmp_path / "mine.py").write_text(Path(__file__).with_name("samples.py").read_text())
    np.savetxt(tmp_path / "cities.csv", plane(9).coordinates, delimiter=",")
    weight = list(range(9))
    names = {"selection": "mine.better_of:k=3", "objective": f"mine.waiting:weight={weight}"}
    settings = names | {"crossover": "ox", "population": 8, "generations": 3}
    lines = [f"{key} = {json.dumps(value)}" for key, value in settings.items()]
    spec = ['instances = ["cities.csv"]', "runs = 2", "[settings]", *lines]
    (tmp_path / "spec.toml").write_text("\n".join(spec))

    def run(*arguments, **variables):
        command = [sys.executable, "-m", "gpuga", *arguments, "--device", "cpu"]
        environment = os.environ | {"PYTHONPATH": str(Path(gpuga.__file__).parents[1])} | variables
        return subprocess.check_output(command, cwd=tmp_path, env=environment)

    run("sweep", "spec.toml", "--out", "out", "--workers", "1")
    with (tmp_path / "out/results.csv").open() as file:
        rows = list(csv.DictReader(file))
    own = {"selection": partial(better_of, k=3), "objective": partial(waiting, weight=weight)}
    solve = partial(gpuga.solve, tmp_path / "cities.csv", device="cpu", **settings | own)
    expected = [solve(seed=int(row["seed"])).objective for row in rows]
    assert [float(row["objective"]) for row in rows] == expected != []
    # The interpreter runs the Python function itself.
    flags = [f"--{key}={value}" for key, value in (settings | {"seed": rows[0]["seed"]}).items()]
    printed = run("solve", "cities.csv", "--json", *flags, NUMBA_DISABLE_JIT="1")
    assert json.loads(printed)["objective"] == expected[0]
