"""What `sweep` and `report` return keeps its released names, and their docstrings are true."""

import doctest

import pytest

import gpuga
from gpuga import experiments
from gpuga.reports.content import Report
from tests.reports.synthetic import SPREAD, configuration_of, sample_of, write_store
from tests.sweeps.helpers import SPEC, run


def missing(value, names):
    return [name for name in names.split() if not hasattr(value, name)]


def test_a_report_keeps_the_attribute_names_of_release_0_2_0(monkeypatch):
    monkeypatch.setattr("gpuga.reports.build.render_page", lambda *_: "")
    write_store(
        [
            sample_of(configuration_of(instance, {"selection": name}), start + SPREAD, 1, spent)
            for instance in "xy"
            for name, start, spent in (("a", 100, 100), ("b", 200, 500))
        ]
    )
    report = gpuga.report("out")
    verdict, contest = report.verdict, report.contests[0]
    (league,) = verdict.leagues
    assert (league.ruling.champion, contest.ruling.champion) == ("a", "a")
    assert (contest.measure, contest.places) == ("length", {"a": 1, "b": 2})
    assert (league.contests, league.measures) == (verdict.contests, {"length"})
    assert (league.matches[0].ahead, contest.leader.cell.instance) == ("a", "x")
    assert (verdict.ratios[contest], list(verdict.rematches)) == (5, [league])
    assert (report.standings.rows[0][0], report.standings.strong_cells) == ("a", frozenset())
    released = [
        (report, "title scope conclusion caveats summaries reproduction page best opening as_dict"),
        (verdict, "runs_needed best"),
        (league, "name labels compared complete mean_ranks mean_excesses median_excesses"),
        (contest, "name ranked pairs leader has_every_pair samples beaten unbeaten excesses"),
        (contest.ruling, "labels wins losers best favoured"),
        (contest.pairs[0], "ahead behind p corrected is_significant shorter longer effect winner"),
        (contest.leader, "seeds lengths seconds evaluations stop_reasons label mean reached ert"),
        (contest.leader.summary, "runs mean median best deviation margin quartiles"),
        (contest.leader.cell, "key source digest cities optimum settings axes label gap"),
        (report.standings, "title headers rows note text_columns strong minor"),
    ]
    assert [name for value, names in released for name in missing(value, names)] == []


def test_a_sweep_keeps_the_attribute_names_of_release_0_2_0():
    events = []
    spec = SPEC | {"instances": ["south.tsp"], "grid": {"selection": ["mine.broken"]}}
    result = run(spec, progress=events.append)
    (failure,) = result.failures
    assert (failure.cell.instance, failure.runs, failure.seed) == ("south", 3, 1)
    assert "on purpose" in failure.message
    assert missing(result, "folder total finished ran rows to_frame") == []
    assert missing(events[-1], "total finished failed seconds_left") == []


@pytest.mark.slow
@pytest.mark.usefixtures("tsplib")
def test_the_examples_that_need_tsplib_print_what_they_show(monkeypatch):
    monkeypatch.setattr("gpuga.reports.build.render_page", lambda *_: "")
    documented = (experiments.sweep, experiments.report, Report, gpuga.SweepResult)
    text = "\n".join(each.__doc__.replace("# doctest: +SKIP", "") for each in documented)
    text = text.replace(', export="figures"', "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "examples", None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert (failed, attempted > 0) == (0, True)
