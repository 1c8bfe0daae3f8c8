"""Pairwise tests of a sweep's settings, on each instance and pooled over the instances.

`analysis.analyse` builds these comparisons and corrects their p-values. The conclusion, the tables
and the charts read them. A setting is identified by its label throughout.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from statistics import fmean

import numpy as np

from gpuga.reports.permutation import Stratum, two_sided_p
from gpuga.reports.samples import Sample
from gpuga.reports.statistics import ALPHA, chance_lower, doubled_ranks, ert_scores, rank_scores
from gpuga.sweeps.contents import Configuration, released_alias

# With more settings than this, only the best-ranked setting is tested against the others.
MOST_SETTINGS_PAIRED = 20
# Settings are compared by the final length, by the final value of the user's objective, or by the
# evaluations that they need to reach a target.
LENGTH, OBJECTIVE, EVALUATIONS = "length", "objective", "evaluations"

# Orders settings, lowest first: a rank, then the figure that breaks a tie between equal ranks.
Score = tuple[float, float]


@dataclass(eq=False)
class PairwiseTest:
    """A test of two settings. If it is significant, the setting `ahead` beats `behind`."""

    ahead: str
    behind: str
    p: float
    corrected: float = field(default=1.0, kw_only=True)  # set by analysis.correct_p_values

    @property
    def is_significant(self) -> bool:
        return self.corrected < ALPHA


@dataclass(eq=False)
class InstanceTest(PairwiseTest):
    """A test of two settings on one instance, with their samples and the effect size."""

    shorter: Sample = field(repr=False)  # the sample with the lower mean, or the lower ERT
    longer: Sample = field(repr=False)
    effect: float  # the probability that a run of `shorter` is shorter than a run of `longer`

    @property
    def winner(self) -> Sample | None:
        """The sample that is significantly better, or None.

        The test uses ranks, so an outlier can make the winner the sample with the longer mean.
        """
        if not self.is_significant:
            return None
        return self.shorter if self.shorter.label == self.ahead else self.longer


@dataclass(frozen=True)
class Dominance:
    """Which settings significantly beat which.

    The report's sentences, tables and charts all read this relation, so they cannot disagree.
    """

    labels: list[str]
    wins: frozenset[tuple[str, str]]  # (winner, loser) pairs
    scores: dict[str, Score] = field(compare=False)

    @classmethod
    def of(cls, scores: dict[str, Score], tests: Sequence[PairwiseTest]) -> "Dominance":
        wins = ((each.ahead, each.behind) for each in tests if each.is_significant)
        return cls(list(scores), frozenset(wins), scores)

    @cached_property
    def losers(self) -> set[str]:
        return {loser for _, loser in self.wins}

    @property
    def best(self) -> list[str]:
        """The settings that no other significantly beats."""
        return [label for label in self.labels if label not in self.losers]

    @property
    def favoured(self) -> list[str]:
        """The unbeaten settings, or an empty list if no test is significant."""
        return self.best if self.wins else []

    @cached_property
    def leaders(self) -> list[str]:
        """The unbeaten setting with the best rank, or those that tie for it exactly.

        Empty if no test is significant, since the order of the settings may then be pure chance.
        """
        top = min((self.scores[label] for label in self.favoured), default=None)
        return [label for label in self.favoured if self.scores[label] == top]

    @property
    def leader(self) -> str | None:
        return self.leaders[0] if len(self.leaders) == 1 else None

    @property
    def not_separated(self) -> list[str]:
        """The other unbeaten settings, the best rank first. The tests leave their order open."""
        others = (label for label in self.favoured if label not in self.leaders)
        return sorted(others, key=self.scores.__getitem__)

    @property
    def dominant(self) -> str | None:
        """The setting that significantly beats every other, or None."""
        best = self.favoured
        rest = (label for label in self.labels if label not in best)
        return best[0] if len(best) == 1 and all((best[0], e) in self.wins for e in rest) else None

    champion = released_alias("dominant")


@dataclass(eq=False)
class InstanceComparison:
    """All settings' samples on one instance, and the pairwise tests between them."""

    name: str
    criterion: str
    ranked: list[Sample] = field(repr=False)  # the shortest mean first, or the lowest ERT
    pairs: list[InstanceTest] = field(repr=False)

    @property
    def lowest(self) -> Sample:
        """The sample with the shortest mean length, or with the lowest ERT."""
        return self.ranked[0]

    @property
    def configuration(self) -> Configuration:
        """One of the configurations, for what they share: the instance, optimum and target."""
        return self.lowest.configuration

    @property
    def has_every_pair(self) -> bool:
        return len(self.ranked) <= MOST_SETTINGS_PAIRED

    @cached_property
    def samples(self) -> dict[str, Sample]:
        return {sample.label: sample for sample in self.ranked}

    @cached_property
    def dominance(self) -> Dominance:
        scores = {label: (self.ranks[label], each.mean) for label, each in self.samples.items()}
        return Dominance.of(scores, self.pairs)

    @property
    def beaten(self) -> list[Sample]:
        return [sample for sample in self.ranked if sample.label in self.dominance.losers]

    @property
    def unbeaten(self) -> list[Sample]:
        return [self.samples[label] for label in self.dominance.best]

    @cached_property
    def ranks(self) -> dict[str, float]:
        """Each setting's rank from 1, by the mean rank of its runs or by its ERT."""
        if self.criterion == EVALUATIONS:
            scores = np.array([sample.ert for sample in self.ranked])
        else:
            ranks = doubled_ranks(np.concatenate([sample.lengths for sample in self.ranked]))
            sizes = np.array([len(sample.lengths) for sample in self.ranked])
            scores = np.add.reduceat(ranks, sizes.cumsum() - sizes) / sizes
        return dict(zip(self.samples, (doubled_ranks(scores) / 2).tolist(), strict=True))

    def excesses(self, statistic: str) -> dict[str, float]:
        """Return each setting's `mean` or `median`, or its ERT, in percent above the lowest."""
        figures = {
            label: each.ert if self.criterion == EVALUATIONS else getattr(each.summary, statistic)
            for label, each in self.samples.items()
        }
        least = min(figures.values())
        return {
            label: 0.0 if each == least else 100 * (each - least) / abs(least) if least else np.inf
            for label, each in figures.items()
        }

    leader = released_alias("lowest")
    measure = released_alias("criterion")
    places = released_alias("ranks")
    ruling = released_alias("dominance")


@dataclass(eq=False)
class PooledComparison:
    """The per-instance comparisons of one kind of problem, and tests pooled over them.

    Closed tours and open paths, for example, are two kinds of problem, and are never pooled.
    """

    name: str  # the kind of problem, such as open=true; empty if the sweep has only one kind
    comparisons: list[InstanceComparison] = field(repr=False)
    tests: list[PairwiseTest] = field(default_factory=list, repr=False)  # over all instances

    @cached_property
    def labels(self) -> list[str]:
        """The settings' labels, in ascending order of mean rank."""
        labels = dict.fromkeys(label for each in self.comparisons for label in each.samples)
        return sorted(labels, key=self._score)

    def _score(self, label: str) -> Score:
        return self.mean_ranks.get(label, 0), self.mean_excesses.get(label, 0)

    @cached_property
    def compared(self) -> list[InstanceComparison]:
        """The per-instance comparisons in which at least two settings have runs."""
        return [comparison for comparison in self.comparisons if comparison.pairs]

    @cached_property
    def complete(self) -> list[InstanceComparison]:
        """The per-instance comparisons in which every setting has runs."""
        count = len({label for comparison in self.comparisons for label in comparison.samples})
        return [comparison for comparison in self.compared if len(comparison.ranked) == count]

    @cached_property
    def mean_ranks(self) -> dict[str, float]:
        return _means([comparison.ranks for comparison in self.complete])

    @cached_property
    def mean_excesses(self) -> dict[str, float]:
        return _means([comparison.excesses("mean") for comparison in self.complete])

    @cached_property
    def median_excesses(self) -> dict[str, float]:
        return _means([comparison.excesses("median") for comparison in self.complete])

    @property
    def criteria(self) -> set[str]:
        return {comparison.criterion for comparison in self.compared}

    @cached_property
    def dominance(self) -> Dominance:
        if len(self.compared) == 1:
            return self.compared[0].dominance
        tested = {label for comparison in self.compared for label in comparison.samples}
        scores = {label: self._score(label) for label in self.labels if label in tested}
        return Dominance.of(scores, self.tests)

    contests = released_alias("comparisons")
    matches = released_alias("tests")
    measures = released_alias("criteria")
    ruling = released_alias("dominance")


def _means(rows: list[dict[str, float]]) -> dict[str, float]:
    return {label: fmean(row[label] for row in rows) for label in (rows[0] if rows else ())}


def compare_on_instance(name: str, samples: Sequence[Sample]) -> InstanceComparison:
    """Test the settings against each other on one instance. The p-values are not yet corrected.

    The criterion is the expected running time (ERT) if any run reached a target, and the final
    length or objective otherwise.
    """
    by_ert = any(sample.reached.any() for sample in samples)
    final = samples[0].configuration.minimised
    comparison = InstanceComparison(
        name,
        EVALUATIONS if by_ert else final,
        sorted(samples, key=lambda each: (each.ert, each.mean)),
        [],
    )
    for labels in _pairs_to_test(list(comparison.samples), comparison.ranks):
        shorter, longer = (comparison.samples[label] for label in labels)
        ranks = rank_scores(shorter.lengths, longer.lengths)
        scores = _ert_stratum(shorter, longer) if by_ert else ranks
        ahead, behind = labels[::-1] if not by_ert and ranks.excess > 0 else labels
        p = two_sided_p([scores])
        comparison.pairs.append(
            InstanceTest(ahead, behind, p, shorter, longer, chance_lower(ranks))
        )
    return comparison


def pool_instances(name: str, comparisons: list[InstanceComparison]) -> PooledComparison:
    """Test the settings over all instances, stratified by instance as in van Elteren's test."""
    pooled = PooledComparison(name, comparisons)
    if len(pooled.compared) < 2:
        return pooled
    for first, second in _pairs_to_test(pooled.labels, pooled.mean_ranks):
        strata = [
            _stratum(comparison.criterion, comparison.samples[first], comparison.samples[second])
            for comparison in pooled.compared
            if first in comparison.samples and second in comparison.samples
        ]
        labels = (second, first) if sum(each.excess for each in strata) > 0 else (first, second)
        pooled.tests.append(PairwiseTest(*labels, two_sided_p(strata)))
    return pooled


def _stratum(criterion: str, first: Sample, second: Sample) -> Stratum:
    if criterion != EVALUATIONS:
        return rank_scores(first.lengths, second.lengths)
    # On the scale of doubled ranks, so that an instance counts about the same by either criterion.
    return _ert_stratum(first, second, 2 * (len(first.lengths) + len(second.lengths) - 1))


def _ert_stratum(first: Sample, second: Sample, top: int | None = None) -> Stratum:
    evaluations = np.concatenate([first.evaluations, second.evaluations])
    scores = ert_scores(evaluations, np.concatenate([first.reached, second.reached]))
    return Stratum.of(scores, len(first.lengths), top)


def _pairs_to_test(labels: list[str], ranks: dict[str, float]) -> list[tuple[str, str]]:
    """Return every pair of labels or, if there are too many, the best-ranked against each other."""
    if len(labels) <= MOST_SETTINGS_PAIRED:
        return list(combinations(labels, 2))
    top = labels.index(min(labels, key=lambda label: ranks.get(label, 0)))
    before, after = labels[:top], labels[top + 1 :]
    return [*((label, labels[top]) for label in before), *((labels[top], each) for each in after)]
