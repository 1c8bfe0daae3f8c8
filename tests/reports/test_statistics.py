"""The statistics against SciPy, enumeration, worked examples, and the cases with no spread."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats

from gpuga.reports.permutation import Stratum, two_sided_p
from gpuga.reports.statistics import (
    ert_scores,
    holm,
    least_p,
    level_test,
    rank_scores,
    rank_test,
    spread_test,
    summarise,
)

pytestmark = pytest.mark.filterwarnings("error")


def draws(seed, size, values):
    return np.random.default_rng(seed).integers(0, values, size).astype(float)


@pytest.mark.parametrize("sizes", [(1, 1), (1, 6), (3, 3), (5, 7), (8, 4)])
@pytest.mark.parametrize("values", [2, 4, 10**9], ids=["two values", "ties", "no ties"])
def test_a_small_rank_test_counts_every_permutation(sizes, values):
    first, second = draws(1, sizes[0], values), draws(2, sizes[1], values) + 1
    ranks = stats.rankdata([*first, *second])
    sums = np.array([sum(each) for each in combinations(ranks, len(first))])
    observed = ranks[: len(first)].sum()
    p = min(1, 2 * min((sums <= observed).mean(), (sums >= observed).mean()))
    wins = (first[:, None] < second).mean() + (first[:, None] == second).mean() / 2
    test = rank_test(first, second)
    assert (test.p, test.effect) == pytest.approx((p, wins))


@pytest.mark.parametrize(
    ("sizes", "values", "method"),
    [((25, 25), 10**9, "exact"), ((30, 30), 10**9, "asymptotic"), ((200, 150), 99, "asymptotic")],
)
def test_a_larger_rank_test_is_scipys(sizes, values, method):
    first, second = draws(1, sizes[0], values), draws(2, sizes[1], values) + values // 5
    expected = stats.mannwhitneyu(first, second, method=method).pvalue
    assert rank_test(first, second).p == pytest.approx(expected, rel=0.01)


def test_many_runs_that_nearly_all_tie_still_get_the_exact_test():
    first, second = np.zeros(500), np.r_[np.zeros(495), np.ones(5)]
    expected = stats.fisher_exact([[500, 0], [495, 5]]).pvalue
    assert rank_test(first, second).p == pytest.approx(expected)
    assert stats.mannwhitneyu(first, second).pvalue < 0.05 < expected


def test_instances_are_permuted_each_on_its_own():
    pairs = [(draws(k, 3, 5), draws(k + 9, 2, 5) + 1) for k in range(3)]
    ranks = [stats.rankdata(np.concatenate(pair)) for pair in pairs]
    sums = [sum(map(sum, each)) for each in product(*(combinations(r, 3) for r in ranks))]
    tail = np.mean(np.array(sums) <= sum(each[:3].sum() for each in ranks))
    assert two_sided_p([rank_scores(*pair) for pair in pairs]) == pytest.approx(2 * tail)


@pytest.mark.parametrize(("wins", "losses", "error"), [(9, 2, 1e-9), (230, 180, 0.01)])
def test_one_run_on_each_instance_gives_the_sign_test(wins, losses, error):
    firsts = [0] * wins + [2] * losses + [1] * 3
    strata = [rank_scores(np.array([first]), np.array([1])) for first in firsts]
    expected = stats.binomtest(wins, wins + losses).pvalue
    assert two_sided_p(strata) == pytest.approx(expected, rel=error)


def test_the_ert_test_is_scipys_permutation_test_of_the_same_scores():
    evaluations = np.array([90.0, 120, 1000, 70, 150, 60, 400, 1000, 1000, 650, 1000, 800])
    scores = ert_scores(evaluations, evaluations < 1000)
    expected = stats.permutation_test((scores[:6], scores[6:]), lambda a, b: a.sum() - b.sum())
    assert two_sided_p([Stratum.of(scores, 6)]) == pytest.approx(expected.pvalue, rel=0.05)
    assert scores[:6].sum() == pytest.approx(1490 - 5 * evaluations.sum() / 8)


def test_the_summary_has_students_interval():
    values = draws(3, 9, 1000)
    summary = summarise(values)
    interval = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert (summary.mean - summary.margin, summary.mean + summary.margin) == pytest.approx(interval)
    assert summary.deviation == pytest.approx(stats.tstd(values))
    assert [summary.median, *summary.quartiles] == list(np.percentile(values, [50, 25, 75]))
    assert summarise(values * 1e200).margin == pytest.approx(summary.margin * 1e200)


def test_one_run_has_no_spread_and_equal_runs_have_none_to_speak_of():
    assert (summarise(np.array([5.0])).deviation, summarise(np.array([5.0])).margin) == (None, None)
    assert (summarise(np.full(4, 0.1)).deviation, summarise(np.zeros(4)).margin) == (0, 0)


@pytest.mark.parametrize("size", [1, 2, 30])
def test_identical_results_differ_by_no_test(size):
    same = np.full(size, 7.0)
    for test in (rank_test(same, same), spread_test(same, same), level_test(same, 7)):
        assert (test.p, test.effect) == (1, 0.5)


def test_holm_on_a_worked_example():
    # Sorted: 4 × 0.005, 3 × 0.01, 2 × 0.03, and 0.04 raised to the one before it.
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.6]) == [1, 1]
    assert holm([]) == []
    # By p over weight: 0.03 / 3 of the 5 in all, then 0.02 / 1 of the 2 left, then 0.2.
    assert holm([0.02, 0.03, 0.2], [1, 3, 1]) == pytest.approx([0.05, 0.05, 0.2])


def test_level_and_spread_are_scipys_and_point_the_right_way():
    narrow, wide = draws(5, 12, 10), draws(6, 90, 1000)
    every_sign = stats.PermutationMethod(n_resamples=np.inf)
    expected = stats.wilcoxon(narrow - 7.5, method=every_sign).pvalue
    assert level_test(narrow, 7.5).p == pytest.approx(expected)
    assert level_test(narrow, 10).effect == 1
    other = draws(7, 90, 800)
    assert spread_test(other, wide).p == pytest.approx(stats.fligner(other, wide).pvalue, rel=0.05)
    assert spread_test(narrow, wide).effect > 0.5 > spread_test(wide, narrow).effect


def test_the_least_p_is_that_of_samples_that_do_not_overlap():
    assert least_p(3, 3) == pytest.approx(0.1)
    assert least_p(4, 6) == pytest.approx(rank_test(np.arange(4.0), np.arange(4.0, 10)).p)
