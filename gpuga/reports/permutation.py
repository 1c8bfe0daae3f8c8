"""One permutation test for every comparison: the sum of the first sample's scores.

Its distribution is counted exactly where that is cheap, which covers every small sample, with or
without ties. Large samples get the normal approximation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

WIDEST_SUM = 4096  # scores are rounded so that a small sample's sum stays within this
MOST_COUNTED = 1300  # scores outside the largest tie, times those drawn: 25 runs against 25
MOST_STRATA_COUNTED = 50

Values = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Stratum:
    """Two samples' whole-number scores, of which any `size` could have been the first sample's."""

    scores: NDArray[np.int64]  # the first sample's, then the second's
    size: int

    @classmethod
    def of(cls, scores: Values, size: int, top: int | None = None) -> "Stratum":
        """With real scores spread over the whole numbers from 0 to `top`."""
        top = top or WIDEST_SUM // min(size, len(scores) - size, 25)
        spread = float(np.ptp(scores)) or 1.0
        return cls(np.rint((scores - scores.min()) / spread * top).astype(np.int64), size)

    @cached_property
    def excess(self) -> float:
        """Of the first sample's sum over its expectation."""
        total = int(self.scores.sum())
        return int(self.scores[: self.size].sum()) - total * self.size / len(self.scores)

    @property
    def variance(self) -> float:
        count = len(self.scores)
        return float(self.scores.var()) * self.size * (count - self.size) / (count - 1)

    @cached_property
    def step(self) -> int:
        """Between the sums that can occur; 0 if all scores are equal."""
        return int(np.gcd.reduce(self.scores - self.scores[0]))

    def distribution(self, step: int) -> tuple[Values, int] | None:
        """The chance of each sum, and the place of the observed one. None if too costly."""
        scores, size = self.scores, self.size
        if 2 * size > len(scores):  # the other sample is smaller, and tells the same
            scores, size = -scores[::-1], len(scores) - size
        values, counts = np.unique(scores, return_counts=True)
        shifted = (scores - values[counts.argmax()]) // step
        outside = np.sort(shifted[shifted != 0])
        drawn = min(size, len(outside))
        if len(outside) * drawn > MOST_COUNTED or drawn * np.ptp(shifted) > 4 * WIDEST_SUM:
            return None
        chances, least = _count_sums(tuple(outside.tolist()), int(counts.max()), size)
        return chances, int(shifted[:size].sum()) - least


@lru_cache(maxsize=4096)
def _count_sums(scores: tuple[int, ...], zeros: int, size: int) -> tuple[Values, int]:
    """Draw `size` from the sorted scores and the zeros: each sum's chance, and the least sum."""
    most = min(size, len(scores))
    least = sum(score for score in scores[:most] if score < 0)
    width = sum(score for score in scores[-most:] if score > 0) - least + 1
    ways = np.zeros((most + 1, width))  # by how many are drawn, and their sum
    ways[0, -least] = 1
    for score in scores:
        if score > 0:
            ways[1:, score:] += ways[:-1, :-score]
        else:
            ways[1:, :score] += ways[:-1, -score:]
    # The ways to fill the sample up with zeros, relative to each other.
    fillings = [
        -math.lgamma(size - drawn + 1) - math.lgamma(zeros - size + drawn + 1)
        if size - drawn <= zeros
        else -math.inf
        for drawn in range(most + 1)
    ]
    chances = np.exp(np.array(fillings) - max(fillings)) @ ways
    return chances / chances.sum(), least


def two_sided_p(strata: Sequence[Stratum]) -> float:
    """Twice the tail that the sum over all strata leans to. Each is permuted on its own."""
    strata = [stratum for stratum in strata if stratum.step]
    if not strata:
        return 1.0
    step = math.gcd(*(stratum.step for stratum in strata))
    excess = sum(stratum.excess for stratum in strata)
    if counted := _convolve(strata, step):
        chances, place = counted
        tail = chances[place:] if excess > 0 else chances[: place + 1]
        return min(1.0, 2 * float(tail.sum())) if excess else 1.0
    variance = sum(stratum.variance for stratum in strata)
    return min(1.0, math.erfc((abs(excess) - step / 2) / math.sqrt(2 * variance)))


def _convolve(strata: Sequence[Stratum], step: int) -> tuple[Values, int] | None:
    if len(strata) > MOST_STRATA_COUNTED:
        return None
    chances, place = np.ones(1), 0
    for stratum in strata:
        counted = stratum.distribution(step)
        if counted is None or len(chances) > 2 * WIDEST_SUM:
            return None
        chances, place = np.convolve(chances, counted[0]), place + counted[1]
    return chances, place
