"""The words that a report opens with, for results whose meaning is known."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from gpuga.reports.build import build_report
from gpuga.reports.conclusion import conclude, find_caveats
from gpuga.reports.result_tables import summary_table
from gpuga.sweeps.store import open_store
from tests.reports.synthetic import (
    SPREAD,
    analysis_of,
    configuration_of,
    sample_of,
    samples_on,
    target_samples_on,
)

SHORT, NEARLY, LONG = 100 + SPREAD, 100.5 + SPREAD, 200 + SPREAD


def on_each(instances, **lengths):
    return [sample for instance in instances for sample in samples_on(instance, **lengths)]


@pytest.mark.parametrize(
    ("samples", "headline", "best"),
    [
        ([], "No run has finished", ""),
        (samples_on("x", a=SHORT), "nothing to compare", ""),
        (samples_on("x", a=LONG, b=SHORT), "“b” gives significantly shorter tours than “a”", "b"),
        (samples_on("x", a=LONG, b=SHORT, c=LONG), "than every other setting on x", "b"),
        (samples_on("x", a=SHORT, b=NEARLY), "no significant difference", ""),
        (samples_on("x", a=[5] * 9, b=[5] * 9), "no significant difference", ""),
        (
            samples_on("x", a=SHORT, b=NEARLY, c=LONG),
            "“a” leads on x. “b” is not separated from it.",
            "ab",
        ),
        (
            on_each("x", a=SHORT, b=LONG) + on_each("y", a=LONG, b=SHORT),
            "depends on the instance",
            "",
        ),
        (
            on_each("vwx", a=SHORT, b=LONG) + on_each("y", a=LONG, b=SHORT),
            "over the 4 instances. Taking the instances singly, the leader is beaten on y.",
            "a",
        ),
        (
            on_each("x", a=SHORT, b=LONG) + on_each("tuvw", a=NEARLY + 0.6, b=SHORT),
            "as a whole, though they differ on x.",
            "",
        ),
        (on_each("stuvwxyz", a=[1], b=[2]), "shorter tours than “b” over the 8 instances", "a"),
        (
            target_samples_on("x", a=500 + SPREAD, b=50 + SPREAD),
            "“b” needs significantly fewer",
            "b",
        ),
        # The quicker successes do not make up for the failures.
        (
            target_samples_on("x", a=[20, 1000] * 15, b=[90, 110] * 15),
            "“b” needs significantly",
            "b",
        ),
        (target_samples_on("x", a=[1000] * 9, b=[990] * 9), "“b” needs significantly fewer", "b"),
    ],
)
def test_the_headline(samples, headline, best):
    analysis = analysis_of(samples)
    assert headline in conclude(analysis)[0]
    assert analysis.best == list(best)


@pytest.mark.parametrize(
    ("samples", "leader"),
    [
        ([], None),
        (samples_on("x", a=SHORT), None),
        (samples_on("x", a=SHORT, b=NEARLY), None),
        (samples_on("x", a=NEARLY, b=SHORT, c=LONG), "b"),
        (samples_on("x", a=SHORT, b=SHORT, c=LONG), None),
        (on_each("xy", a=SHORT, b=SHORT, c=LONG), None),
        # The tests use ranks, so one outlier does not cost "a" the lead.
        (samples_on("x", a=[*SHORT[:-1], 190], b=SHORT + 2, c=LONG), "a"),
        # Equal mean ranks are decided by the mean excess over each instance's lowest mean.
        (on_each("x", a=SHORT, b=NEARLY, c=LONG) + on_each("y", a=SHORT + 1, b=SHORT, c=LONG), "b"),
        (target_samples_on("x", a=51 + SPREAD, b=50 + SPREAD, c=500 + SPREAD), "b"),
    ],
)
def test_the_leader(samples, leader):
    assert analysis_of(samples).leader == leader


def test_an_exact_tie_for_the_lead_is_called_a_tie():
    headline = conclude(analysis_of(samples_on("x", a=[5] * 9, b=[5] * 9, c=LONG)))[0]
    assert headline == "“a” and “b” tie for the lead on x. 1 other setting is significantly beaten."


def test_a_bad_setting_that_is_too_noisy_to_beat_is_not_called_best():
    analysis = analysis_of(samples_on("x", good=SHORT, fair=LONG, erratic=[1] * 4 + [900] * 6))
    assert (analysis.best, analysis.leader) == (["good", "erratic"], "good")
    assert conclude(analysis)[0].startswith("“good” leads on x. “erratic” is not separated from it")
    assert "best" not in " ".join(conclude(analysis))
    verdicts = [row[-1] for row in summary_table(analysis.comparisons[0]).rows]
    assert verdicts == ["leader", "beaten", "not separated"]


def report_on(case):
    shutil.copytree(Path(__file__).with_name("misread") / case, "out")
    with open_store(Path("out")) as store:
        return build_report(store, Path("out"), evaluate=None)


def test_two_wild_runs_spoil_a_mean_and_not_the_verdict():
    report = report_on("outliers")
    assert report.best == report.as_dict()["contests"][0]["best"] == ["sus"]
    assert "“roulette” has the shorter mean" in report.conclusion[1]
    assert "Its median is 1,288.5 against 1,396.5" in report.conclusion[1]


def test_one_win_does_not_hide_five_losses():
    report = report_on("headline")
    assert report.best == ["sus", "roulette"]
    assert report.conclusion[0].endswith("one of the leaders is beaten on gr17.")


def test_three_tied_runs_a_side_are_too_few():
    report = report_on("ties")
    assert (report.best, report.comparisons[0].pairs[0].p) == ([], pytest.approx(0.1))
    assert report.conclusion[1].endswith("could not show a difference. That would take 4.")


def test_frequent_small_wins_are_set_beside_a_large_loss():
    samples = on_each("vwx", a=SHORT, b=SHORT + 10) + on_each("y", a=LONG, b=SHORT)
    assert (
        "The means and the ranks disagree over the instances" in conclude(analysis_of(samples))[1]
    )


def test_many_instances_are_counted_and_not_described_one_by_one():
    samples = on_each("abcdefghijkl", a=SHORT, b=SHORT)
    samples += on_each("z", a=[*SHORT, *SHORT, 10**6], b=LONG)
    assert conclude(analysis_of(samples))[1:] == [
        "Taken singly, settings differ on 1 of the 13 problems.",
        "The means and the ranks disagree on z; see the medians.",
    ]


def test_failures_count_towards_the_ert():
    (comparison,) = analysis_of(
        target_samples_on("x", a=[100, 300, 1000, 1000], b=[1000] * 4)
    ).comparisons
    assert [row[:5] for row in summary_table(comparison).rows] == [
        ["a", "4", "50.0", "1,200", "200"],
        ["b", "4", "0.0", "∞", "–"],
    ]


def test_a_target_that_no_run_reached_leaves_the_lengths():
    configurations = [configuration_of("x", {"selection": name}, target=1) for name in "ab"]
    analysis = analysis_of(
        [sample_of(configurations[0], LONG), sample_of(configurations[1], SHORT)]
    )
    assert (analysis.comparisons[0].criterion, analysis.best) == ("length", ["b"])
    assert "no run reached the target" in conclude(analysis)[1]


@pytest.mark.parametrize("axis", ["open", "start", "end", "target", "target_gap", "metric"])
def test_different_problems_are_not_compared(axis):
    samples = [
        sample_of(configuration_of("x", {"selection": name, axis: value}), lengths + 1000 * value)
        for value, order in ((1, "ab"), (2, "ba"))
        for name, lengths in zip(order, (SHORT, LONG), strict=True)
    ]
    analysis = analysis_of(samples)
    assert [len(comparison.pairs) for comparison in analysis.comparisons] == [1, 1]
    assert analysis.best == [f"a, {axis}=1", f"b, {axis}=2"]
    assert analysis.leader is None
    assert "nothing is ranked across them" in conclude(analysis)[0]


def with_budgets(stop_reason="generations", **settings):
    return analysis_of(
        [
            sample_of(
                configuration_of("x", {"selection": name}, **settings),
                lengths,
                1,
                spent,
                stop_reason,
            )
            for name, lengths, spent in (("a", SHORT + 20, 110), ("b", SHORT, 510))
        ]
    )


def test_unequal_budgets_get_a_caveat_and_a_comparison_at_the_smaller():
    analysis = with_budgets()
    assert "“b” used 4.6 times the evaluations of “a”" in next(find_caveats(analysis))
    (equal_budget,) = analysis.equal_budgets.values()
    assert equal_budget.comparisons[0].samples["b"].lengths == pytest.approx(1.8 * SHORT)
    headline, second, *_ = conclude(analysis)
    assert (headline[:9], "budgets were unequal" in headline) == ("“b” gives", True)
    assert second.startswith("At equal evaluations: “a” gives")


def test_one_time_limit_is_an_equal_budget():
    assert not list(find_caveats(with_budgets("time", time_limit=1.0)))


def test_runs_that_were_cut_off_early_get_a_caveat():
    analysis = analysis_of(
        target_samples_on("x", 50, a=60 + SPREAD) + target_samples_on("x", b=np.full(10, 500))
    )
    assert "10 times the evaluations at which" in next(find_caveats(analysis))


def test_past_twenty_settings_the_untested_pairs_still_count():
    lengths = {f"s{k}": SHORT + 20 * k for k in range(21)}
    (comparison,) = analysis_of(samples_on("x", **lengths)).comparisons
    assert len(comparison.pairs) == len(comparison.beaten) == 20
    assert comparison.pairs[0].corrected == pytest.approx(210 * comparison.pairs[0].p)


def test_ranks_leave_out_an_instance_that_lacks_a_setting():
    samples = on_each("xyz", a=LONG, b=SHORT, c=NEARLY) + samples_on("w", a=SHORT)
    (pooled,) = analysis_of(samples).pooled_comparisons
    assert (len(pooled.complete), pooled.mean_ranks) == (3, {"b": 1, "c": 2, "a": 3})
