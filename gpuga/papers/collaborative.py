"""The claims of Gog and Dumitrescu, and their Tables 1 and 2 beside ours."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpuga.papers.published import published
from gpuga.reports.claims import Reproduction, Trial, find, side_by_side, weigh
from gpuga.reports.samples import Sample
from gpuga.reports.statistics import rank_test
from gpuga.reports.tables import NOTHING, Table

RIVALS = {
    "roulette": "roulette",
    "rank": "rank:pressure=2.0",
    "tournament": "tournament:k=2",
    "best": "best",
}
SELECTIONS = RIVALS | {"collaborative": "collaborative"}
READINGS = {"plus": "Plus survival, 20 tours", "generational:elite=1": "Generational, 100 tours"}
EARLY, LATE = 100, 500
HEADERS = ("first, relative length", "second, relative length")

Cells = dict[str, dict[str, Sample]]  # by selection, then by instance


def judge(samples: Sequence[Sample]) -> Reproduction:
    claims, tables = [], []
    for survival, reading in READINGS.items():
        early, late = (
            {
                name: find(samples, selection=selection, survival=survival, generations=generations)
                for name, selection in SELECTIONS.items()
            }
            for generations in (EARLY, LATE)
        )
        claims += [
            weigh(
                f"{reading}: after 100 generations it beats the other four.", HEADERS, _early(early)
            ),
            weigh(f"{reading}: after 500, only tournament beats it.", HEADERS, _late(late)),
        ]
        tables += [_table(reading, early, EARLY), _table(reading, late, LATE)]
    remarks = [
        "The paper gives no population, rates or survival. We chose plus survival and 20 tours "
        "because they come near its tables, so that nearness is no evidence.",
        "Each test pools the instances, with lengths relative to the two selections' mean on each.",
    ]
    return Reproduction(claims, tables, remarks)


def _early(configurations: Cells) -> Iterator[Trial]:
    for rival in RIVALS:
        yield from _pooled(configurations, "collaborative", rival, must_win=True)


def _late(configurations: Cells) -> Iterator[Trial]:
    yield from _pooled(configurations, "tournament", "collaborative", must_win=True)
    for rival in RIVALS:
        if rival != "tournament":
            yield from _pooled(configurations, "collaborative", rival, must_win=False)


def _pooled(configurations: Cells, first: str, second: str, must_win: bool) -> Iterator[Trial]:
    if pairs := side_by_side(configurations[first], configurations[second]):
        scales = [(one.mean + other.mean) / 2 for one, other in pairs]
        ones, others = (
            np.concatenate([each.lengths / scale for each, scale in zip(side, scales, strict=True)])
            for side in zip(*pairs, strict=True)
        )
        case = f"{first} {'beats' if must_win else 'is not beaten by'} {second}"
        means = f"{ones.mean():.4f}", f"{others.mean():.4f}"
        yield Trial(case, *means, rank_test(ones, others), "lower" if must_win else "not higher")


def _table(reading: str, configurations: Cells, generations: int) -> Table:
    rows = []
    for paper in published("collaborative"):
        instance = paper["instance"]
        ours = {name: each[instance] for name, each in configurations.items() if instance in each}
        if ours and int(paper["generations"]) == generations:
            means = {name: f"{sample.mean:,.0f}" for name, sample in ours.items()}
            both = [f"{int(paper[name]):,} / {means.get(name, NOTHING)}" for name in SELECTIONS]
            rows.append([instance, *both])
    title = f"Mean length after {generations} generations, the paper's / ours. {reading}"
    return Table(title, ["instance", *SELECTIONS], rows)
