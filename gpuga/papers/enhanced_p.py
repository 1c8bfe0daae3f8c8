"""The enhanced-SUS paper's open question: how the best p depends on the population."""

from collections.abc import Sequence

from gpuga.reports.claims import FOR, OPEN, Claim, Reproduction, values_of
from gpuga.reports.comparisons import Contest, League, hold_contest
from gpuga.reports.samples import Sample, by_instance
from gpuga.reports.tables import NOTHING, Table
from gpuga.reports.verdict import correct

AXIS = "selection.p"
CLAIM = "The best p depends on the population."


def judge(samples: Sequence[Sample]) -> Reproduction:
    samples = [sample for sample in samples if AXIS in sample.configuration.axes]
    contests = {
        instance: {
            size: hold_contest(
                instance,
                [each for each in group if each.configuration.settings["population"] == size],
            )
            for size in values_of(group, "population")
        }
        for instance, group in by_instance(samples).items()
    }
    correct([League("", [each for by_size in contests.values() for each in by_size.values()])])
    remarks = [
        f"{instance}: the shortest mean comes from "
        + ", ".join(f"p = {_p(each.leader):g} at {size:,}" for size, each in by_size.items())
        + "."
        for instance, by_size in contests.items()
    ]
    return Reproduction([_claim(contests)], [_table(samples, contests)], remarks)


def _p(sample: Sample) -> float:
    return float(sample.configuration.axes[AXIS])


def _listed(values: set[float]) -> str:
    return ", ".join(f"{value:g}" for value in sorted(values)) or "none"


def _claim(contests: dict[str, dict[int, Contest]]) -> Claim:
    """It holds on an instance if every p is significantly beaten at some population."""
    rows, outcomes = [], []
    for instance, by_size in contests.items():
        if len(by_size) > 1:
            good = set.intersection(*(set(map(_p, each.unbeaten)) for each in by_size.values()))
            outcomes.append(OPEN if good else FOR)
            rows.append([instance, _listed(good), outcomes[-1]])
    headers = ["instance", "values of p that are among the best at every population", "outcome"]
    return Claim(CLAIM, outcomes, Table(CLAIM, headers, rows))


def _table(samples: Sequence[Sample], contests: dict[str, dict[int, Contest]]) -> Table:
    values = sorted(set(map(_p, samples)))
    rows = []
    for instance, by_size in contests.items():
        for size, contest in by_size.items():
            means = {_p(sample): f"{sample.mean:,.0f}" for sample in contest.ranked}
            best = _listed(set(map(_p, contest.unbeaten)))
            rows.append([instance, f"{size:,}", *(means.get(p, NOTHING) for p in values), best])
    return Table(
        "Mean length by p",
        ["instance", "population", *(f"p = {p:g}" for p in values), "among the best"],
        rows,
        "Among the best: no other p significantly beats it, after Holm's correction over the whole "
        "table.",
    )
