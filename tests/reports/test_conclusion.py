"""The words that a report opens with, for results whose meaning is known."""

import pytest
from scipy import stats

from gpuga.reports.comparisons import find_standings, hold_contest
from gpuga.reports.conclusion import conclude
from gpuga.reports.samples import by_instance
from tests.reports.made_up import SPREAD, samples_on

SHORT, NEARLY, LONG = 100 + SPREAD, 100.5 + SPREAD, 200 + SPREAD


@pytest.mark.parametrize(
    ("samples", "headline"),
    [
        ([], "No run has finished"),
        (samples_on("x", a=SHORT), "nothing to compare"),
        (samples_on("x", a=LONG, b=SHORT), "“b” gives significantly shorter tours"),
        (samples_on("x", a=SHORT, b=NEARLY), "no significant difference"),
        (samples_on("x", a=[5] * 9, b=[5] * 9), "no significant difference"),
        (samples_on("x", a=[1], b=[9]), "With 1 run a setting there could be none"),
        (samples_on("x", a=SHORT, b=NEARLY, c=LONG), "“a” and “b” are among the best on x"),
        (
            samples_on("x", a=SHORT, b=LONG) + samples_on("y", a=SHORT, b=NEARLY),
            "on 1 of the 2 instances",
        ),
        (
            samples_on("x", a=SHORT, b=LONG) + samples_on("y", a=LONG, b=SHORT),
            "depends on the instance",
        ),
        # One wild run makes the longer mean, while the ranks say the opposite.
        (samples_on("x", a=[*SHORT, 10**6], b=LONG), "none beats all the others"),
    ],
)
def test_the_headline(samples, headline):
    contests = [hold_contest(group) for group in by_instance(samples).values()]
    assert headline in conclude(contests, find_standings(samples))[0]


def test_holm_corrects_over_an_instances_pairs():
    """The closest pair is significant alone, and not among six."""
    contest = hold_contest(samples_on("x", a=SHORT, b=SHORT + 3.5, c=SHORT + 1, d=SHORT + 2))
    pair = min(contest.pairs, key=lambda pair: pair.p)
    assert pair.p == stats.mannwhitneyu(SHORT, SHORT + 3.5).pvalue < 0.05
    assert (pair.corrected, pair.winner) == (pytest.approx(6 * pair.p), None)


def test_past_twenty_settings_only_the_leader_is_tested():
    contest = hold_contest(samples_on("x", **{f"s{k}": SHORT + 20 * k for k in range(21)}))
    assert len(contest.pairs) == len(contest.beaten) == 20


def test_ranks_leave_out_an_instance_that_lacks_a_setting():
    complete = [each for name in "xyz" for each in samples_on(name, a=LONG, b=SHORT, c=NEARLY)]
    standings = find_standings(complete + samples_on("w", a=SHORT))
    assert (standings.instances, standings.labels) == (3, ["b", "c", "a"])
    assert standings.mean_ranks == [1, 2, 3]
