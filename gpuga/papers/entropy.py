"""Test the claims of Nakechbandi, Colin and Baron, and tabulate their Table 2 beside ours.

`evaluators.evaluate` calls this module when a report is made.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from gpuga.papers.published import published
from gpuga.reports.claims import Claim, ClaimTest, Reproduction, evaluate_claim, paired_by_instance
from gpuga.reports.samples import Sample, by_instance
from gpuga.reports.statistics import Values, level_test, rank_test, spread_test
from gpuga.reports.tables import NOTHING, ReportTable, show_length

ENTROPIC = ("variance", "partial-variance", "partition")
CONTROL = "best-random"
# The paper describes its algorithm in two ways, so each claim is tested under both.
READINGS = {"steady-state": "Algorithm 2 to the letter", "plus": "Roulette, 50 pairs a step"}
CLAIMED_GAP = 2.5

SampleGrid = dict[str, dict[str, Sample]]  # by selection, then by instance


def evaluate(samples: Sequence[Sample]) -> Reproduction:
    claims, tables = [], []
    for survival, reading in READINGS.items():
        grid: SampleGrid = {name: {} for name in ("random", *ENTROPIC, CONTROL)}
        for sample in samples:
            settings = sample.configuration.settings
            name = settings["selection"].partition(":")[0]
            if settings["survival"] == survival and name in grid and sample.configuration.optimum:
                grid[name][sample.configuration.instance] = sample
        claims += _claims(reading, grid)
        tables.append(_table(reading, grid, list(by_instance(samples))))
    remarks = [
        "The paper's instance is unpublished, so its gaps are not on the same problem as ours.",
        "Our greedy crossover stands in for the heuristic crossover that it cites.",
    ]
    return Reproduction(claims, tables, remarks)


def _claims(reading: str, grid: SampleGrid) -> list[Claim]:
    return [
        evaluate_claim(
            f"{reading}: each of the three beats random selection.",
            ("entropy", "random"),
            _lengths(grid, "random"),
        ),
        evaluate_claim(
            f"{reading}: each ends within {CLAIMED_GAP}% of the best known tour.",
            ("mean gap %", "claimed"),
            _gaps(grid),
        ),
        evaluate_claim(
            f"{reading}: each varies less from run to run than random selection.",
            ("entropy, std", "random, std"),
            _spreads(grid),
        ),
        evaluate_claim(
            f"{reading}: each beats crossing short tours with random ones, so the entropy helps.",
            ("entropy", CONTROL),
            _lengths(grid, CONTROL),
            is_ours=True,
        ),
    ]


def _against(grid: SampleGrid, baseline: str) -> Iterator[tuple[str, Sample, Sample]]:
    for name in ENTROPIC:
        for first, second in paired_by_instance(grid[name], grid[baseline]):
            yield f"{name} on {first.configuration.instance}", first, second


def _lengths(grid: SampleGrid, baseline: str) -> Iterator[ClaimTest]:
    for case, first, second in _against(grid, baseline):
        test = rank_test(first.lengths, second.lengths)
        yield ClaimTest(case, show_length(first.mean), show_length(second.mean), test)


def _spreads(grid: SampleGrid) -> Iterator[ClaimTest]:
    for case, *pair in _against(grid, "random"):
        first, second = (show_length(each.summary.deviation, each.mean) for each in pair)
        yield ClaimTest(case, first, second, spread_test(pair[0].lengths, pair[1].lengths))


def _gaps(grid: SampleGrid) -> Iterator[ClaimTest]:
    for name in ENTROPIC:
        for instance, sample in grid[name].items():
            gaps = _gaps_of(sample)
            test = level_test(gaps, CLAIMED_GAP)
            yield ClaimTest(f"{name} on {instance}", f"{gaps.mean():.2f}", f"{CLAIMED_GAP}", test)


def _gaps_of(sample: Sample) -> Values:
    return np.array([sample.configuration.gap(length) for length in sample.lengths])


def _table(reading: str, grid: SampleGrid, instances: list[str]) -> ReportTable:
    paper = {}
    for row in published("entropy"):
        best_known = float(row["mean"]) / (1 + float(row["gap"]) / 100)
        paper[row["selection"]] = f"{row['gap']} ({100 * float(row['deviation']) / best_known:.2f})"
    rows = []
    for name, ours in grid.items():
        gaps = [_show_gaps(_gaps_of(ours[each])) if each in ours else NOTHING for each in instances]
        rows.append([name, paper.get(name, NOTHING), *gaps])
    return ReportTable(
        f"Table 2, mean gap in percent (standard deviation). {reading}",
        ["selection", "paper", *instances],
        rows,
        "The paper's “variance” is on the scale of a standard deviation, and is read as one.",
    )


def _show_gaps(gaps: Values) -> str:
    return f"{gaps.mean():.2f}" + (f" ({gaps.std(ddof=1):.2f})" if len(gaps) > 1 else "")
