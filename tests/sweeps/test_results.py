"""What a sweep hands back: rows, a frame, a notebook's table and the CSV."""

from pathlib import Path

import numpy as np
import pandas

from gpuga.sweeps import database, store
from tests.sweeps.helpers import SETTINGS, SPEC, csv_rows, run


def test_half_read_rows_do_not_hold_up_a_sweep(monkeypatch):
    monkeypatch.setattr(database, "BUSY_TIMEOUT_SECONDS", 0.1)
    monkeypatch.setattr(store, "PAGE_RUNS", 2)
    rows = run(SPEC).rows()
    first = next(rows)
    assert run(SPEC | {"runs": 4}).ran == 4
    assert [row["seed"] for row in (first, *rows)] == [1, 2, 3] * 4


def test_the_frame_holds_the_csv():
    frame = run(SPEC).to_frame()
    written = pandas.read_csv("out/results.csv")
    assert list(frame) == list(written)
    for column in ("instance", "selection", "seed", "length", "evaluations"):
        assert frame[column].tolist() == written[column].tolist()


def test_arrays_and_ranges_make_the_same_configurations_as_lists():
    run(SPEC | {"grid": {"population": [8, 12], "mutation_rate": [0.1, 0.5]}})
    grid = {"population": range(8, 13, 4), "mutation_rate": np.array([0.1, 0.5], np.float32)}
    assert run(SPEC | {"grid": grid}).ran == 0
    assert run(SPEC | {"grid": grid | {"population": np.array([8, 12])}}).ran == 0


def test_a_notebook_gets_a_short_table():
    instances = [{"path": "south.tsp", "name": "<b>"}]
    shown = run(SPEC | {"instances": instances, "grid": {"population": range(4, 24)}})._repr_html_()
    assert (shown.count("<tr>"), "8 more rows" in shown, "<b>" in shown) == (13, True, False)


def test_escape_codes_stay_out_of_the_csv():
    run(SPEC | {"instances": [{"path": "south.tsp", "name": "\x1b[31m=red\x1b[0m\x07\x9b"}]})
    assert {row["instance"] for row in csv_rows()} == {"'=red"}


def test_an_instance_takes_the_options_of_read():
    Path("two.csv").write_text("a,b,x,y\n0,0,0,0\n1,0,3,0\n1,1,3,4\n0,1,0,4\n")
    instances = [{"path": "two.csv", "columns": ["x", "y"], "revisit": False}]
    run({"instances": instances, "runs": 1, "settings": SETTINGS | {"metric": "manhattan"}})
    (row,) = csv_rows()
    assert (float(row["length"]), row["columns"], row["revisit"]) == (14, "x,y", "")
