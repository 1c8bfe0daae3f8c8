"""Descriptive statistics, rank tests and Holm's correction, for reports and papers' claims.

Samples are treated as independent. Run k has the same seed in every configuration, but two settings
share little beyond the initial population, and a positive correlation only makes an unpaired test
conservative.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gpuga.reports.permutation import Stratum, two_sided_p

ALPHA = 0.05

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Summary:
    runs: int
    mean: float
    median: float
    best: float
    deviation: float | None  # None for one run, or if an objective is infinite
    margin: float | None  # half the width of Student's 95% interval for the mean
    quartiles: tuple[float, float]


@dataclass(frozen=True)
class RankTestResult:
    """The p-value and effect size of a test of a first sample against a second."""

    p: float
    effect: float  # Vargha and Delaney's A: the chance that the first is lower, ties counting half
    least_p: float  # the smallest p that samples of these sizes could give


def summarise(values: Values) -> Summary:
    runs, deviation, margin = len(values), None, None
    scale = float(np.abs(values).max()) or 1.0  # so that the squares of huge lengths stay finite
    if runs > 1 and math.isfinite(scale):
        deviation = scale * float(np.std(values / scale, ddof=1))
        margin = float(special.stdtrit(runs - 1, 1 - ALPHA / 2)) * deviation / math.sqrt(runs)
    positions = np.array([0, 0.25, 0.5, 0.75]) * (runs - 1)
    best, low, median, high = np.interp(positions, np.arange(runs), np.sort(values)).tolist()
    return Summary(runs, float(values.mean()), median, best, deviation, margin, (low, high))


def doubled_ranks(values: Values) -> NDArray[np.int64]:
    """Return twice each value's rank, so that the mean rank of tied values is an integer."""
    ordered = np.sort(values)
    return ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right") + 1


def rank_scores(first: Values, second: Values) -> Stratum:
    return Stratum(doubled_ranks(np.concatenate([first, second])), len(first))


def chance_lower(ranks: Stratum) -> float:
    """Return Vargha and Delaney's A, from the doubled ranks of two samples."""
    return 0.5 - ranks.excess / (2 * ranks.size * (len(ranks.scores) - ranks.size))


def least_p(first: int, second: int) -> float:
    """Return the smallest two-sided p that a rank test can give for these sample sizes."""
    return min(1.0, 2 / math.comb(min(first, 100) + min(second, 100), min(first, 100)))


def rank_test(first: Values, second: Values) -> RankTestResult:
    """Run the two-sided Mann–Whitney test."""
    ranks = rank_scores(first, second)
    return RankTestResult(
        two_sided_p([ranks]), chance_lower(ranks), least_p(len(first), len(second))
    )


def ert_scores(evaluations: Values, reached: NDArray[np.bool_]) -> Values:
    """Score each run by its evaluations, minus the overall ERT if the run reached the target.

    A group's scores have a negative sum exactly when its ERT is below that of the other runs.
    """
    if not reached.any():
        return np.zeros(len(reached))
    scores: Values = evaluations - reached * (evaluations.sum() / reached.sum())
    return scores


def level_test(values: Values, level: float) -> RankTestResult:
    """Run Wilcoxon's signed-rank test of whether the values lie below or above `level`."""
    offsets = (values - level)[values != level]
    ranks = doubled_ranks(np.abs(offsets))
    signs = [
        Stratum(np.array([rank, 0] if offset > 0 else [0, rank]), 1)
        for rank, offset in zip(ranks, offsets, strict=True)
    ]
    below = float(ranks[offsets < 0].sum() / ranks.sum()) if signs else 0.5
    return RankTestResult(two_sided_p(signs), below, 2 * 0.5 ** len(values))


def spread_test(first: Values, second: Values) -> RankTestResult:
    """Run the Fligner–Killeen test, which ranks the distances from each sample's median."""
    ranks = rank_scores(*(np.abs(values - np.median(values)) for values in (first, second)))
    scores = special.ndtri(0.5 + ranks.scores / (4 * (len(ranks.scores) + 1)))
    p = two_sided_p([Stratum.of(scores, len(first))]) if min(len(first), len(second)) > 1 else 1.0
    return RankTestResult(p, chance_lower(ranks), least_p(len(first), len(second)))


def holm(p_values: Sequence[float], weights: Sequence[float] | None = None) -> list[float]:
    """Return p-values adjusted by Holm's step-down method, with optional weights for the tests."""
    shares = np.ones(len(p_values)) if weights is None else np.asarray(weights)
    scaled = np.asarray(p_values) / shares
    order = np.argsort(scaled, kind="stable")
    remaining = np.cumsum(shares[order][::-1])[::-1]
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(scaled[order] * remaining))
    return [float(p) for p in adjusted]


def effect_size(effect: float) -> str:
    """Return Vargha and Delaney's word for an effect size A."""
    distance = max(effect, 1 - effect)
    sizes = {"large": 0.71, "medium": 0.64, "small": 0.56}
    return next((word for word, least in sizes.items() if distance >= least), "negligible")
