"""Test the claims of Bin Jubeir, Almazrooie and Abdullah (2017), and tabulate their Table 2.

`evaluators.evaluate` calls this module when a report is made.
"""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from gpuga.papers.published import published
from gpuga.reports.claims import (
    ClaimTest,
    Reproduction,
    by_instance_with,
    evaluate_claim,
    paired_by_instance,
    values_of,
)
from gpuga.reports.samples import Sample
from gpuga.reports.statistics import Values, rank_test
from gpuga.reports.tables import NOTHING, ReportTable, show_length, show_seconds

SUS = "sus"
# The paper gives p = 3% in its Algorithm 2, and p = 30% in its text.
ALGORITHM_P = "enhanced:p=0.03,probe=true"
TEXT_P = "enhanced:p=0.3,probe=true"
UNIFORM = "enhanced:p=0.03,probe=false"
TIMED_POPULATION = 1024
MEANS = ("enhanced", "SUS")


def evaluate(samples: Sequence[Sample]) -> Reproduction:
    claims = [
        evaluate_claim(
            "With Algorithm 2's p of 3%, tours are shorter than with SUS in every case.",
            MEANS,
            _lengths(samples, ALGORITHM_P, SUS),
        ),
        evaluate_claim(
            "With the text's p of 30%, tours are shorter than with SUS in every case.",
            MEANS,
            _lengths(samples, TEXT_P, SUS),
        ),
        evaluate_claim(
            "At a population of 1,024 it is no slower than SUS.",
            ("enhanced, seconds", "SUS, seconds"),
            _times(samples),
        ),
        evaluate_claim(
            "Its advantage over SUS shrinks as the population grows.",
            ("enhanced / SUS, smallest", "enhanced / SUS, largest"),
            _advantages(samples),
        ),
        evaluate_claim(
            "A uniform draw among the qualifiers does as well as Algorithm 2's probing.",
            ("uniform", "probing"),
            _lengths(samples, UNIFORM, ALGORITHM_P, "not higher"),
            is_ours=True,
        ),
    ]
    remarks = [
        "The paper gives no rates or survival. We cross at 0.9, mutate at 0.1 and keep no elite.",
        "Its mean of 1,258 on gr24 is below the optimum, 1,272, so it cannot be right.",
    ]
    return Reproduction(claims, [_length_table(samples), _time_table(samples)], remarks)


def _lengths(
    samples: Sequence[Sample],
    first: str,
    second: str,
    expected: Literal["lower", "not higher"] = "lower",
) -> Iterator[ClaimTest]:
    for population in values_of(samples, "population"):
        for one, other in _pairs(samples, first, second, population):
            case = f"{one.configuration.instance}, population {population:,}"
            test = rank_test(one.lengths, other.lengths)
            yield ClaimTest(case, show_length(one.mean), show_length(other.mean), test, expected)


def _times(samples: Sequence[Sample]) -> Iterator[ClaimTest]:
    for pair in _pairs(samples, ALGORITHM_P, SUS, TIMED_POPULATION):
        # The runs of one batch share one timing, which must count once.
        timings = [np.unique(sample.seconds) for sample in pair]
        first, second = (show_seconds(float(np.median(each))) for each in timings)
        yield ClaimTest(
            pair[0].configuration.instance, first, second, rank_test(*timings), "not higher"
        )


def _advantages(samples: Sequence[Sample]) -> Iterator[ClaimTest]:
    ratios: dict[str, dict[int, Values]] = {}
    for population in values_of(samples, "population"):
        for enhanced, sus in _pairs(samples, ALGORITHM_P, SUS, population):
            _, ours, theirs = np.intersect1d(enhanced.seeds, sus.seeds, return_indices=True)
            if len(ours):
                by_population = ratios.setdefault(enhanced.configuration.instance, {})
                by_population[population] = enhanced.lengths[ours] / sus.lengths[theirs]
    for instance, by_population in ratios.items():
        smallest, largest = min(by_population), max(by_population)
        if smallest < largest:
            small, large = by_population[smallest], by_population[largest]
            case = f"{instance}, {smallest:,} against {largest:,}"
            yield ClaimTest(
                case, f"{small.mean():.3f}", f"{large.mean():.3f}", rank_test(small, large)
            )


def _pairs(
    samples: Sequence[Sample], first: str, second: str, population: int
) -> list[tuple[Sample, Sample]]:
    return paired_by_instance(
        by_instance_with(samples, selection=first, population=population),
        by_instance_with(samples, selection=second, population=population),
    )


def _length_table(samples: Sequence[Sample]) -> ReportTable:
    rows = []
    for head, paper, ours in _beside_paper(samples):
        sus, *others = (
            f"{ours[name].mean:,.0f}" if name in ours else NOTHING
            for name in (SUS, ALGORITHM_P, TEXT_P, UNIFORM)
        )
        theirs = [f"{int(paper[name]['length']):,}" for name in (SUS, "enhanced")]
        rows.append([*head, theirs[0], sus, theirs[1], *others])
    headers = ["SUS: paper", "ours", "enhanced: paper", "ours, 3%", "ours, 30%", "3%, uniform"]
    return ReportTable("Table 2: mean length", ["instance", "population", *headers], rows)


def _time_table(samples: Sequence[Sample]) -> ReportTable:
    rows = []
    for head, paper, ours in _beside_paper(samples):
        sus, enhanced = (
            show_seconds(float(ours[name].seconds.mean())) if name in ours else NOTHING
            for name in (SUS, ALGORITHM_P)
        )
        rows.append([*head, paper[SUS]["seconds"], sus, paper["enhanced"]["seconds"], enhanced])
    headers = ["instance", "population", "SUS: paper", "ours", "enhanced: paper", "ours, 3%"]
    note = "The paper's times are of sequential C on a 2.5 GHz Core i5-3210M."
    return ReportTable("Table 2: seconds a run", headers, rows, note)


def _beside_paper(
    samples: Sequence[Sample],
) -> Iterator[tuple[list[str], dict[str, dict[str, str]], dict[str, Sample]]]:
    """Yield each row of Table 2 that has runs: its labels, the paper's figures and our samples."""
    table: dict[tuple[str, int], dict[str, dict[str, str]]] = {}
    for row in published("enhanced-sus"):
        table.setdefault((row["instance"], int(row["population"])), {})[row["selection"]] = row
    for (instance, population), paper in table.items():
        ours = {
            sample.configuration.settings["selection"]: sample
            for sample in samples
            if (sample.configuration.instance, sample.configuration.settings["population"])
            == (instance, population)
        }
        if ours:
            yield [instance, f"{population:,}"], paper, ours
