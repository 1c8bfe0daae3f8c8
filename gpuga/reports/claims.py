"""A claim is a family of rank tests, and its verdict follows from them after Holm's correction."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from gpuga.reports.samples import Sample
from gpuga.reports.statistics import ALPHA, Difference, holm
from gpuga.reports.tables import Table, show_p
from gpuga.words import join_words, plural

FOR, AGAINST, OPEN = "for", "against", "undecided"
PREDICATES = {
    "holds": ("holds", "hold"),
    "holds in part": ("holds in part", "hold in part"),
    "mixed": ("has mixed results", "have mixed results"),
    "not shown": ("is not shown", "are not shown"),
    "contradicted": ("is contradicted", "are contradicted"),
    "not tested": ("was not tested", "were not tested"),
}


@dataclass(frozen=True)
class Trial:
    """One test of a first value against a second, and what the claim expects of the first."""

    case: str
    first: str
    second: str
    test: Difference
    expected: Literal["lower", "not higher", "equal"] = "lower"

    def outcome(self, corrected: float, tests: int) -> str:
        if corrected >= ALPHA:
            # Finding no difference says nothing if the runs were too few to find one.
            could_tell = self.test.least_p * tests < ALPHA
            return FOR if could_tell and self.expected != "lower" else OPEN
        return FOR if self.test.effect > 0.5 and self.expected != "equal" else AGAINST


@dataclass(frozen=True)
class Claim:
    text: str
    outcomes: list[str]
    evidence: Table
    is_ours: bool = False  # a question that the paper does not ask

    @property
    def wording(self) -> str:
        return f"{self.text} (Our question, not the paper's.)" if self.is_ours else self.text

    @property
    def verdict(self) -> str:
        found = set(self.outcomes)
        if not found:
            return "not tested"
        if AGAINST in found:
            return "mixed" if FOR in found else "contradicted"
        if FOR in found:
            return "holds in part" if OPEN in found else "holds"
        return "not shown"

    @property
    def tally(self) -> str:
        counts = Counter(self.outcomes)
        parts = [f"{counts[each]} {each}" for each in (FOR, AGAINST, OPEN) if counts[each]]
        return f"{plural(len(self.outcomes), 'test')}: {', '.join(parts) or 'no runs'}."


@dataclass(frozen=True)
class Reproduction:
    claims: list[Claim]
    tables: list[Table]
    remarks: list[str]

    @property
    def verdicts(self) -> Table:
        rows = [[claim.wording, claim.verdict, claim.tally] for claim in self.claims]
        return Table("Verdicts", ["claim", "verdict", "tests"], rows, text_columns=3)

    @property
    def conclusion(self) -> list[str]:
        theirs = [claim for claim in self.claims if not claim.is_ours]
        counts = Counter(claim.verdict for claim in theirs)
        parts = [
            f"{counts[verdict]} {forms[counts[verdict] > 1]}"
            for verdict, forms in PREDICATES.items()
            if counts[verdict]
        ]
        headline = f"Of {plural(len(theirs), 'claim')} from the paper, {join_words(parts)}."
        if len(theirs) == 1:
            headline = f"{theirs[0].text} Verdict: {theirs[0].verdict}."
        return [headline, *self.remarks]


def weigh(
    text: str, headers: tuple[str, str], trials: Iterable[Trial], is_ours: bool = False
) -> Claim:
    trials = list(trials)
    corrected = holm([trial.test.p for trial in trials])
    outcomes = [trial.outcome(p, len(trials)) for trial, p in zip(trials, corrected, strict=True)]
    rows = [
        [trial.case, trial.first, trial.second, f"{trial.test.effect:.2f}", show_p(p), outcome]
        for trial, p, outcome in zip(trials, corrected, outcomes, strict=True)
    ]
    lenient = any(trial.expected != "lower" for trial in trials)
    note = "Where a claim denies a difference, finding none counts for it." if lenient else ""
    evidence = Table(text, ["case", *headers, "A", "Holm's p", "outcome"], rows, note)
    return Claim(text, outcomes, evidence, is_ours)


def find(samples: Iterable[Sample], **settings: Any) -> dict[str, Sample]:
    """For each instance, the cell that has these settings."""
    return {
        sample.configuration.instance: sample
        for sample in samples
        if all(sample.configuration.settings[name] == value for name, value in settings.items())
    }


def side_by_side(
    first: dict[str, Sample], second: dict[str, Sample]
) -> list[tuple[Sample, Sample]]:
    return [(first[instance], second[instance]) for instance in first if instance in second]


def values_of(samples: Sequence[Sample], setting: str) -> list[Any]:
    return sorted({sample.configuration.settings[setting] for sample in samples} - {None})


def as_markdown(reproduction: Reproduction, title: str, scope: str) -> str:
    tables = [
        reproduction.verdicts,
        *reproduction.tables,
        *(claim.evidence for claim in reproduction.claims),
    ]
    blocks = [f"# {_escaped(title)}", scope, *map(_escaped, reproduction.conclusion)]
    for table in tables:
        numbers = len(table.headers) - table.text_columns
        rows = [table.headers, ["---"] * table.text_columns + ["---:"] * numbers, *table.rows]
        lines = [f"| {' | '.join(map(_escaped, row))} |" for row in rows]
        blocks += [f"## {_escaped(table.title)}", "\n".join(lines), table.note]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _escaped(text: str) -> str:
    return "".join(f"\\{each}" if each in "\\|<[*`" else each for each in " ".join(text.split()))
