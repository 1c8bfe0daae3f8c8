"""SciPy's tests, with the cases that it leaves undefined settled: one run, or no spread.

Samples are taken as independent. Run k has the same seed in every cell, but two settings share
little beyond a first population, and what they do share only makes an unpaired test cautious.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

ALPHA = 0.05

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Summary:
    runs: int
    mean: float
    median: float
    best: float
    deviation: float | None  # None for one run
    margin: float | None  # half the width of Student's 95% interval for the mean


@dataclass(frozen=True)
class Difference:
    p: float
    effect: float  # Vargha and Delaney's A: the chance that the first is lower, ties counting half


@dataclass(frozen=True)
class Ranking:
    mean_ranks: Values  # 1 is the shortest
    test: str
    p: float


def summarise(values: Values) -> Summary:
    deviation = margin = None
    scale = float(np.abs(values).max()) or 1.0  # so that the squares of huge lengths stay finite
    if len(values) > 1:
        deviation = scale * float(np.std(values / scale, ddof=1))
        quantile = float(stats.t.ppf(1 - ALPHA / 2, len(values) - 1))
        margin = quantile * deviation / math.sqrt(len(values))
    mean, median, best = (float(of(values)) for of in (np.mean, np.median, np.min))
    return Summary(len(values), mean, median, best, deviation, margin)


def rank_test(first: Values, second: Values) -> Difference:
    """Mann and Whitney's, two-sided."""
    if np.ptp(np.concatenate([first, second])) == 0:
        return Difference(1.0, 0.5)
    result = stats.mannwhitneyu(first, second)
    return Difference(float(result.pvalue), 1 - float(result.statistic) / first.size / second.size)


def level_test(values: Values, level: float) -> Difference:
    """Wilcoxon's signed ranks: whether the values lie below or above a level."""
    if (values == level).all():
        return Difference(1.0, 0.5)
    offsets = (values - level)[values != level]
    ranks = stats.rankdata(np.abs(offsets))
    below = float(ranks[offsets < 0].sum() / ranks.sum())
    return Difference(float(stats.wilcoxon(offsets).pvalue) if len(offsets) > 1 else 1.0, below)


def spread_test(first: Values, second: Values) -> Difference:
    """Fligner and Killeen's, which ranks each value's distance from its sample's median."""
    distances = [np.abs(values - np.median(values)) for values in (first, second)]
    if min(len(first), len(second)) < 2 or np.ptp(np.concatenate(distances)) == 0:
        return Difference(1.0, 0.5)
    return Difference(float(stats.fligner(first, second).pvalue), rank_test(*distances).effect)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down correction, which SciPy does not have."""
    order = np.argsort(p_values, kind="stable")
    stepped = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(stepped))
    return [float(p) for p in adjusted]


def can_tell(runs: int, tests: int) -> bool:
    """Whether even two samples that do not overlap would differ significantly."""
    size = min(runs, 100)
    apart = np.arange(2.0 * size)
    return rank_test(apart[:size], apart[size:]).p * tests < ALPHA


def rank_across(means: Values) -> Ranking:
    """Friedman's test on a row for each instance and a column for each setting."""
    ranks = stats.rankdata(means, axis=1)
    mean_ranks = ranks.mean(axis=0)
    if means.shape[1] == 2:  # which SciPy's Friedman refuses, and for which it is the sign test
        wins, losses = (int((ranks[:, 0] == rank).sum()) for rank in (1, 2))
        p = stats.binomtest(wins, wins + losses).pvalue if wins + losses else 1.0
        return Ranking(mean_ranks, "sign test", float(p))
    if np.ptp(ranks) == 0:
        return Ranking(mean_ranks, "Friedman test", 1.0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return Ranking(mean_ranks, "Friedman test", float(stats.friedmanchisquare(*means.T).pvalue))


def effect_size(effect: float) -> str:
    """Vargha and Delaney's words for it."""
    distance = max(effect, 1 - effect)
    sizes = {"large": 0.71, "medium": 0.64, "small": 0.56}
    return next((word for word, least in sizes.items() if distance >= least), "negligible")
