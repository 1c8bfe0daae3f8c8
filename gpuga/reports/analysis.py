"""Run all of a sweep's pairwise tests, and correct them together to a family-wise level of 5%.

`build.build_report` calls `analyse`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

from gpuga.reports.budgets import Traces, at_equal_evaluations, budget_ratio
from gpuga.reports.comparisons import (
    EVALUATIONS,
    InstanceComparison,
    PairwiseTest,
    PooledComparison,
    compare_on_instance,
    pool_instances,
)
from gpuga.reports.samples import Sample, by_instance
from gpuga.reports.statistics import ALPHA, holm, least_p
from gpuga.settings.options import READING, option_names
from gpuga.sweeps.contents import describe_axes, released_alias

# Settings that differ in one of these keys solve different problems, and are not compared.
PROBLEM_KEYS = ("open", "start", "end", "target", "target_gap", "objective", *option_names(READING))


@dataclass(frozen=True)
class Analysis:
    """All the comparisons of a sweep, with corrected p-values."""

    pooled_comparisons: list[PooledComparison]  # one for each kind of problem
    # Where budgets were unequal: the same comparison at equal evaluations, and the budgets' ratio.
    equal_budgets: dict[PooledComparison, PooledComparison]
    budget_ratios: dict[InstanceComparison, float]
    runs_needed: int  # runs per setting for a test on one instance to be able to be significant

    @property
    def comparisons(self) -> list[InstanceComparison]:
        return [
            comparison for pooled in self.pooled_comparisons for comparison in pooled.comparisons
        ]

    @property
    def best(self) -> list[str]:
        return [label for pooled in self.pooled_comparisons for label in pooled.dominance.favoured]

    @property
    def leader(self) -> str | None:
        kinds = self.pooled_comparisons
        return kinds[0].dominance.leader if len(kinds) == 1 else None

    leagues = released_alias("pooled_comparisons")
    contests = released_alias("comparisons")
    rematches = released_alias("equal_budgets")
    ratios = released_alias("budget_ratios")


def analyse(samples: Sequence[Sample], traces: Traces) -> Analysis:
    pooled_comparisons = _compare_by_problem_kind(samples)
    comparisons = [comparison for pooled in pooled_comparisons for comparison in pooled.compared]
    budget_ratios = {each: ratio for each in comparisons if (ratio := budget_ratio(each)) > 1}
    equal_budgets = {
        pooled: equal_budget
        for pooled in pooled_comparisons
        if (equal_budget := _at_equal_budget(pooled, budget_ratios, traces))
    }
    factor = correct_p_values(pooled_comparisons, list(equal_budgets.values()))
    needed = next(runs for runs in count(1) if least_p(runs, runs) * factor < ALPHA)
    return Analysis(pooled_comparisons, equal_budgets, budget_ratios, needed)


def _compare_by_problem_kind(samples: Sequence[Sample]) -> list[PooledComparison]:
    axes = {key.partition(".")[0] for sample in samples for key in sample.configuration.axes}
    keys = [key for key in PROBLEM_KEYS if key in axes]
    kinds: dict[str, list[Sample]] = {}
    for sample in samples:
        values = {key: sample.configuration.settings.get(key) for key in keys}
        if "target" in values and sample.configuration.settings.get("target_gap") is not None:
            values["target"] = None  # derived from target_gap, and different on each instance
        shown = {key: _as_typed(value) for key, value in values.items()}
        kinds.setdefault(describe_axes(dict(shown)), []).append(sample)
    pooled_comparisons = []
    for kind, members in kinds.items():
        name = kind if len(kinds) > 1 else ""
        comparisons = [
            compare_on_instance(f"{instance} ({name})" if name else instance, group)
            for instance, group in by_instance(members).items()
        ]
        pooled_comparisons.append(pool_instances(name, comparisons))
    return pooled_comparisons


def _as_typed(value: object) -> str:
    """Format a value as a spec would spell it."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _at_equal_budget(
    pooled: PooledComparison, budget_ratios: dict[InstanceComparison, float], traces: Traces
) -> PooledComparison | None:
    """Repeat the comparisons at equal evaluations, or return None if the budgets were equal.

    Comparisons by ERT are left out, since the ERT already counts evaluations.
    """
    by_length = [each for each in pooled.compared if each.criterion != EVALUATIONS]
    if not any(comparison in budget_ratios for comparison in by_length):
        return None
    comparisons = [reduced for each in by_length if (reduced := at_equal_evaluations(each, traces))]
    return pool_instances(pooled.name, comparisons) if comparisons else None


def correct_p_values(*analyses: Sequence[PooledComparison]) -> float:
    """Set each test's `corrected` p-value by the weighted Holm method.

    Within each analysis, the per-instance tests together have the same weight as the pooled tests,
    so that a sweep of many instances keeps its power for the headline. A pair of settings that was
    not tested still counts, because the tested pairs were chosen by looking at the same runs.

    Return the factor by which the p-value of one more per-instance test would be multiplied.
    """
    families: list[tuple[Sequence[PairwiseTest], int]] = []
    for pooled_comparisons in analyses:
        comparisons = [
            comparison for pooled in pooled_comparisons for comparison in pooled.compared
        ]
        tested = [pooled for pooled in pooled_comparisons if pooled.tests]
        families += [
            (
                [pair for comparison in comparisons for pair in comparison.pairs],
                sum(math.comb(len(comparison.ranked), 2) for comparison in comparisons),
            ),
            (
                [test for pooled in tested for test in pooled.tests],
                sum(math.comb(len(pooled.labels), 2) for pooled in tested),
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
