"""Test whether the best p of enhanced selection depends on the population size, or on the budget.

`evaluators.evaluate` calls this module when a report is made.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gpuga.reports.analysis import correct_p_values
from gpuga.reports.claims import FOR, UNDECIDED, Claim, Reproduction
from gpuga.reports.comparisons import InstanceComparison, PooledComparison, compare_on_instance
from gpuga.reports.samples import Sample
from gpuga.reports.tables import NOTHING, ReportTable

AXIS = "selection.p"


class Condition(NamedTuple):
    """What is held fixed while the values of p are compared."""

    instance: str
    evaluations: int
    population: int


Comparisons = dict[Condition, InstanceComparison]


def evaluate(samples: Sequence[Sample]) -> Reproduction:
    samples = [sample for sample in samples if AXIS in sample.configuration.axes]
    budgeted = [sample for sample in samples if sample.configuration.settings.get("evaluations")]
    comparisons = _compare(budgeted)
    claims = [
        _dependence(
            "At equal evaluations, the best p depends on the population.",
            comparisons,
            lambda each: f"{each.instance}, {each.evaluations:,} evaluations",
        ),
        _dependence(
            "At one population size, the best p depends on the budget.",
            comparisons,
            lambda each: f"{each.instance}, population {each.population:,}",
            is_ours=True,
        ),
    ]
    remarks = [
        "A case supports a claim if every p is significantly beaten in at least one of its rows "
        "of the table. Otherwise it is undecided, which does not show that one p suits all rows.",
        "Each row compares runs of one budget. A warning of unequal budgets concerns only the "
        "report's general ranking, which includes both budgets.",
    ]
    if len(budgeted) < len(samples):
        remarks.append(
            "Runs with no limit on evaluations are left out, because they give larger populations "
            "a larger budget. Run gpuga reproduce enhanced-p again to test the claims."
        )
    return Reproduction(claims, [_table(comparisons)], remarks)


def _compare(samples: Sequence[Sample]) -> Comparisons:
    """Compare the values of p under each condition, with one correction over all the tests."""
    groups: dict[Condition, list[Sample]] = defaultdict(list)
    for sample in samples:
        instance, settings = sample.configuration.instance, sample.configuration.settings
        groups[Condition(instance, settings["evaluations"], settings["population"])].append(sample)
    instances = list(dict.fromkeys(condition.instance for condition in groups))
    ordered = sorted(groups, key=lambda each: (instances.index(each.instance), each))
    comparisons = {each: compare_on_instance(each.instance, groups[each]) for each in ordered}
    correct_p_values([PooledComparison("", list(comparisons.values()))])
    return comparisons


def _dependence(
    text: str, comparisons: Comparisons, case_of: Callable[[Condition], str], is_ours: bool = False
) -> Claim:
    """Test that no p is unbeaten under all the conditions that `case_of` gives the same name."""
    cases: dict[str, list[set[float]]] = defaultdict(list)
    for condition, comparison in comparisons.items():
        cases[case_of(condition)].append(set(map(_p, comparison.unbeaten)))
    rows = []
    for case, unbeaten in cases.items():
        if len(unbeaten) > 1:
            always = set.intersection(*unbeaten)
            rows.append([case, _listed(always), UNDECIDED if always else FOR])
    evidence = ReportTable(text, ["case", "values of p that are never beaten", "outcome"], rows)
    return Claim(text, [row[-1] for row in rows], evidence, is_ours)


def _p(sample: Sample) -> float:
    return float(sample.configuration.axes[AXIS])


def _listed(values: set[float]) -> str:
    return ", ".join(f"{value:g}" for value in sorted(values)) or "none"


def _table(comparisons: Comparisons) -> ReportTable:
    values = sorted({_p(sample) for each in comparisons.values() for sample in each.ranked})
    rows = []
    for (instance, evaluations, population), comparison in comparisons.items():
        means = {_p(sample): f"{sample.mean:,.0f}" for sample in comparison.ranked}
        figures = [means.get(p, NOTHING) for p in values]
        unbeaten = _listed(set(map(_p, comparison.unbeaten)))
        rows.append([instance, f"{evaluations:,}", f"{population:,}", *figures, unbeaten])
    return ReportTable(
        "Mean length by p",
        ["instance", "evaluations", "population", *(f"p = {p:g}" for p in values), "unbeaten"],
        rows,
        "Unbeaten: no other p in the row significantly beats it, after Holm's correction over the "
        "whole table.",
    )
