"""Test a paper's claims. Each claim is a family of rank tests under Holm's correction.

The modules of `gpuga.papers` define the claims with these classes and helpers.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from gpuga.reports.samples import Sample
from gpuga.reports.statistics import ALPHA, RankTestResult, holm
from gpuga.reports.tables import ReportTable, show_p
from gpuga.words import join_words, plural

FOR, AGAINST, UNDECIDED = "for", "against", "undecided"
# How a sentence states each verdict, for one claim and for several.
PREDICATES = {
    "holds": ("holds", "hold"),
    "holds in part": ("holds in part", "hold in part"),
    "mixed": ("has mixed results", "have mixed results"),
    "not shown": ("is not shown", "are not shown"),
    "contradicted": ("is contradicted", "are contradicted"),
    "not tested": ("was not tested", "were not tested"),
}


@dataclass(frozen=True)
class ClaimTest:
    """One test of a first sample against a second, and what the claim expects of the first."""

    case: str  # names the test in the table of evidence, such as an instance
    first: str  # the first sample's figure, formatted for that table
    second: str
    result: RankTestResult
    expected: Literal["lower", "not higher", "equal"] = "lower"

    def outcome(self, corrected: float, tests: int) -> str:
        """Return FOR, AGAINST or UNDECIDED, given the corrected p and the family's size."""
        if corrected >= ALPHA:
            # Finding no difference says nothing if the runs were too few to find one.
            has_power = self.result.least_p * tests < ALPHA
            return FOR if has_power and self.expected != "lower" else UNDECIDED
        return FOR if self.result.effect > 0.5 and self.expected != "equal" else AGAINST


@dataclass(frozen=True)
class Claim:
    """A statement from a paper, with the outcomes of its tests and the resulting verdict."""

    text: str
    outcomes: list[str]  # FOR, AGAINST or UNDECIDED, for each test
    evidence: ReportTable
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
            return "holds in part" if UNDECIDED in found else "holds"
        return "not shown"

    @property
    def tally(self) -> str:
        counts = Counter(self.outcomes)
        parts = [f"{counts[each]} {each}" for each in (FOR, AGAINST, UNDECIDED) if counts[each]]
        return f"{plural(len(self.outcomes), 'test')}: {', '.join(parts) or 'no runs'}."


@dataclass(frozen=True)
class Reproduction:
    """The claims of one paper, its tables beside ours, and remarks on how we read the paper."""

    claims: list[Claim]
    tables: list[ReportTable]
    remarks: list[str]

    @property
    def verdicts(self) -> ReportTable:
        rows = [[claim.wording, claim.verdict, claim.tally] for claim in self.claims]
        return ReportTable("Verdicts", ["claim", "verdict", "tests"], rows, text_columns=3)

    @property
    def conclusion(self) -> list[str]:
        from_paper = [claim for claim in self.claims if not claim.is_ours]
        counts = Counter(claim.verdict for claim in from_paper)
        parts = [
            f"{counts[verdict]} {forms[counts[verdict] > 1]}"
            for verdict, forms in PREDICATES.items()
            if counts[verdict]
        ]
        headline = f"Of {plural(len(from_paper), 'claim')} from the paper, {join_words(parts)}."
        if len(from_paper) == 1:
            headline = f"{from_paper[0].text} Verdict: {from_paper[0].verdict}."
        return [headline, *self.remarks]


def evaluate_claim(
    text: str, headers: tuple[str, str], tests: Iterable[ClaimTest], is_ours: bool = False
) -> Claim:
    """Correct a claim's tests together. `headers` name the two figures that each compares."""
    tests = list(tests)
    corrected = holm([test.result.p for test in tests])
    outcomes = [test.outcome(p, len(tests)) for test, p in zip(tests, corrected, strict=True)]
    rows = [
        [test.case, test.first, test.second, f"{test.result.effect:.2f}", show_p(p), outcome]
        for test, p, outcome in zip(tests, corrected, outcomes, strict=True)
    ]
    lenient = any(test.expected != "lower" for test in tests)
    note = (
        "Where the claim is that there is no difference, a test that finds none supports it."
        if lenient
        else ""
    )
    evidence = ReportTable(text, ["case", *headers, "A", "Holm's p", "outcome"], rows, note)
    return Claim(text, outcomes, evidence, is_ours)


def by_instance_with(samples: Iterable[Sample], **settings: Any) -> dict[str, Sample]:
    """Return the sample that has these settings, for each instance that has one."""
    return {
        sample.configuration.instance: sample
        for sample in samples
        if all(sample.configuration.settings[name] == value for name, value in settings.items())
    }


def paired_by_instance(
    first: dict[str, Sample], second: dict[str, Sample]
) -> list[tuple[Sample, Sample]]:
    return [(first[instance], second[instance]) for instance in first if instance in second]


def values_of(samples: Sequence[Sample], setting: str) -> list[Any]:
    """Return the distinct values that a setting takes in the samples, in ascending order."""
    return sorted({sample.configuration.settings[setting] for sample in samples} - {None})


def as_markdown(reproduction: Reproduction, title: str, scope: str) -> str:
    """Return the text of verdicts.md."""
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
