"""Test Gog and Dumitrescu's claims on collaborative selection, and tabulate their results.

`evaluators.evaluate` calls this module when a report is made.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from gpuga.papers.published import published
from gpuga.reports.claims import (
    ClaimTest,
    Reproduction,
    by_instance_with,
    evaluate_claim,
    paired_by_instance,
)
from gpuga.reports.samples import Sample
from gpuga.reports.statistics import rank_test
from gpuga.reports.tables import NOTHING, ReportTable

BASELINES = {
    "roulette": "roulette",
    "rank": "rank:pressure=2.0",
    "tournament": "tournament:k=2",
    "best": "best",
}
SELECTIONS = BASELINES | {"collaborative": "collaborative"}
# The paper does not state its survival rule, so each claim is tested under two interpretations.
READINGS = {"plus": "Plus survival, 20 tours", "generational:elite=1": "Generational, 100 tours"}
EARLY, LATE = 100, 500
HEADERS = ("first, relative length", "second, relative length")

SampleGrid = dict[str, dict[str, Sample]]  # by selection, then by instance


def evaluate(samples: Sequence[Sample]) -> Reproduction:
    claims, tables = [], []
    for survival, reading in READINGS.items():
        early, late = (
            {
                name: by_instance_with(
                    samples, selection=selection, survival=survival, generations=generations
                )
                for name, selection in SELECTIONS.items()
            }
            for generations in (EARLY, LATE)
        )
        claims += [
            evaluate_claim(
                f"{reading}: after 100 generations it beats the other four.", HEADERS, _early(early)
            ),
            evaluate_claim(
                f"{reading}: after 500, only tournament beats it.", HEADERS, _late(late)
            ),
        ]
        tables += [_table(reading, early, EARLY), _table(reading, late, LATE)]
    remarks = [
        "The paper gives no population, rates or survival. We chose plus survival and 20 tours "
        "because they come near its tables, so agreement with the tables is not evidence.",
        "Each test pools the instances, with lengths relative to the two selections' mean on each.",
    ]
    return Reproduction(claims, tables, remarks)


def _early(grid: SampleGrid) -> Iterator[ClaimTest]:
    for baseline in BASELINES:
        yield from _pooled(grid, "collaborative", baseline, must_win=True)


def _late(grid: SampleGrid) -> Iterator[ClaimTest]:
    yield from _pooled(grid, "tournament", "collaborative", must_win=True)
    for baseline in BASELINES:
        if baseline != "tournament":
            yield from _pooled(grid, "collaborative", baseline, must_win=False)


def _pooled(grid: SampleGrid, first: str, second: str, must_win: bool) -> Iterator[ClaimTest]:
    """Yield one test over all instances, with lengths relative to each instance's mean."""
    if pairs := paired_by_instance(grid[first], grid[second]):
        scales = [(one.mean + other.mean) / 2 for one, other in pairs]
        ones, others = (
            np.concatenate([each.lengths / scale for each, scale in zip(side, scales, strict=True)])
            for side in zip(*pairs, strict=True)
        )
        case = f"{first} {'beats' if must_win else 'is not beaten by'} {second}"
        means = f"{ones.mean():.4f}", f"{others.mean():.4f}"
        yield ClaimTest(
            case, *means, rank_test(ones, others), "lower" if must_win else "not higher"
        )


def _table(reading: str, grid: SampleGrid, generations: int) -> ReportTable:
    rows = []
    for paper in published("collaborative"):
        instance = paper["instance"]
        ours = {name: each[instance] for name, each in grid.items() if instance in each}
        if ours and int(paper["generations"]) == generations:
            means = {name: f"{sample.mean:,.0f}" for name, sample in ours.items()}
            both = [f"{int(paper[name]):,} / {means.get(name, NOTHING)}" for name in SELECTIONS]
            rows.append([instance, *both])
    title = f"Mean length after {generations} generations, the paper's / ours. {reading}"
    return ReportTable(title, ["instance", *SELECTIONS], rows)
