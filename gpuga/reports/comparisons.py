"""Which settings are compared with which: on each instance, and across instances."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gpuga.reports.samples import Sample, by_instance
from gpuga.reports.statistics import ALPHA, Ranking, holm, rank_across, rank_test

# Past this, the pairs are too many to read, and Holm's correction would leave none significant.
MOST_SETTINGS_PAIRED = 20


@dataclass(frozen=True)
class Pair:
    shorter: Sample  # by the mean
    longer: Sample
    p: float
    corrected: float
    effect: float

    @property
    def winner(self) -> Sample | None:
        """By the ranks, which one wild run can set against the means."""
        if self.corrected >= ALPHA:
            return None
        return self.shorter if self.effect > 0.5 else self.longer


@dataclass(frozen=True)
class Contest:
    """The settings on one instance, shortest mean first. Its pairs are one family for Holm."""

    ranked: list[Sample]
    pairs: list[Pair]

    @property
    def leader(self) -> Sample:
        return self.ranked[0]

    @property
    def has_every_pair(self) -> bool:
        return len(self.ranked) <= MOST_SETTINGS_PAIRED

    @property
    def beaten(self) -> list[Sample]:
        return [pair.longer for pair in self.pairs if pair.winner is self.leader]

    @property
    def unbeaten(self) -> list[Sample]:
        """The leader, and those not shown to be worse than it."""
        beaten = set(self.beaten)
        return [sample for sample in self.ranked if sample not in beaten]


@dataclass(frozen=True)
class Standings:
    labels: list[str]  # best first
    mean_ranks: list[float]
    instances: int
    ranking: Ranking


def hold_contest(samples: Sequence[Sample]) -> Contest:
    ranked = sorted(samples, key=lambda sample: sample.mean)
    if len(ranked) <= MOST_SETTINGS_PAIRED:
        matches = list(combinations(ranked, 2))
    else:
        matches = [(ranked[0], other) for other in ranked[1:]]
    tests = [rank_test(first.lengths, second.lengths) for first, second in matches]
    corrected = holm([test.p for test in tests])
    pairs = [
        Pair(*match, test.p, p, test.effect)
        for match, test, p in zip(matches, tests, corrected, strict=True)
    ]
    return Contest(ranked, pairs)


def find_standings(samples: Sequence[Sample]) -> Standings | None:
    """Over the instances on which every setting has runs. None if there is nothing to rank."""
    labels = list(dict.fromkeys(sample.cell.label for sample in samples))
    rows = [
        {sample.cell.label: sample.mean for sample in group}
        for group in by_instance(samples).values()
    ]
    complete = [[row[label] for label in labels] for row in rows if len(row) == len(labels)]
    if len(labels) < 2 or len(complete) < 2:
        return None
    ranking = rank_across(np.array(complete))
    order = np.argsort(ranking.mean_ranks, kind="stable")
    mean_ranks = [float(ranking.mean_ranks[place]) for place in order]
    return Standings([labels[place] for place in order], mean_ranks, len(complete), ranking)
