"""The store's format, and what it refuses."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import gpuga
from gpuga import InputError
from gpuga.sweeps.store import open_store
from tests.cli.running import finished
from tests.sweeps.helpers import SETTINGS, SPEC, csv_rows, run, write_spec

FORMAT_1 = Path(__file__).with_name("format-1")


def change(statement):
    with closing(sqlite3.connect("out/sweep.sqlite")) as connection, connection:
        connection.execute(statement)


def test_a_store_of_format_1_opens_whole():
    """The fixture is never made again: every later version must read it as it is."""
    shutil.copytree(FORMAT_1, "out")
    assert "12 runs in 4 cells" in gpuga.report("out").scope
    result = run("out/spec.toml")
    assert result.ran == 0
    kept = csv_rows(FORMAT_1)
    assert [{key: row[key] for key in kept[0]} for row in csv_rows()] == kept
    problem = gpuga.read("out/villages.tsp")
    for row in result.rows():
        assert problem.length(row["tour"], row["open"]) == row["length"]
        assert row["history"][-1].tolist()[:2] == (row["generations"], row["length"])
        assert ("diversity" in row["history"].dtype.names) == row["diversity"]


def test_a_store_of_format_1_can_be_added_to():
    shutil.copytree(FORMAT_1, "out")
    spec = Path("out/spec.toml")
    spec.write_text(spec.read_text().replace("runs = 3", "runs = 4"))
    assert run(spec).ran == 4


def test_a_second_writer_is_refused_and_a_reader_is_not():
    run(SPEC)
    with open_store(Path("out"), write=True):
        with pytest.raises(InputError, match="another sweep"):
            run(SPEC)
        other = finished("sweep", write_spec(SPEC), "--out", "out")
        with open_store(Path("out")) as reader:
            assert reader.count_all() == 12
    assert (other.returncode, "another sweep" in other.stderr) == (2, True)
    assert run(SPEC).ran == 0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda: change("PRAGMA user_version = 3"), "needs a newer gpuga"),
        (lambda: change("PRAGMA application_id = 0"), "not a gpuga store"),
        (lambda: Path("out/sweep.sqlite").write_text("notes " * 100), "is damaged"),
    ],
)
def test_a_store_that_cannot_be_read_is_left_as_it_is(spoil, message):
    run(SPEC)
    spoil()
    before = Path("out/sweep.sqlite").read_bytes()
    for use in (lambda: run(SPEC), lambda: gpuga.report("out")):
        with pytest.raises(InputError, match=message):
            use()
    assert Path("out/sweep.sqlite").read_bytes() == before


def test_a_folder_with_no_store_has_no_report():
    with pytest.raises(InputError, match=r"holds no sweep\.sqlite"):
        gpuga.report(".")


def test_runs_of_another_version_are_kept_and_pointed_out(caplog):
    run(SPEC)
    change("UPDATE runs SET version = '0.0.1' WHERE seed = 1")
    assert run(SPEC).ran == 0
    assert "from gpuga 0.0.1" in caplog.text
    assert [row["version"] for row in csv_rows()][:2] == ["0.0.1", gpuga.__version__]


@pytest.mark.parametrize("unit", [2**56 + 1, 1e-9])
def test_lengths_come_back_exactly(unit):
    np.save("far.npy", np.random.default_rng(0).integers(50, 99, (6, 6)) * unit)
    (row,) = run({"instances": ["far.npy"], "runs": 1, "settings": SETTINGS}).rows()
    assert row["length"] == gpuga.read("far.npy").length(row["tour"])
    assert csv_rows()[0]["length"] == repr(row["length"])
