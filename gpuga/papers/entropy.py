"""The claims of Nakechbandi, Colin and Baron, and their Table 2 beside ours."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpuga.papers.published import published
from gpuga.reports.claims import Claim, Reproduction, Trial, side_by_side, weigh
from gpuga.reports.samples import Sample, by_instance
from gpuga.reports.statistics import Values, level_test, rank_test, spread_test
from gpuga.reports.tables import NOTHING, Table, show_length

ENTROPIC = ("variance", "partial-variance", "partition")
CONTROL = "best-random"
READINGS = {"steady-state": "Algorithm 2 to the letter", "plus": "Roulette, 50 pairs a step"}
CLAIMED_GAP = 2.5

Cells = dict[str, dict[str, Sample]]  # by selection, then by instance


def judge(samples: Sequence[Sample]) -> Reproduction:
    claims, tables = [], []
    for survival, reading in READINGS.items():
        configurations: Cells = {name: {} for name in ("random", *ENTROPIC, CONTROL)}
        for sample in samples:
            settings = sample.configuration.settings
            name = settings["selection"].partition(":")[0]
            if (
                settings["survival"] == survival
                and name in configurations
                and sample.configuration.optimum
            ):
                configurations[name][sample.configuration.instance] = sample
        claims += _claims(reading, configurations)
        tables.append(_table(reading, configurations, list(by_instance(samples))))
    remarks = [
        "The paper's instance is unpublished, so its gaps are not on the same problem as ours.",
        "Our greedy crossover stands in for the heuristic crossover that it cites.",
    ]
    return Reproduction(claims, tables, remarks)


def _claims(reading: str, configurations: Cells) -> list[Claim]:
    return [
        weigh(
            f"{reading}: each of the three beats random selection.",
            ("entropy", "random"),
            _lengths(configurations, "random"),
        ),
        weigh(
            f"{reading}: each ends within {CLAIMED_GAP}% of the best known tour.",
            ("mean gap %", "claimed"),
            _gaps(configurations),
        ),
        weigh(
            f"{reading}: each varies less from run to run than random selection.",
            ("entropy, std", "random, std"),
            _spreads(configurations),
        ),
        weigh(
            f"{reading}: each beats crossing short tours with random ones, so the entropy helps.",
            ("entropy", CONTROL),
            _lengths(configurations, CONTROL),
            is_ours=True,
        ),
    ]


def _against(configurations: Cells, rival: str) -> Iterator[tuple[str, Sample, Sample]]:
    for name in ENTROPIC:
        for first, second in side_by_side(configurations[name], configurations[rival]):
            yield f"{name} on {first.configuration.instance}", first, second


def _lengths(configurations: Cells, rival: str) -> Iterator[Trial]:
    for case, first, second in _against(configurations, rival):
        test = rank_test(first.lengths, second.lengths)
        yield Trial(case, show_length(first.mean), show_length(second.mean), test)


def _spreads(configurations: Cells) -> Iterator[Trial]:
    for case, *pair in _against(configurations, "random"):
        first, second = (show_length(each.summary.deviation, each.mean) for each in pair)
        yield Trial(case, first, second, spread_test(pair[0].lengths, pair[1].lengths))


def _gaps(configurations: Cells) -> Iterator[Trial]:
    for name in ENTROPIC:
        for instance, sample in configurations[name].items():
            gaps = _gaps_of(sample)
            test = level_test(gaps, CLAIMED_GAP)
            yield Trial(f"{name} on {instance}", f"{gaps.mean():.2f}", f"{CLAIMED_GAP}", test)


def _gaps_of(sample: Sample) -> Values:
    return np.array([sample.configuration.gap(length) for length in sample.lengths])


def _table(reading: str, configurations: Cells, instances: list[str]) -> Table:
    paper = {}
    for row in published("entropy"):
        best_known = float(row["mean"]) / (1 + float(row["gap"]) / 100)
        paper[row["selection"]] = f"{row['gap']} ({100 * float(row['deviation']) / best_known:.2f})"
    rows = []
    for name, ours in configurations.items():
        gaps = [_show_gaps(_gaps_of(ours[each])) if each in ours else NOTHING for each in instances]
        rows.append([name, paper.get(name, NOTHING), *gaps])
    return Table(
        f"Table 2, mean gap in percent (standard deviation). {reading}",
        ["selection", "paper", *instances],
        rows,
        "The paper's “variance” is on the scale of a standard deviation, and is read as one.",
    )


def _show_gaps(gaps: Values) -> str:
    return f"{gaps.mean():.2f}" + (f" ({gaps.std(ddof=1):.2f})" if len(gaps) > 1 else "")
