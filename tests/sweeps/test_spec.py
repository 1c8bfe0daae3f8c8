"""A spec is checked whole, and expanded into configurations, before anything runs."""

import re
from pathlib import Path

import pytest

import gpuga
from gpuga import InputError
from gpuga.sweeps.spec import read_spec
from tests.sweeps.helpers import SETTINGS, SPEC, make_plan, run, write_instance, write_spec


def configurations_of(**changes):
    return make_plan(read_spec(SPEC | {"instances": ["north.tsp"]} | changes))[0].configurations


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"run": 3}, "Did you mean runs?"),
        ({"settings": {"populaton": 3}}, "Did you mean population?"),
        ({"grid": {"mutation-rate": [0.1]}}, "Did you mean mutation_rate?"),
        ({"grid": {"selection": ["sus", "tournement"]}}, "Did you mean tournament?"),
        ({"grid": {"selection": ["rank"], "selection.presure": [1]}}, "Did you mean pressure?"),
        ({"grid": {"selection": ["enhanced"], "selection.p": [0.1, -1]}}, "from 0 to 1000"),
        ({"grid": {"population.p": [1]}}, "have parameters"),
        ({"grid": {"population": [16, 1]}}, "north, population=1: population must be"),
        ({"grid": {"population": []}}, "has no values"),
        ({"grid": {"crossover": ["ox", "eax"], "mutation": "swap"}}, "does not work with"),
        ({"grid": {"metric": ["euclidean"]}}, "belongs under [settings]"),
        ({"grid": 3}, "must be a table"),
        ({"population": 16}, "belongs under [settings] or [grid]"),
        ({"settings": {"runs": 3}}, "belongs at the top"),
        ({"settings": {"device": "cpu"}}, "on the command line"),
        ({"settings": {"population": [16, 32]}}, "belongs under [grid]"),
        ({"settings": SETTINGS | {"start": 99}}, "not one of the 20 cities"),
        ({"instances": []}, "no instances"),
        ({"instances": [7]}, "an instance is a path"),
        ({"instances": ["north.tsp", "absent.tsp"]}, "no such file"),
        ({"instances": ["north.tsp", "./north.tsp"]}, "the same problem"),
        ({"history_points": 1}, "history_points must be"),
        ({"settings": {"name": "ours"}}, "belongs in a [[grid]]"),
        ({"grid": {"name": ["a", "b"]}}, "must be one piece of text"),
        (
            {"grid": [{"name": "a", "population": n} for n in (8, 12)]},
            "several settings are called",
        ),
        ({"grid": [{"name": "sus"}, {"selection": "sus"}]}, "several settings are called 'sus'"),
        ({"grid": {"target_gap": 5}}, "north: target_gap needs the optimum"),
        ({"grid": {"target_gap": -1}}, "target_gap must be"),
        ({"grid": {"target_gap": 5, "target": 9}}, "Give only one"),
        ({"runs": 0}, "runs must be"),
        ({"seed": 2**63 - 2}, "seed + runs - 1 must be"),
        ({"runs": 250_001}, "1,000,004 runs"),
        ({"grid": dict.fromkeys(("stall", "target", "population"), range(2, 2000))}, "the limit"),
        ({"grid": {"selection": [lambda lengths: 1 / lengths]}}, "Define it with def"),
    ],
)
def test_a_bad_spec_is_refused_before_anything_is_written(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        run(SPEC | changes)
    assert not Path("out").exists()


@pytest.mark.parametrize("text", [b"runs = ", b"\xff\xfe", b"runs = " + b"[" * 5000])
def test_a_file_that_is_not_toml_is_refused(text):
    Path("spec.toml").write_bytes(text)
    with pytest.raises(InputError, match="not valid TOML"):
        read_spec("spec.toml")


def test_a_parameter_axis_applies_to_the_operators_that_have_it():
    configurations = configurations_of(
        grid={"selection": ["sus", "enhanced:probe=true"], "selection.p": [0.01, 0.3]}
    )
    assert [configuration.settings["selection"] for configuration in configurations] == [
        "sus",
        "enhanced:p=0.01,probe=true",
        "enhanced:p=0.3,probe=true",
    ]
    assert [configuration.label for configuration in configurations][:2] == [
        "sus",
        "enhanced:probe=true, p=0.01",
    ]


def test_a_parameter_axis_reaches_a_default_operator_and_needs_no_quotes():
    Path("spec.toml").write_text(
        'instances = ["north.tsp"]\n[settings]\ncrossover = "ox"\n[grid]\nselection.k = [3, 5]'
    )
    plan, _ = make_plan(read_spec("spec.toml"))
    assert [configuration.settings["selection"] for configuration in plan.configurations] == [
        "tournament:k=3",
        "tournament:k=5",
    ]


def test_several_grids_are_joined_and_a_setting_spelt_twice_runs_once():
    grids = [
        {"selection": ["tournament", "sus"], "population": 8},
        {"selection": ["tournament:k=2"], "population": [8, 12]},
    ]
    assert [configuration.label for configuration in configurations_of(grid=grids)] == [
        "tournament, population=8",
        "sus, population=8",
        "tournament:k=2, population=12",
    ]


def test_paths_and_selectors_are_found_beside_the_spec(folder, monkeypatch):
    write_spec(SPEC | {"grid": {"selection": ["mine.by_power"], "selection.power": [1, 2]}})
    (folder / "elsewhere").mkdir()
    monkeypatch.chdir(folder / "elsewhere")
    plan, _ = make_plan(read_spec("../spec.toml"))
    assert [
        (configuration.instance, configuration.settings["selection"])
        for configuration in plan.configurations
    ] == [
        (instance, f"mine.by_power:power={power}")
        for instance in ("north", "south")
        for power in (1, 2)
    ]


def test_instances_that_share_a_name_go_by_their_paths():
    write_instance("other.tsp", 9, seed=3, name="north")
    instances = ["north.tsp", "other.tsp", {"path": "south.tsp", "name": "S", "optimum": 5}]
    configurations = configurations_of(instances=instances, grid={})
    assert [
        (configuration.instance, configuration.optimum) for configuration in configurations
    ] == [
        ("north.tsp", None),
        ("other.tsp", None),
        ("S", 5),
    ]


def test_a_named_grid_labels_its_settings_and_leaves_their_keys_alone():
    grids = [{"selection": "sus", "population": 8}, {"selection": "rank", "population": [8, 12]}]
    named = configurations_of(grid=[grids[0] | {"name": "baseline"}, grids[1] | {"name": "ours"}])
    labels = [configuration.label for configuration in named]
    assert labels == ["baseline", "ours, population=8", "ours, population=12"]
    assert [each.key for each in named] == [each.key for each in configurations_of(grid=grids)]


def test_a_setting_with_two_spellings_keeps_its_first_name(caplog):
    grids = [{"population": [8, 12]}, *({"name": name, "population": 8} for name in "ab")]
    assert [each.label for each in configurations_of(grid=grids)] == ["a", "population=12"]
    assert "b is left out: it repeats another setting" in caplog.text


def test_a_target_gap_stops_each_run_as_solve_does_at_that_instances_target():
    optima = {"north.tsp": 4000, "south.tsp": 3000}
    instances = [{"path": path, "optimum": optimum} for path, optimum in optima.items()]
    rows = list(run(SPEC | {"instances": instances, "grid": {"target_gap": [10, 100]}}).rows())
    assert [row["target"] for row in rows[::3]] == [4400, 8000, 3300, 6000]
    assert {row["stop_reason"] for row in rows} == {"target", "generations"}
    for row in rows:
        alone = gpuga.solve(row["source"], seed=row["seed"], target=row["target"], **SETTINGS)
        assert (row["tour"], row["evaluations"]) == (alone.tour, alone.evaluations)
        assert (row["stop_reason"] == "target") == (row["gap"] <= row["target_gap"])


def test_a_target_gap_does_not_take_a_closed_tours_optimum_for_a_path():
    instances = [{"path": "north.tsp", "optimum": 4000}]
    with pytest.raises(InputError, match="target_gap needs the optimum"):
        configurations_of(instances=instances, grid={"target_gap": 5, "open": True})
