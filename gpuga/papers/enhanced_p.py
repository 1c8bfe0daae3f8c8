"""Test whether the best p of enhanced selection depends on the population size.

`evaluators.evaluate` calls this module when a report is made.
"""

from collections.abc import Sequence

from gpuga.reports.analysis import correct_p_values
from gpuga.reports.claims import FOR, UNDECIDED, Claim, Reproduction, values_of
from gpuga.reports.comparisons import InstanceComparison, PooledComparison, compare_on_instance
from gpuga.reports.samples import Sample, by_instance
from gpuga.reports.tables import NOTHING, ReportTable

AXIS = "selection.p"
CLAIM = "The best p depends on the population."


def evaluate(samples: Sequence[Sample]) -> Reproduction:
    samples = [sample for sample in samples if AXIS in sample.configuration.axes]
    comparisons = {
        instance: {
            size: compare_on_instance(
                instance,
                [each for each in group if each.configuration.settings["population"] == size],
            )
            for size in values_of(group, "population")
        }
        for instance, group in by_instance(samples).items()
    }
    correct_p_values(
        [
            PooledComparison(
                "", [each for by_size in comparisons.values() for each in by_size.values()]
            )
        ]
    )
    remarks = [
        f"{instance}: the shortest mean comes from "
        + ", ".join(f"p = {_p(each.leader):g} at {size:,}" for size, each in by_size.items())
        + "."
        for instance, by_size in comparisons.items()
    ]
    return Reproduction([_claim(comparisons)], [_table(samples, comparisons)], remarks)


def _p(sample: Sample) -> float:
    return float(sample.configuration.axes[AXIS])


def _listed(values: set[float]) -> str:
    return ", ".join(f"{value:g}" for value in sorted(values)) or "none"


def _claim(comparisons: dict[str, dict[int, InstanceComparison]]) -> Claim:
    """The claim holds on an instance if every p is significantly beaten at some population size."""
    rows, outcomes = [], []
    for instance, by_size in comparisons.items():
        if len(by_size) > 1:
            good = set.intersection(*(set(map(_p, each.unbeaten)) for each in by_size.values()))
            outcomes.append(UNDECIDED if good else FOR)
            rows.append([instance, _listed(good), outcomes[-1]])
    headers = ["instance", "values of p that are among the best at every population", "outcome"]
    return Claim(CLAIM, outcomes, ReportTable(CLAIM, headers, rows))


def _table(
    samples: Sequence[Sample], comparisons: dict[str, dict[int, InstanceComparison]]
) -> ReportTable:
    values = sorted(set(map(_p, samples)))
    rows = []
    for instance, by_size in comparisons.items():
        for size, comparison in by_size.items():
            means = {_p(sample): f"{sample.mean:,.0f}" for sample in comparison.ranked}
            best = _listed(set(map(_p, comparison.unbeaten)))
            rows.append([instance, f"{size:,}", *(means.get(p, NOTHING) for p in values), best])
    return ReportTable(
        "Mean length by p",
        ["instance", "population", *(f"p = {p:g}" for p in values), "among the best"],
        rows,
        "Among the best: no other p significantly beats it, after Holm's correction over the whole "
        "table.",
    )
