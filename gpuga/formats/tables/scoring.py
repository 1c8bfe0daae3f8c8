"""Scoring the candidate interpretations of a table, and building the best one.

A candidate is penalised for each of its flaws, and for each pattern that another candidate explains
and it does not. The lowest total wins. If two different candidates tie, the user is asked for a
flag. `detection` calls `read_best`.
"""

import dataclasses
import logging
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, NoReturn

from gpuga.errors import InputError
from gpuga.formats.options import separator_flag
from gpuga.formats.syntax.table import Row, TextTable
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")


class Evidence(NamedTuple):
    """A pattern or a flaw in a table, with its penalty."""

    description: str
    penalty: float


# Patterns that rarely occur by chance. Once a candidate explains one, all others are penalised.
MATCHING_LABELS = Evidence("rows and columns with the same labels", 6)
ZERO_DIAGONAL = Evidence("a square with an empty diagonal", 2.5)
KNOWN_NAMES = Evidence("names such as x and y, or from and to", 2)
SQUARE = Evidence("a small or symmetric square", 1.5)
SHARED_CITIES = Evidence("two columns that name the same cities", 1.2)
HEADER = Evidence("a header", 1)
PATTERNS = frozenset((MATCHING_LABELS, ZERO_DIAGONAL, KNOWN_NAMES, SQUARE, SHARED_CITIES, HEADER))
# Flaws, which penalise the candidate that has them.
TOO_FEW_NUMBERS = Evidence("too few numbers for any problem", 2)
SYNTAX_ERROR = Evidence("text that cannot be split into records", 1)
UNUSED_COLUMNS = Evidence("columns of numbers that nothing tells apart", 0.6)
UNSHARED_CITIES = Evidence("origins that are not destinations", 0.6)
ODD_DIAGONAL = Evidence("distances from cities to themselves", 0.4)
PAIRED_FIELDS = Evidence("two numbers in one field", 0.4)
SPLIT_NAMES = Evidence("words beside a name that may be part of it", 0.2)
# Flaws whose penalty is increased by the share of records that they affect.
MISSPLIT_FIELDS = Evidence("fields that are split wrongly", 0.3)
MALFORMED_ROWS = Evidence("records that do not fit the columns", 0.3)
SKIPPED = Evidence("skipped lines that hold digits", 0.1)
TIE = 0.05  # candidates whose penalties differ by less than this are tied


@dataclass(frozen=True)
class Candidate:
    """One interpretation of a table, scored on its first rows. Only the winner is built."""

    table: TextTable
    build: Callable[[], Problem]
    shape: str = ""  # a description for messages, such as "an edge list"
    flag: str = ""  # the command-line flag that selects this interpretation
    # Equal for candidates that give the same problem; None for a candidate that raises an error.
    fingerprint: Hashable = None
    explains: frozenset[Evidence] = frozenset()
    # Each flaw, with the share of records that it affects.
    flaws: Mapping[Evidence, float] = dataclasses.field(default_factory=dict)
    skipped: Sequence[Row] = ()
    is_certain: bool = False  # if set, other dialects need not be tried

    @property
    def is_flawless(self) -> bool:
        return self.fingerprint is not None and not self.penalties(frozenset())

    def penalties(self, patterns: frozenset[Evidence]) -> dict[str, float]:
        """Return this candidate's penalties by description, given all candidates' patterns."""
        shares = {**dict.fromkeys(patterns - self.explains, 0.0), **self.flaws}
        if self.table.missplit:
            shares[MISSPLIT_FIELDS] = self.table.missplit
        if lost := sum(bool(re.search(r"\d", "".join(row.fields))) for row in self.skipped):
            shares[SKIPPED] = lost / len(self.table.head)
        return {item.description: item.penalty + share for item, share in shares.items()}


def error_candidate(
    table: TextTable, error: InputError, flaw: Evidence, explains: frozenset[Evidence] = frozenset()
) -> Candidate:
    """Make a candidate that raises `error` if it wins.

    It competes with the others, so that an ambiguous table gets a question and not a poor guess.
    """
    return Candidate(table, raising(error), explains=explains, flaws={flaw: 0})


def raising(error: InputError) -> Callable[[], NoReturn]:
    def build() -> NoReturn:
        raise error

    return build


def read_best(candidates: list[Candidate]) -> Problem:
    patterns = frozenset().union(*(candidate.explains for candidate in candidates))
    costs = [sum(candidate.penalties(patterns).values()) for candidate in candidates]
    for candidate in candidates:
        logger.debug(
            "Candidate %s with separator %r is penalised for: %s.",
            candidate.shape or "(an error)",
            candidate.table.delimiter,
            "; ".join(candidate.penalties(patterns)) or "nothing",
        )
    best, *tied = (r for r, cost in zip(candidates, costs, strict=True) if cost < min(costs) + TIE)
    for other in tied:
        if best.fingerprint is not None and other.fingerprint not in (None, best.fingerprint):
            _raise_ambiguity(best, other)
    ranked = [candidates[index] for index in sorted(range(len(costs)), key=costs.__getitem__)]
    try:
        problem = best.build()
    except InputError as error:
        others = [
            _flag(other) for other in ranked if other.fingerprint or SYNTAX_ERROR in other.flaws
        ]
        others = [flag for flag in dict.fromkeys(others) if flag != _flag(best)]
        # Suggest another separator only if the winner shows signs of a wrong one.
        if (
            not others
            or not (best.table.missplit or best.fingerprint is None)
            or "--separator" in str(error)
        ):
            raise
        advice = f"If the fields were split wrongly, try {' or '.join(others)}."
        raise InputError(f"{error} {advice}") from None
    for note in best.table.notes:
        logger.warning("%s", note)
    return problem


def _flag(candidate: Candidate) -> str:
    return separator_flag(candidate.table.delimiter or "")


def _raise_ambiguity(one: Candidate, other: Candidate) -> None:
    """Raise an InputError that offers both tied candidates, if a flag can tell them apart."""
    flags = (_flag(one), _flag(other)) if _flag(one) != _flag(other) else (one.flag, other.flag)
    if flags[0] != flags[1]:
        raise InputError(
            f"this may be {one.shape} ({flags[0]}) or {other.shape} ({flags[1]}): "
            "pass one of these."
        )
