"""The statistics against SciPy called directly, worked examples, and the cases with no spread."""

import numpy as np
import pytest
from scipy import stats

from gpuga.reports.statistics import (
    Difference,
    can_tell,
    holm,
    level_test,
    rank_across,
    rank_test,
    spread_test,
    summarise,
)

pytestmark = pytest.mark.filterwarnings("error")


def draws(seed, size, values):
    return np.random.default_rng(seed).integers(0, values, size).astype(float)


@pytest.mark.parametrize("sizes", [(1, 1), (1, 6), (5, 7), (10, 10), (200, 150)])
@pytest.mark.parametrize("values", [3, 10**9], ids=["ties", "no ties"])
def test_the_rank_test_is_scipys_and_its_effect_is_the_share_of_wins(sizes, values):
    first, second = draws(1, sizes[0], values), draws(2, sizes[1], values) + 1
    wins = (first[:, None] < second).mean() + (first[:, None] == second).mean() / 2
    test = rank_test(first, second)
    assert test.p == stats.mannwhitneyu(first, second, alternative="two-sided").pvalue
    assert test.effect == pytest.approx(wins)


def test_the_summary_has_students_interval():
    values = draws(3, 9, 1000)
    summary = summarise(values)
    interval = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert (summary.mean - summary.margin, summary.mean + summary.margin) == pytest.approx(interval)
    assert summary.deviation == pytest.approx(stats.tstd(values))
    assert summarise(values * 1e200).margin == pytest.approx(summary.margin * 1e200)


def test_one_run_has_no_spread_and_equal_runs_have_none_to_speak_of():
    assert (summarise(np.array([5.0])).deviation, summarise(np.array([5.0])).margin) == (None, None)
    assert (summarise(np.full(4, 0.1)).deviation, summarise(np.zeros(4)).margin) == (0, 0)


@pytest.mark.parametrize("size", [1, 2, 30])
def test_identical_results_differ_by_no_test(size):
    same = np.full(size, 7.0)
    nothing = Difference(p=1.0, effect=0.5)
    assert rank_test(same, same) == spread_test(same, same) == level_test(same, 7) == nothing
    for settings in (2, 4):
        ranking = rank_across(np.full((3, settings), 7.0))
        assert (ranking.p, set(ranking.mean_ranks)) == (1, {(settings + 1) / 2})


def test_holm_on_a_worked_example():
    # Sorted: 4 × 0.005, 3 × 0.01, 2 × 0.03, and 0.04 raised to the one before it.
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.6]) == [1, 1]
    assert holm([]) == []


def test_friedman_is_scipys_also_with_ties():
    means = draws(4, (8, 4), 5)
    ranking = rank_across(means)
    by_counting = [
        [(row < each).sum() + ((row == each).sum() + 1) / 2 for each in row] for row in means
    ]
    assert ranking.p == stats.friedmanchisquare(*means.T).pvalue
    assert ranking.mean_ranks == pytest.approx(np.mean(by_counting, axis=0))


def test_two_settings_get_the_sign_test_without_their_ties():
    ranking = rank_across(np.array([[1.0, 2.0]] * 6 + [[3.0, 3.0]]))
    assert (ranking.test, ranking.p) == ("sign test", pytest.approx(2 / 2**6))


def test_level_and_spread_are_scipys_and_point_the_right_way():
    narrow, wide = draws(5, 20, 10), draws(6, 20, 1000)
    assert level_test(narrow, 8.5).p == stats.wilcoxon(narrow - 8.5).pvalue
    assert level_test(narrow, 10).effect == 1
    assert spread_test(narrow, wide).p == stats.fligner(narrow, wide).pvalue
    assert spread_test(narrow, wide).effect > 0.5 > spread_test(wide, narrow).effect


def test_three_runs_can_never_tell_and_four_can():
    """The least two-sided p is 2 / C(6, 3) = 0.1 and 2 / C(8, 4) = 0.029."""
    assert [can_tell(3, 1), can_tell(4, 1), can_tell(4, 2)] == [False, True, False]
