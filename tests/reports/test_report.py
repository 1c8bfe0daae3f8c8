"""The page, the terminal's tables and the CSV, from real sweeps."""

import json
import os
import sys
from base64 import b64decode
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import gpuga
from gpuga.reports.curves import TARGET_GAPS, curve_of, first_hits, read_traces
from gpuga.sweeps.store import open_store
from tests.cli.running import gpuga as command
from tests.reports.synthetic import SPREAD, configuration_of, sample_of, samples_on, write_store
from tests.sweeps.helpers import SETTINGS, SPEC, csv_rows, run, write_instance


class Page(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], []
        self.feed(Path("out/report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())

    def charts(self):
        """The text in each picture, which must be well-formed."""
        pictures = [each.partition(",")[2] for each in self.addresses if each.startswith("data:")]
        return [" ".join(ElementTree.fromstring(b64decode(svg)).itertext()) for svg in pictures]


@pytest.mark.slow
def test_the_page_stands_alone_and_shows_what_the_rows_hold():
    grid = {"selection": ["tournament", "sus"], "population": [8, 24]}
    instances = [{"path": "north.tsp", "optimum": 4000}, "south.tsp"]
    rows = list(run(SPEC | {"instances": instances, "grid": grid}).rows())
    printed = command("report", "out").stdout
    page = Page()
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert not page.tags & {"script", "link", "iframe"}
    assert [chart.count("tournament") for chart in page.charts()] == [2, 2, 1, 1] + [2, 2] * 2
    assert page.texts.index("Conclusion") < page.texts.index("Mean ranks across 2 instances")
    lengths = [row["length"] for row in rows[:3]]
    figures = [
        f"{value:,.1f}" for value in (np.mean(lengths), np.std(lengths, ddof=1), min(lengths))
    ]
    gap = np.mean([row["gap"] for row in rows[:3]])
    margin = 4.302653 * np.std(lengths, ddof=1) / 3**0.5 / 40  # Student's t for 2 degrees
    for figure in [*figures, f"{gap:.2f} ± {margin:.2f}"]:
        assert figure in page.texts
        assert figure in printed


def test_names_from_files_stay_text():
    name = "=1+1<script>alert(1)</script>[bold]$\\frac$\x1b[2J"
    write_instance("north.tsp", 8, seed=1, name=name)
    Path("$x^$<b>.tour").write_text("TOUR_SECTION\n1 2 3 4 5 6 7 8 -1\n")
    Path("plain.tour").write_text("TOUR_SECTION\n2 1 3 4 5 6 7 8 -1\n")
    grid = {"initial": ["$x^$<b>.tour", "plain.tour"]}
    run(SPEC | {"instances": ["north.tsp"], "title": "<b>&", "grid": grid})
    printed = command("report", "out").stdout
    page = Page()
    assert csv_rows()[0]["instance"] == "'" + name.replace("\x1b", "")
    assert not page.tags & {"script", "b"}
    assert name in page.texts
    assert all("$x^$<b>.tour" in chart for chart in page.charts())
    assert name.replace("\x1b", "\\x1b") in printed


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("runs", [1, 5])
def test_a_report_copes_with_identical_results_of_no_length(runs):
    np.save("flat.npy", np.zeros((5, 5)))
    grid = {"population": [4, 8, 12]}
    settings = {"crossover": "ox", "generations": 0}
    run({"instances": ["flat.npy"], "runs": runs, "settings": settings, "grid": grid})
    conclusion = gpuga.report("out").conclusion
    assert "no significant difference" in conclusion[0]
    assert "every run of every setting ended at 0" in conclusion[-1]
    assert not {"nan", "inf"} & set(" ".join(Page().texts).split())


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_a_page_copes_with_a_target_that_some_settings_and_instances_never_reach():
    axes = [{"selection": name, "population": size} for name in "ab" for size in (4, 8)]
    samples = [
        sample_of(configuration_of(x, each, target=99), 99 + SPREAD, 1, 50 + SPREAD, reason)
        for x in "xy"
        for each in axes
        for reason in ["target" if (x, each["selection"]) == ("x", "a") else "generations"]
    ]
    write_store(samples)
    report = gpuga.report("out")
    assert report.best == ["a, population=4", "a, population=8"]
    assert "Infinity" not in json.dumps(report.as_dict())
    assert not {"nan", "inf"} & set(" ".join([*Page().texts, *Page().charts()]).split())


def test_a_report_says_when_runs_are_missing():
    run(SPEC | {"grid": {"selection": ["mine.broken"]}})
    report = gpuga.report("out")
    assert "No run has finished" in report.conclusion[0]
    assert "Only 0 of 6 runs finished" in report.caveats[0]


def test_a_curve_holds_a_run_that_stopped_early_at_its_last_length():
    settings = SETTINGS | {"stall": 2}
    run({"instances": ["north.tsp"], "runs": 5, "settings": settings})
    histories = [gpuga.solve("north.tsp", seed=k, **settings).history["best"] for k in range(1, 6)]
    longest = max(map(len, histories))
    ordered = np.sort(
        [np.pad(each, (0, longest - len(each)), "edge") for each in histories], axis=0
    )
    with open_store(Path("out")) as store:
        curve = curve_of(read_traces(store, store.plan.configurations[0]), "generations")
    assert np.array_equal([curve.low, curve.median, curve.high], ordered[1:4])


def test_lengths_at_a_budget_are_those_of_runs_that_stop_there():
    grid = {"population": [8, 32]}
    spec = SPEC | {"instances": ["north.tsp"], "grid": grid}
    budget = next(run(spec).rows())["evaluations"]
    stopped = run(spec | {"settings": SETTINGS | {"evaluations": budget}}, "stopped").to_frame()
    (comparison,) = gpuga.report("out").as_dict()["equal_evaluations"]["contests"]
    means = {each["label"]: each["mean"] for each in comparison["settings"]}
    expected = stopped.groupby("population")["length"].mean()
    assert means == pytest.approx({f"population={size}": expected[size] for size in (8, 32)})


def test_a_target_is_reached_when_a_run_that_stops_at_it_does():
    run({"instances": ["north.tsp"], "runs": 1, "settings": SETTINGS})
    with open_store(Path("out")) as store:
        hits = first_hits(read_traces(store, store.plan.configurations[0]), 4000)
    targets = 4000 * (1 + TARGET_GAPS)
    runs = [gpuga.solve("north.tsp", seed=1, target=each, **SETTINGS) for each in targets]
    assert list(hits) == [r.evaluations if r.stop_reason == "target" else np.inf for r in runs]
    assert len(set(hits)) > 2


def test_json_has_a_comparison_for_each_problem_with_its_measure():
    grids = [{"open": [False, True]}, {"target": [10**6]}]
    run(SPEC | {"instances": ["north.tsp"], "grid": grids})
    found = json.loads(command("report", "out", "--json").stdout)
    assert (found["best"], found["caveats"], type(found["conclusion"])) == ([], [], list)
    assert [(each["instance"], each["measure"], each["best"]) for each in found["contests"]] == [
        ("north", "length", ["open=false"]),
        ("north", "length", ["open=true"]),
        ("north", "evaluations", ["target=1000000"]),
    ]


def test_a_read_only_folder_still_gets_its_report_printed(monkeypatch):
    write_store(samples_on("x", a=100 + SPREAD, b=200 + SPREAD))

    def refuse(path, *_, **__):
        raise PermissionError(13, os.strerror(13), path)

    monkeypatch.setattr(Path, "touch", refuse)  # permissions would not stop root
    outcome = command("report", "out")
    assert "“a” gives significantly shorter tours" in outcome.stdout
    assert "Could not write the page" in outcome.stderr
    assert not Path("out/report.html").exists()


def test_a_narrow_terminal_gives_up_minor_columns_and_keeps_labels_whole(monkeypatch):
    monkeypatch.setattr(sys.modules["gpuga.cli.report"], "UNWRAPPED_WIDTH", 70)
    monkeypatch.setattr("gpuga.reports.build.render_page", lambda *_: "")
    write_store(samples_on("x", a_long_module_name=10**6 + SPREAD, b=2 * 10**6 + SPREAD))
    *_, header, _, first, _, _ = command("report", "out").stdout.splitlines()
    assert ("median" in header, "seconds" in header, len(header) <= 70) == (True, False, True)
    assert first.startswith("a_long_module_name ")


@pytest.mark.slow
def test_many_instances_leave_the_page_and_the_notebook_short():
    lengths = {"a": 100 + SPREAD[:2], "b": 200 + SPREAD[:2]}
    write_store([sample for k in range(300) for sample in samples_on(f"<i>{k}", **lengths)])
    report = gpuga.report("out")
    assert (report.best, len(report.summaries), len(Page().charts())) == (["a"], 300, 10)
    assert "<i>299" in Page().texts
    assert max(len(repr(report)), len(report._repr_html_())) < 2000
    assert report.conclusion[0] in repr(report)


@pytest.mark.slow
def test_a_sweep_in_cells_has_a_report():
    grid = {"split": ["none", "cells:size=16"]}
    spec = {"instances": ["north.tsp"], "runs": 2, "settings": {"generations": 2}, "grid": grid}
    gpuga.sweep(spec, "out")
    assert "cells:size=16" in gpuga.report("out").page.read_text()


def test_one_target_gap_pools_instances_whose_targets_differ(monkeypatch):
    monkeypatch.setattr("gpuga.reports.build.render_page", lambda *_: "")
    instances = [{"path": "north.tsp", "optimum": 4000}, {"path": "south.tsp", "optimum": 3000}]
    grids = [{"name": name, "selection": name, "target_gap": 150} for name in ("rank", "sus")]
    run(SPEC | {"instances": instances, "grid": [*grids, {"target": 1}]})
    found = gpuga.report("out").as_dict()
    (overall,) = found["overall"]
    assert set(overall["mean_ranks"]) == {"rank", "sus"}
    assert [each["measure"] for each in found["contests"]] == ["evaluations"] * 2 + ["length"] * 2
    assert [row["name"] for row in csv_rows()[:9:3]] == ["rank", "sus", ""]


def test_diversity_is_charted_for_the_settings_that_record_it():
    grids = [{"name": "counted", "diversity": True}, {"name": "plain", "population": 8}]
    run(SPEC | {"instances": ["south.tsp"], "grid": grids})
    gpuga.report("out")
    (chart,) = (
        chart for chart in Page().charts() if "diversity" in chart and "generation" in chart
    )
    assert ("counted" in chart, "plain" in chart) == (True, False)
