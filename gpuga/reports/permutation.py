"""The stratified permutation test behind every p-value in a report.

The statistic is the sum of the first sample's scores. Its distribution is computed exactly where
that is cheap, which covers every small sample, with or without ties. Large samples get the normal
approximation. `statistics` and `comparisons` choose the scores.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

WIDEST_SUM = 4096  # scores are rounded so that a small sample's sum stays within this
# The cost of an exact distribution is the number of scores outside the largest group of ties, times
# the number drawn. This limit allows 25 runs against 25.
MOST_EXACT_COST = 1300
MOST_EXACT_STRATA = 50

Values = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Stratum:
    """The integer scores of two samples on one instance.

    Under the null hypothesis, any `size` of the scores are equally likely to be the first sample's.
    """

    scores: NDArray[np.int64]  # the first sample's, then the second's
    size: int

    @classmethod
    def of(cls, scores: Values, size: int, top: int | None = None) -> "Stratum":
        """Make a stratum from real scores, by scaling them to the integers from 0 to `top`."""
        top = top or WIDEST_SUM // min(size, len(scores) - size, 25)
        spread = float(np.ptp(scores)) or 1.0
        return cls(np.rint((scores - scores.min()) / spread * top).astype(np.int64), size)

    @cached_property
    def excess(self) -> float:
        """The first sample's sum, minus its expectation under the null hypothesis."""
        total = int(self.scores.sum())
        return int(self.scores[: self.size].sum()) - total * self.size / len(self.scores)

    @property
    def variance(self) -> float:
        count = len(self.scores)
        return float(self.scores.var()) * self.size * (count - self.size) / (count - 1)

    @cached_property
    def step(self) -> int:
        """The spacing of the sums that can occur, or 0 if all scores are equal."""
        return int(np.gcd.reduce(self.scores - self.scores[0]))

    def distribution(self, step: int) -> tuple[Values, int] | None:
        """Return each sum's probability and the observed sum's index, or None if too costly."""
        scores, size = self.scores, self.size
        if 2 * size > len(scores):  # the smaller sample gives the same p at less cost
            scores, size = -scores[::-1], len(scores) - size
        values, counts = np.unique(scores, return_counts=True)
        shifted = (scores - values[counts.argmax()]) // step
        outside = np.sort(shifted[shifted != 0])
        drawn = min(size, len(outside))
        if len(outside) * drawn > MOST_EXACT_COST or drawn * np.ptp(shifted) > 4 * WIDEST_SUM:
            return None
        probabilities, least = _count_sums(tuple(outside.tolist()), int(counts.max()), size)
        return probabilities, int(shifted[:size].sum()) - least


@lru_cache(maxsize=4096)
def _count_sums(scores: tuple[int, ...], zeros: int, size: int) -> tuple[Values, int]:
    """Return the distribution of the sum of `size` draws without replacement, and the least sum.

    The draws are from the sorted, non-zero `scores` and from `zeros` further scores of 0.
    """
    most = min(size, len(scores))
    least = sum(score for score in scores[:most] if score < 0)
    width = sum(score for score in scores[-most:] if score > 0) - least + 1
    ways = np.zeros((most + 1, width))  # indexed by the number drawn, then by their sum
    ways[0, -least] = 1
    for score in scores:
        if score > 0:
            ways[1:, score:] += ways[:-1, :-score]
        else:
            ways[1:, :score] += ways[:-1, -score:]
    # The logarithm, up to a constant, of the number of ways to complete the sample with zeros.
    fillings = [
        -math.lgamma(size - drawn + 1) - math.lgamma(zeros - size + drawn + 1)
        if size - drawn <= zeros
        else -math.inf
        for drawn in range(most + 1)
    ]
    probabilities = np.exp(np.array(fillings) - max(fillings)) @ ways
    return probabilities / probabilities.sum(), least


def two_sided_p(strata: Sequence[Stratum]) -> float:
    """Return twice the tail probability of the sum over all strata, each permuted separately."""
    strata = [stratum for stratum in strata if stratum.step]
    if not strata:
        return 1.0
    step = math.gcd(*(stratum.step for stratum in strata))
    excess = sum(stratum.excess for stratum in strata)
    if counted := _convolve(strata, step):
        probabilities, index = counted
        tail = probabilities[index:] if excess > 0 else probabilities[: index + 1]
        return min(1.0, 2 * float(tail.sum())) if excess else 1.0
    variance = sum(stratum.variance for stratum in strata)
    return min(1.0, math.erfc((abs(excess) - step / 2) / math.sqrt(2 * variance)))


def _convolve(strata: Sequence[Stratum], step: int) -> tuple[Values, int] | None:
    """Return the total's exact distribution and the observed index, or None if too costly."""
    if len(strata) > MOST_EXACT_STRATA:
        return None
    probabilities, index = np.ones(1), 0
    for stratum in strata:
        counted = stratum.distribution(step)
        if counted is None or len(probabilities) > 2 * WIDEST_SUM:
            return None
        probabilities, index = np.convolve(probabilities, counted[0]), index + counted[1]
    return probabilities, index
