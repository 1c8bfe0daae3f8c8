"""The store's format, and what it refuses."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import gpuga
from gpuga import InputError
from gpuga.settings import split
from gpuga.sweeps.spec import read_toml
from gpuga.sweeps.store import open_store
from tests.cli.running import finished
from tests.sweeps.helpers import SETTINGS, SPEC, csv_rows, run, write_spec, write_wide_instance

FORMAT_1, FORMAT_1_EAX, FORMAT_2, FORMAT_3 = (
    Path(__file__).with_name(f"format-{name}") for name in ("1", "1-eax", "2", "3")
)


def query(statement):
    with closing(sqlite3.connect("out/sweep.sqlite")) as connection, connection:
        return connection.execute(statement).fetchall()


def test_a_store_of_format_1_opens_whole():
    """The fixture is never made again: every later version must read it as it is."""
    shutil.copytree(FORMAT_1, "out")
    assert "12 runs in 4 configurations" in gpuga.report("out").scope
    result = run("out/spec.toml")
    assert result.ran == 0
    kept = csv_rows(FORMAT_1)
    assert [{key: row[key] for key in kept[0]} for row in csv_rows()] == kept
    problem = gpuga.read("out/villages.tsp")
    for row in result.rows():
        assert problem.length(row["tour"], row["open"]) == row["length"]
        assert row["history"][-1].tolist()[:2] == (row["generations"], row["length"])
        assert ("diversity" in row["history"].dtype.names) == row["diversity"]


def test_a_store_of_format_1_is_read_without_being_written_to():
    shutil.copytree(FORMAT_1, "out")
    path = Path("out/sweep.sqlite")
    path.chmod(0o444)
    result = gpuga.SweepResult(Path("out"), 12, 12, 0, [])
    assert [row["length"] for row in result.rows()] == [
        int(row["length"]) for row in csv_rows(FORMAT_1)
    ]
    assert path.read_bytes() == (FORMAT_1 / "sweep.sqlite").read_bytes()


def test_a_store_of_format_1_is_upgraded_to_be_added_to_and_keeps_every_byte_of_its_runs():
    shutil.copytree(FORMAT_1, "out")
    before, spec = query("SELECT * FROM runs"), Path("out/spec.toml")
    spec.write_text(spec.read_text().replace("runs = 3", "runs = 4"))
    assert (query("PRAGMA user_version"), run(spec).ran) == ([(1,)], 4)
    assert query("PRAGMA user_version") == [(3,)]
    kept = query("SELECT * FROM runs WHERE version = '0.1.0' AND seed < 14")
    assert kept == [(*row, None) for row in before]
    assert len(query("SELECT * FROM claims")) == 4


@pytest.mark.parametrize("fixture", [FORMAT_1, FORMAT_2])
def test_an_upgraded_store_has_the_columns_of_a_new_store(fixture):
    columns = (
        "SELECT t.name, c.* FROM sqlite_master AS t, pragma_table_info(t.name) AS c ORDER BY 1, 2"
    )
    shutil.copytree(fixture, "out")
    with open_store(Path("out"), write=True):
        upgraded = query(columns)
    shutil.rmtree("out")
    with open_store(Path("out"), write=True):
        assert query(columns) == upgraded


def test_a_store_of_format_2_is_read_as_it_is_and_upgraded_with_its_runs_and_keys():
    shutil.copytree(FORMAT_2, "out")
    runs, cells = query("SELECT * FROM runs"), query("SELECT * FROM cells")
    rows = gpuga.SweepResult(Path("out"), 2, 2, 0, []).rows()
    assert [(row["objective"], row["name"]) for row in rows] == [(None, None)] * 2
    assert Path("out/sweep.sqlite").read_bytes() == (FORMAT_2 / "sweep.sqlite").read_bytes()
    with open_store(Path("out"), write=True) as store:
        assert store.inherited() == set()  # only gpuga 0.1.0's configurations are inherited
    assert query("SELECT * FROM runs") == [(*row, None) for row in runs]
    assert query("SELECT * FROM cells") == [(*row, None, None, None) for row in cells]


def test_an_upgrade_that_fails_halfway_leaves_the_old_store():
    shutil.copytree(FORMAT_2, "out")
    query("CREATE INDEX bounds ON runs (seed)")  # takes the name of the last table to be created
    before = Path("out/sweep.sqlite").read_bytes()
    with pytest.raises(gpuga.GpugaError, match="already an index"):
        run(SPEC)
    assert Path("out/sweep.sqlite").read_bytes() == before


@pytest.mark.parametrize("batch", [True, False])
@pytest.mark.parametrize(("points", "kept"), [(2, 2), (10, 10), (1000, 201)])
def test_the_spec_sets_how_many_history_points_are_kept(points, kept, batch):
    settings = SETTINGS | {"generations": 200}
    spec = SPEC | {"history_points": points, "settings": settings, "grid": {"batch": batch}}
    for row in run(spec).rows():
        generations = row["history"]["generation"]
        assert (len(generations), generations[0], generations[-1]) == (kept, 0, 200)
        whole = gpuga.solve(row["source"], seed=row["seed"], **settings).history
        assert row["history"].tolist() == whole[generations].tolist()


def test_asking_for_more_history_points_repeats_no_run_and_says_so(caplog):
    run(SPEC | {"history_points": 5})
    assert run(SPEC | {"history_points": 5}).ran == 0
    assert "history_points" not in caplog.text
    assert run(SPEC | {"history_points": 50}).ran == 0
    assert "history_points applies only to new runs" in caplog.text


def test_a_store_of_format_3_opens_whole_with_its_names_optimum_objective_and_measure(caplog):
    """The fixture is never made again: every later version must read it as it is."""
    shutil.copytree(FORMAT_3, "out")
    stored = list(gpuga.SweepResult(Path("out"), 4, 4, 0, []).rows())
    assert [row["name"] for row in stored] == 2 * ["near the optimum"] + 2 * ["latency"]
    problem = gpuga.read("out/villages.tsp")
    for row in stored[:2]:
        assert problem.length(row["tour"]) == row["length"] >= row["optimum"] == row["target"] / 1.5
    for row in stored[2:]:
        wait = problem.distances(row["tour"][:-1], row["tour"][1:]).cumsum().sum()
        assert row["history"]["best"][-1] == row["objective"] == wait
        assert row["history"]["generation"].tolist() == [0, 1, 5, 11, 20]
        assert (row["history"]["worst"] >= row["history"]["mean"]).all()
    caplog.set_level("INFO", "gpuga")
    assert run("out/spec.toml").ran == 0
    assert ("4 already stored" in caplog.text, "Finding the optimum" in caplog.text) == (
        True,
        False,
    )
    kept = csv_rows(FORMAT_3)
    assert [{key: row[key] for key in kept[0]} for row in csv_rows()] == kept


def test_a_store_of_format_2_opens_whole_with_its_wide_tours():
    """The fixture is never made again: every later version must read it as it is."""
    shutil.copytree(FORMAT_2, "out")
    write_wide_instance("out/wide.npy")
    shutil.copy(FORMAT_1 / "villages.tsp", "out")
    result = run("out/spec.toml")
    kept = csv_rows(FORMAT_2)
    assert (result.ran, [{key: row[key] for key in kept[0]} for row in csv_rows()]) == (0, kept)
    assert [len(row["tour"]) for row in result.rows()] == [
        66_000,
        gpuga.read("out/villages.tsp").cities,
    ]
    for row in result.rows():
        assert gpuga.read(f"out/{row['source']}").length(row["tour"]) == row["length"]


@pytest.mark.slow
def test_a_tour_too_long_for_one_population_is_stored_whole():
    write_wide_instance("wide.npy")
    (row,) = run({"instances": ["wide.npy"], "runs": 1, "settings": {"generations": 0}}).rows()
    assert row["split"].startswith("cells")
    assert row["tour"] == gpuga.solve("wide.npy", generations=0, seed=1).tour


def test_a_released_store_keeps_one_population_where_cells_are_now_chosen(monkeypatch):
    """The fixture was made by gpuga 0.1.0, and is never made again."""
    monkeypatch.setattr(split, "prefer_cells", lambda *_: True)
    shutil.copytree(FORMAT_1_EAX, "out")
    shutil.copy(FORMAT_1 / "villages.tsp", "out")
    spec = read_toml(Path("out/spec.toml")) | {"instances": ["out/villages.tsp"]}
    assert [run(spec).ran, run(spec | {"runs": 3}).ran, run(spec).ran] == [0, 2, 0]
    assert {row["split"] for row in csv_rows()} == {""}
    both = spec | {"runs": 1, "grid": [{}, {"split": "none"}]}
    assert run(both).ran == 1
    assert [row["split"][:5] for row in csv_rows()] == ["cells", ""]
    # This applies only to runs of 0.1.0, so results in a new store depend on no earlier spec.
    run(both | {"grid": {"split": "none"}}, "new")
    assert run(both | {"grid": {}}, "new").ran == 1


@pytest.mark.slow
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
        (lambda: query("PRAGMA user_version = 4"), "needs a newer gpuga"),
        (lambda: query("PRAGMA application_id = 0"), "not a gpuga store"),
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
    query("UPDATE runs SET version = '0.0.1' WHERE seed = 1")
    assert run(SPEC).ran == 0
    assert "from gpuga 0.0.1" in caplog.text
    assert [row["version"] for row in csv_rows()][:2] == ["0.0.1", gpuga.__version__]


@pytest.mark.parametrize("unit", [2**56 + 1, 1e-9])
def test_lengths_come_back_exactly(unit):
    np.save("far.npy", np.random.default_rng(0).integers(50, 99, (6, 6)) * unit)
    (row,) = run({"instances": ["far.npy"], "runs": 1, "settings": SETTINGS}).rows()
    assert row["length"] == gpuga.read("far.npy").length(row["tour"])
    assert csv_rows()[0]["length"] == repr(row["length"])
