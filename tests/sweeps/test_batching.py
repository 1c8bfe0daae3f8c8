"""Many instances in one sweep: how they are named, and that batching changes no row."""

import re
from pathlib import Path

import numpy as np
import pytest

import gpuga
from gpuga.search.monitor import Monitor
from gpuga.sweeps import runner, spec
from tests.sweeps.helpers import GREEDY, SETTINGS, csv_rows, make_plan, run, write_instance

FACTS = ("length", "tour", "generations", "evaluations", "stop_reason")


@pytest.fixture
def batches(monkeypatch):
    seen, run_batch = [], runner.run_batch
    monkeypatch.setattr(
        runner, "run_batch", lambda batch, *rest: seen.append(batch) or run_batch(batch, *rest)
    )
    return seen


def write_points(path, count, cities=12):
    np.save(path, np.random.default_rng(count).random((count, cities, 2)))


def names_of(*instances):
    configurations = make_plan(spec.read_spec({"instances": list(instances)}))[0].configurations
    return [(configuration.instance, configuration.source) for configuration in configurations]


@pytest.mark.parametrize(
    "settings",
    [
        SETTINGS | {"generations": 150, "diversity": True},
        SETTINGS | {"generations": 500, "stall": 9, "start": 2, "end": 3},
        SETTINGS | {"evaluations": 200, "open": True},
        SETTINGS | {"target": 3000, "start": 3},
        {"population": 6, "patience": 2},
        {"crossover": "mine.keep_first", "mutation": "mine.turn", "population": 4, "stall": 3},
    ],
)
def test_runs_of_many_instances_share_batches_and_give_what_solve_does(settings, batches):
    Path("mine.py").write_text(
        "def keep_first(first, second):\n    return first\n"
        "def turn(tours, rng):\n    return rng.permuted(tours, axis=1)\n"
    )
    Path("all").mkdir()
    draws = np.random.default_rng(0)
    for cities in (3, 15, 16, 17, 40):
        write_instance(f"all/plane{cities}.tsp", cities, seed=cities)
        np.save(f"all/roads{cities}.npy", draws.random((cities + 1, cities + 1)) * 10.0**cities)
    np.save("all/floats.npy", draws.random((15, 2)))
    rows = list(run({"instances": "all", "runs": 3, "settings": settings}, limits=GREEDY).rows())
    assert len(rows) == 33
    assert any(len(set(batch.problems.cities)) > 1 for batch in batches)
    typed = settings | {key: str(settings[key]) for key in ("start", "end") if key in settings}
    for row in rows:
        alone = gpuga.solve(row["source"], seed=row["seed"], **typed)
        assert [row[name] for name in FACTS] == [getattr(alone, name) for name in FACTS]
        assert row["history"].tolist() == alone.history[row["history"]["generation"]].tolist()


def test_the_initial_tour_is_used_for_each_instance(batches):
    write_points("many.npy", 4)
    settings = SETTINGS | {"generations": 1, "population": 2, "initial": list(range(12))}
    rows = run({"instances": "many.npy", "runs": 2, "settings": settings}, limits=GREEDY).rows()
    alone = [
        gpuga.solve(points, seed=seed, **settings).tour
        for points in np.load("many.npy")
        for seed in (1, 2)
    ]
    assert ([row["tour"] for row in rows], len(batches)) == (alone, 1)


@pytest.mark.slow
def test_batches_do_not_grow_in_number_with_the_instances(batches):
    write_points("many.npy", 500)
    grid = {"selection": ["sus", "rank"]}
    many = {"instances": "many.npy", "runs": 1, "settings": SETTINGS, "grid": grid}
    assert run(many, limits=GREEDY, device="cpu", threads=1).ran == 1000
    assert [len(batch) for batch in batches] == [499, 499]
    assert run(many).ran == 0


def test_a_batch_that_is_stopped_keeps_its_ended_runs_and_offers_the_rest_again(monkeypatch):
    write_points("many.npy", 40)
    many, run_batch, sizes = {"instances": "many.npy", "runs": 2}, runner.run_batch, []
    many["settings"] = SETTINGS | {"stall": 4}

    def stop_after_first_runs(batch, device, _monitor):
        ended = [0]
        sizes.append(len(batch))
        return run_batch(batch, device, Monitor(lambda: ended[-1] > 0, ended.append))

    run(many, "plain")
    monkeypatch.setattr(runner, "run_batch", stop_after_first_runs)
    assert run(many, limits=GREEDY, device="cpu", threads=1).ran == 80
    assert len(sizes) > 1
    assert [row["length"] for row in csv_rows()] == [row["length"] for row in csv_rows("plain")]


def test_a_function_that_fails_on_one_instance_costs_no_other():
    for cities in (15, 16, 17):
        write_instance(f"town{cities}.tsp", cities, seed=0)
    Path("mine.py").write_text(
        "def fussy(tours):\n    assert tours.shape[1] != 16\n    return tours"
    )
    settings = SETTINGS | {"mutation": "mine.fussy"}
    result = run({"instances": "town*", "runs": 3, "settings": settings}, limits=GREEDY)
    assert result.finished == 6
    assert [(each.configuration.instance, each.runs) for each in result.failures] == [("town16", 3)]


def test_a_sweep_runs_cells_as_solve_does():
    write_instance("wide.tsp", 300, seed=0)
    settings = {"split": "cells:size=60", "generations": 2}
    rows = list(run({"instances": "wide.tsp", "runs": 2, "settings": settings}).rows())
    alone = [gpuga.solve("wide.tsp", seed=seed, **settings) for seed in (1, 2)]
    assert [[row[name] for name in FACTS] for row in rows] == [
        [getattr(each, name) for name in FACTS] for each in alone
    ]
    assert (csv_rows()[0]["split"], csv_rows()[0]["population"]) == ("cells:size=60", "")


def test_a_glob_gives_its_files_in_natural_order_from_the_specs_folder(folder, monkeypatch):
    Path("maps/deep").mkdir(parents=True)
    for seed, name in enumerate(["maps/a10.tsp", "maps/a9.tsp", "maps/deep/a9.tsp", "b[1].tsp"]):
        write_instance(name, 6, seed)
    Path("spec.toml").write_text('instances = ["maps/**/*.tsp", "b[1].tsp"]')
    monkeypatch.chdir("maps")
    configurations = make_plan(spec.read_spec("../spec.toml"))[0].configurations
    assert [(configuration.instance, configuration.source) for configuration in configurations] == [
        ("maps/a9.tsp", "maps/a9.tsp"),
        ("a10", "maps/a10.tsp"),
        ("maps/deep/a9.tsp", "maps/deep/a9.tsp"),
        ("b[1]", "b[1].tsp"),
    ]
    assert names_of(f"{folder}/n*.tsp") == [("north", f"{folder}/north.tsp")]


def test_a_file_of_many_problems_numbers_them_and_leaves_out_repeats(caplog):
    square, kite = "0 0 1 0 1 1 0 1 output 1 2 3 4 1\n", "0 0 2 0 1 3 0 1 5 5\n"
    Path("lines.txt").write_text(square + square + kite)
    assert names_of({"path": "lines.txt", "name": "test"}) == [
        ("test lines 1", "lines.txt"),
        ("test lines 3", "lines.txt"),
    ]
    assert "lines.txt 1 and lines.txt 2 are the same problem. Leaving out 1 repeat" in caplog.text


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        ("*.atsp", "matches the instances *.atsp"),
        ({"path": "many.npy", "optimum": 3}, "so it cannot have an optimum"),
        ("holed.npy", "holed, problem 2:"),
        ("long.npy", "the limit is"),
    ],
)
def test_a_bad_entry_of_many_is_refused(instance, message, monkeypatch):
    monkeypatch.setattr(spec, "MOST_CONFIGURATIONS", 5)
    write_points("many.npy", 3)
    write_points("long.npy", 6)
    np.save("holed.npy", np.load("many.npy") * np.array([1, np.nan, 1])[:, None, None])
    with pytest.raises(gpuga.InputError, match=re.escape(message)):
        names_of(instance)
