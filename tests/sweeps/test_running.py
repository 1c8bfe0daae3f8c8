"""A sweep in this process: its rows, what it runs again, and what fails."""

import gc
import json
import sys
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import gpuga
from gpuga.sweeps import backlog
from tests.cli.running import gpuga as command
from tests.sweeps.helpers import (
    GREEDY,
    HURRIED,
    SETTINGS,
    SPEC,
    answers,
    csv_rows,
    run,
    write_instance,
    write_spec,
)

FLAG_COLUMNS = (
    *("selection", "crossover", "mutation", "survival", "local_search", "population"),
    *("crossover_rate", "mutation_rate", "generations", "target", "stall", "start", "end", "seed"),
)


def test_solve_gives_each_row_from_its_columns():
    grids = [
        {"selection": ["enhanced", "mine.by_power"], "selection.p": [0.05, 0.5]},
        {"stall": [3], "start": [2], "end": [5]},
        {"target": [5000]},
    ]
    run(SPEC | {"seed": 7, "runs": 2, "grid": grids})
    rows = csv_rows()
    assert [row["seed"] for row in rows] == ["7", "8"] * 10
    for row in rows:
        flags = [f"--{key.replace('_', '-')}={row[key]}" for key in FLAG_COLUMNS if row[key]]
        solved = json.loads(command("solve", row["source"], *flags, "--json").stdout)
        assert (solved["length"], solved["evaluations"]) == (
            int(row["length"]),
            int(row["evaluations"]),
        )


def test_the_store_keeps_the_tour_and_a_thinned_history():
    settings = SETTINGS | {"generations": 400, "diversity": True}
    (row,) = run({"instances": ["north.tsp"], "runs": 1, "settings": settings}).rows()
    alone = gpuga.solve("north.tsp", seed=1, **settings)
    kept = row["history"]["generation"]
    assert row["tour"] == alone.tour
    assert (kept[0], kept[-1]) == (0, 400)
    assert 32 < len(kept) <= 64
    assert row["history"].tolist() == alone.history[kept].tolist()


def test_only_what_is_missing_is_run_as_the_spec_grows():
    assert run(SPEC).ran == 12
    first = csv_rows()
    assert run(SPEC).ran == 0
    grown = SPEC | {"runs": 5, "grid": {"selection": ["sus", "tournament:k=2", "enhanced:p=0.1"]}}
    assert run(grown).ran == 30 - 12
    assert all(row in csv_rows() for row in first)  # their seconds too, so they were not run again
    run(grown, "fresh")
    assert answers() == answers("fresh")


@pytest.mark.parametrize("change", ["instance", "setting", "selector"])
def test_old_runs_are_set_aside_when_what_they_came_from_changes(change, caplog):
    spec = SPEC | {"instances": ["north.tsp"], "grid": {"selection": ["mine.by_power"]}}
    run(spec)
    if change == "instance":
        write_instance("north.tsp", 20, seed=9)
    elif change == "setting":
        spec["settings"] = SETTINGS | {"mutation_rate": 0.5}
    else:
        Path("mine.py").write_text(Path("mine.py").read_text().replace("power=4", "power=40"))
        del sys.modules["mine"]
    assert run(spec).ran == 3
    assert "3 runs of other instances, settings or seeds" in caplog.text
    run(spec, "fresh")
    assert answers() == answers("fresh")


def test_runs_that_were_set_aside_come_back_with_their_spec():
    run(SPEC)
    before = csv_rows()
    run(SPEC | {"settings": SETTINGS | {"population": 8}})
    assert run(SPEC).ran == 0
    assert csv_rows() == before


def test_a_failing_cell_is_reported_and_the_others_finish():
    grid = {"selection": ["mine.broken", "sus"]}
    spec = write_spec(SPEC | {"instances": ["north.tsp"], "grid": grid})
    outcome = command("sweep", spec, "--out", "out", code=1)
    assert "north, mine.broken: 3 runs failed" in outcome.stderr
    assert "ZeroDivisionError: on purpose" in Path("out/report.html").read_text()
    assert [row["selection"] for row in csv_rows()] == ["sus"] * 3
    assert [failure.runs for failure in run(spec).failures] == [3]  # tried again, and counted once


def test_an_infeasible_run_does_not_take_its_batch_with_it():
    """With no search to speak of, about half of the runs end on a forbidden edge."""
    distances = np.random.default_rng(0).integers(1, 99, (8, 8)).astype(float)
    distances[range(8), np.roll(range(8), 1)] = np.inf
    np.save("roads.npy", distances)
    settings = {"crossover": "ox", "population": 2, "generations": 0}
    expected = {}
    for seed in range(1, 41):
        try:
            expected[seed] = gpuga.solve("roads.npy", seed=seed, **settings).length
        except gpuga.GpugaError:
            continue
    result = run({"instances": ["roads.npy"], "runs": 40, "settings": settings})
    assert 0 < len(expected) < 40
    assert {row["seed"]: row["length"] for row in result.rows()} == expected
    assert [failure.runs for failure in result.failures] == [40 - len(expected)]


def test_a_run_with_a_time_limit_gets_the_whole_of_it():
    settings = {"crossover": "ox", "population": 16, "time_limit": 0.02}
    rows = list(run({"instances": ["north.tsp"], "runs": 4, "settings": settings}).rows())
    assert [row["stop_reason"] for row in rows] == ["time"] * 4
    assert min(row["seconds"] for row in rows) >= 0.02


@pytest.mark.parametrize("batch", [True, False])
def test_runs_are_batched_unless_the_spec_says_not(batch):
    seen = []
    spec = {"instances": ["north.tsp"], "runs": 6, "settings": SETTINGS | {"batch": batch}}
    run(spec, progress=seen.append, threads=2, device="cpu")
    assert (seen[0].finished, seen[-1].finished, seen[-1].seconds_left) == (0, 6, 0)
    assert set(np.diff([each.finished for each in seen])) - {0} <= ({2, 4} if batch else {1})


def test_batches_that_overrun_are_given_up_for_single_runs_with_the_same_answers(monkeypatch):
    monkeypatch.setattr(backlog, "PROGRESS_INTERVAL_SECONDS", float("inf"))
    spec = SPEC | {"instances": ["north.tsp"]}
    seen = []
    run(spec, limits=HURRIED, progress=seen.append, threads=2, device="cpu")
    assert np.diff([each.finished for each in seen]).tolist() == [0, 1, 1, 1] * 2
    assert not Path("out/checkpoints").exists()
    run(spec, "plain")
    assert answers() == answers("plain")


def test_progress_is_shown_within_a_long_batch_and_its_errors_are_the_callers(monkeypatch):
    def complain(progress):
        if progress.seconds_left is not None:
            raise LookupError(progress.finished)

    monkeypatch.setattr(backlog, "PROGRESS_INTERVAL_SECONDS", 0)
    with pytest.raises(LookupError, match="0"):
        run(SPEC, progress=complain)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_runs_finished():
    held = {}
    settings = {"crossover": "ox", "population": 4, "generations": 2}
    spec = {"instances": ["south.tsp"], "runs": 300, "settings": settings}
    run(spec)  # loads all that a sweep needs
    threads = set(threading.enumerate())

    def note(progress):
        gc.collect()
        held[progress.finished] = tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        grid = {"mutation_rate": [0.11, 0.2, 0.3, 0.4]}
        run(spec | {"grid": grid}, limits=GREEDY, progress=note)
    finally:
        tracemalloc.stop()
    one_history = 3 * 24 + sys.getsizeof(np.zeros(0))
    assert held[1200] - held[300] < 900 * one_history
    assert set(threading.enumerate()) <= threads


def test_sweep_from_python_leaves_the_store_the_rows_and_the_page():
    result = gpuga.sweep({"instances": ["south.tsp"], "runs": 2, "settings": SETTINGS}, "deep/out")
    assert (result.total, result.finished, result.failures) == (2, 2, [])
    assert {"sweep.sqlite", "results.csv", "report.html"} <= {
        path.name for path in result.folder.iterdir()
    }


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "north.tsp"], "cannot make the folder"),
        (["--out", "out", "--workers", "0"], "workers must be"),
        (["--out", "out", "--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], "just one"),
        (["--out", "out", "--device", "gpu"], "device must be"),
    ],
)
def test_bad_flags_are_refused(flags, message):
    assert message in command("sweep", write_spec(SPEC), *flags, code=2).stderr
