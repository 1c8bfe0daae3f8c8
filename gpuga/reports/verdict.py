"""The one verdict on a sweep: all its tests, corrected together so that they share one 5%."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

from gpuga.reports.budgets import Traces, at_equal_evaluations, budget_ratio
from gpuga.reports.comparisons import LENGTH, Contest, League, Match, hold_contest, hold_league
from gpuga.reports.samples import Sample, by_instance
from gpuga.reports.statistics import ALPHA, holm, least_p
from gpuga.settings.options import READING, names_of
from gpuga.sweeps.contents import describe_axes

# Settings that differ in one of these answer different questions, and are not rivals.
PROBLEM_KEYS = ("open", "start", "end", "target", *names_of(READING))


@dataclass(frozen=True)
class Verdict:
    leagues: list[League]
    rematches: dict[League, League]  # at equal evaluations, where the budgets were unequal
    ratios: dict[Contest, float]  # of the budgets, where they were unequal
    runs_needed: int  # a setting, for one instance to be able to show a difference

    @property
    def contests(self) -> list[Contest]:
        return [contest for league in self.leagues for contest in league.contests]

    @property
    def best(self) -> list[str]:
        return [label for league in self.leagues for label in league.ruling.favoured]


def reach_verdict(samples: Sequence[Sample], traces: Traces) -> Verdict:
    leagues = _hold_leagues(samples)
    contests = [contest for league in leagues for contest in league.compared]
    ratios = {each: ratio for each in contests if (ratio := budget_ratio(each)) > 1}
    rematches = {
        league: rematch for league in leagues if (rematch := _rematch(league, ratios, traces))
    }
    burden = correct(leagues, list(rematches.values()))
    needed = next(runs for runs in count(1) if least_p(runs, runs) * burden < ALPHA)
    return Verdict(leagues, rematches, ratios, needed)


def _hold_leagues(samples: Sequence[Sample]) -> list[League]:
    keys = [
        key for key in PROBLEM_KEYS if any(key in sample.configuration.axes for sample in samples)
    ]
    kinds: dict[str, list[Sample]] = {}
    for sample in samples:
        values = {key: sample.configuration.settings.get(key) for key in keys}
        shown = {key: _as_typed(value) for key, value in values.items()}
        kinds.setdefault(describe_axes(dict(shown)), []).append(sample)
    leagues = []
    for kind, members in kinds.items():
        name = kind if len(kinds) > 1 else ""
        contests = [
            hold_contest(f"{instance} ({name})" if name else instance, group)
            for instance, group in by_instance(members).items()
        ]
        leagues.append(hold_league(name, contests))
    return leagues


def _as_typed(value: object) -> str:
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _rematch(league: League, ratios: dict[Contest, float], traces: Traces) -> League | None:
    """An ERT is already a count of evaluations, and needs none."""
    by_length = [contest for contest in league.compared if contest.measure == LENGTH]
    if not any(contest in ratios for contest in by_length):
        return None
    contests = [again for each in by_length if (again := at_equal_evaluations(each, traces))]
    return hold_league(league.name, contests) if contests else None


def correct(*rounds: Sequence[League]) -> float:
    """Set each test's corrected p, and return the factor that one on an instance was left with.

    In each round, the tests on single instances weigh as much together as those over all
    instances, so that many instances do not drown the headline. A pair that was not tested still
    has its weight, since those that were tested were picked from the same runs.
    """
    families: list[tuple[Sequence[Match], int]] = []
    for leagues in rounds:
        contests = [contest for league in leagues for contest in league.compared]
        pooled = [league for league in leagues if league.matches]
        families += [
            (
                [pair for contest in contests for pair in contest.pairs],
                sum(math.comb(len(contest.ranked), 2) for contest in contests),
            ),
            (
                [match for league in pooled for match in league.matches],
                sum(math.comb(len(league.labels), 2) for league in pooled),
            ),
        ]
    tests = [test for members, _ in families for test in members]
    weights = [1 / size for members, size in families for _ in members]
    untested = [1 - len(members) / size for members, size in families if len(members) < size]
    corrected = holm([test.p for test in tests] + [math.inf] * len(untested), weights + untested)
    for test, p in zip(tests, corrected, strict=False):
        test.corrected = p
    left = (weight for test, weight in zip(tests, weights, strict=True) if not test.is_significant)
    return (sum(left) + sum(untested)) * families[0][1]
