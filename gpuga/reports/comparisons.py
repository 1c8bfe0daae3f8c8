"""Which settings are compared with which: on one instance, and over all instances."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from statistics import fmean

import numpy as np

from gpuga.reports.permutation import Stratum, two_sided_p
from gpuga.reports.samples import Sample
from gpuga.reports.statistics import ALPHA, chance_lower, doubled_ranks, ert_scores, rank_scores

# Past this, only the setting with the best ranks is tested against the rest.
MOST_SETTINGS_PAIRED = 20
LENGTH, EVALUATIONS = "length", "evaluations"


@dataclass(eq=False)
class Match:
    """A test of two settings, by their labels. If it is significant, `ahead` beats `behind`."""

    ahead: str
    behind: str
    p: float
    corrected: float = field(default=1.0, kw_only=True)  # set with all the sweep's other tests

    @property
    def is_significant(self) -> bool:
        return self.corrected < ALPHA


@dataclass(eq=False)
class Pair(Match):
    """A match on one instance."""

    shorter: Sample = field(repr=False)  # by the mean, or by the ERT
    longer: Sample = field(repr=False)
    effect: float  # the chance that a run of `shorter` is the shorter

    @property
    def winner(self) -> Sample | None:
        """By the ranks, which one wild run can set against the means."""
        if not self.is_significant:
            return None
        return self.shorter if self.shorter.label == self.ahead else self.longer


@dataclass(frozen=True)
class Ruling:
    """Who beats whom. Every sentence, table and mark is drawn from one of these."""

    labels: list[str]
    wins: frozenset[tuple[str, str]]  # winner and loser

    @classmethod
    def of(cls, labels: list[str], matches: Sequence[Match]) -> "Ruling":
        wins = ((each.ahead, each.behind) for each in matches if each.is_significant)
        return cls(labels, frozenset(wins))

    @cached_property
    def losers(self) -> set[str]:
        return {loser for _, loser in self.wins}

    @property
    def best(self) -> list[str]:
        """The settings that no other significantly beats."""
        return [label for label in self.labels if label not in self.losers]

    @property
    def favoured(self) -> list[str]:
        """The best, unless that is all of them."""
        return self.best if self.wins else []

    @property
    def champion(self) -> str | None:
        """The setting that beats every other."""
        best = self.favoured
        rest = (label for label in self.labels if label not in best)
        return best[0] if len(best) == 1 and all((best[0], e) in self.wins for e in rest) else None


@dataclass(eq=False)
class Contest:
    """The settings on one problem."""

    name: str
    measure: str
    ranked: list[Sample] = field(repr=False)  # the shortest mean first, or the lowest ERT
    pairs: list[Pair] = field(repr=False)

    @property
    def leader(self) -> Sample:
        return self.ranked[0]

    @property
    def has_every_pair(self) -> bool:
        return len(self.ranked) <= MOST_SETTINGS_PAIRED

    @cached_property
    def samples(self) -> dict[str, Sample]:
        return {sample.label: sample for sample in self.ranked}

    @cached_property
    def ruling(self) -> Ruling:
        return Ruling.of(list(self.samples), self.pairs)

    @property
    def beaten(self) -> list[Sample]:
        return [sample for sample in self.ranked if sample.label in self.ruling.losers]

    @property
    def unbeaten(self) -> list[Sample]:
        return [self.samples[label] for label in self.ruling.best]

    @cached_property
    def places(self) -> dict[str, float]:
        """Each setting's rank, by what the tests compare: its runs' mean rank, or its ERT."""
        if self.measure == EVALUATIONS:
            scores = np.array([sample.ert for sample in self.ranked])
        else:
            ranks = doubled_ranks(np.concatenate([sample.lengths for sample in self.ranked]))
            sizes = np.array([len(sample.lengths) for sample in self.ranked])
            scores = np.add.reduceat(ranks, sizes.cumsum() - sizes) / sizes
        return dict(zip(self.samples, (doubled_ranks(scores) / 2).tolist(), strict=True))

    def excesses(self, statistic: str) -> dict[str, float]:
        """Each setting's `mean` or `median`, or its ERT, in percent above the lowest."""
        figures = {
            label: each.ert if self.measure == EVALUATIONS else getattr(each.summary, statistic)
            for label, each in self.samples.items()
        }
        least = min(figures.values())
        return {
            label: 100 * (figure - least) / abs(least) if least else np.inf if figure else 0.0
            for label, figure in figures.items()
        }


@dataclass(eq=False)
class League:
    """The contests that pose one kind of problem, one for each instance."""

    name: str  # what sets its problems apart, such as open=true; empty if the sweep has one kind
    contests: list[Contest] = field(repr=False)
    matches: list[Match] = field(default_factory=list, repr=False)  # over all its instances

    @cached_property
    def labels(self) -> list[str]:
        """The best mean rank first."""
        labels = dict.fromkeys(label for each in self.contests for label in each.samples)
        return sorted(labels, key=lambda label: self.mean_ranks.get(label, 0))

    @cached_property
    def compared(self) -> list[Contest]:
        return [contest for contest in self.contests if contest.pairs]

    @cached_property
    def complete(self) -> list[Contest]:
        """The contests in which every setting has runs."""
        count = len({label for contest in self.contests for label in contest.samples})
        return [contest for contest in self.compared if len(contest.ranked) == count]

    @cached_property
    def mean_ranks(self) -> dict[str, float]:
        return _means([contest.places for contest in self.complete])

    @cached_property
    def mean_excesses(self) -> dict[str, float]:
        return _means([contest.excesses("mean") for contest in self.complete])

    @cached_property
    def median_excesses(self) -> dict[str, float]:
        return _means([contest.excesses("median") for contest in self.complete])

    @property
    def measures(self) -> set[str]:
        return {contest.measure for contest in self.compared}

    @cached_property
    def ruling(self) -> Ruling:
        if len(self.compared) == 1:
            return self.compared[0].ruling
        rivals = {label for contest in self.compared for label in contest.samples}
        return Ruling.of([label for label in self.labels if label in rivals], self.matches)


def _means(rows: list[dict[str, float]]) -> dict[str, float]:
    return {label: fmean(row[label] for row in rows) for label in (rows[0] if rows else ())}


def hold_contest(name: str, samples: Sequence[Sample]) -> Contest:
    """Runs that stop at a target are judged by their ERT, unless none has reached it."""
    measure = EVALUATIONS if any(sample.reached.any() for sample in samples) else LENGTH
    contest = Contest(name, measure, sorted(samples, key=lambda each: (each.ert, each.mean)), [])
    for labels in _draw(list(contest.samples), contest.places):
        shorter, longer = (contest.samples[label] for label in labels)
        ranks = rank_scores(shorter.lengths, longer.lengths)
        scores = ranks if measure == LENGTH else _ert_stratum(shorter, longer)
        ahead, behind = labels[::-1] if measure == LENGTH and ranks.excess > 0 else labels
        p = two_sided_p([scores])
        contest.pairs.append(Pair(ahead, behind, p, shorter, longer, chance_lower(ranks)))
    return contest


def hold_league(name: str, contests: list[Contest]) -> League:
    """Runs are only ever set against runs on their own instance, as in van Elteren's test."""
    league = League(name, contests)
    if len(league.compared) < 2:
        return league
    for first, second in _draw(league.labels, league.mean_ranks):
        strata = [
            _stratum(contest.measure, contest.samples[first], contest.samples[second])
            for contest in league.compared
            if first in contest.samples and second in contest.samples
        ]
        labels = (second, first) if sum(each.excess for each in strata) > 0 else (first, second)
        league.matches.append(Match(*labels, two_sided_p(strata)))
    return league


def _stratum(measure: str, first: Sample, second: Sample) -> Stratum:
    if measure == LENGTH:
        return rank_scores(first.lengths, second.lengths)
    # On the scale of doubled ranks, so that an instance counts about the same by either measure.
    return _ert_stratum(first, second, 2 * (len(first.lengths) + len(second.lengths) - 1))


def _ert_stratum(first: Sample, second: Sample, top: int | None = None) -> Stratum:
    evaluations = np.concatenate([first.evaluations, second.evaluations])
    scores = ert_scores(evaluations, np.concatenate([first.reached, second.reached]))
    return Stratum.of(scores, len(first.lengths), top)


def _draw(labels: list[str], ranks: dict[str, float]) -> list[tuple[str, str]]:
    """The pairs to test, each in the order of the labels."""
    if len(labels) <= MOST_SETTINGS_PAIRED:
        return list(combinations(labels, 2))
    top = labels.index(min(labels, key=lambda label: ranks.get(label, 0)))
    before, after = labels[:top], labels[top + 1 :]
    return [*((label, labels[top]) for label in before), *((labels[top], each) for each in after)]
