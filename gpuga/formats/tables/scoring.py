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
from enum import Enum

from gpuga.errors import InputError
from gpuga.formats.collection import ManyProblemsError
from gpuga.formats.options import separator_flag
from gpuga.formats.syntax.table import Row, TextTable
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")


class Evidence(Enum):
    """A pattern or a flaw in a table. The value is its description and its penalty."""

    # Patterns that rarely occur by chance. Once a candidate explains one, the others are penalised.
    MATCHING_LABELS = "rows and columns with the same labels", 6
    ZERO_DIAGONAL = "a square with an empty diagonal", 2.5
    KNOWN_NAMES = "names such as x and y, or from and to", 2
    SQUARE = "a small or symmetric square", 1.5
    SHARED_CITIES = "two columns that name the same cities", 1.2
    HEADER = "a header", 1
    # Flaws, which penalise the candidate that has them.
    TOO_FEW_NUMBERS = "too few numbers for any problem", 2
    SYNTAX_ERROR = "text that cannot be split into records", 1
    UNUSED_COLUMNS = "columns of numbers that nothing tells apart", 0.6
    UNSHARED_CITIES = "origins that are not destinations", 0.6
    ODD_DIAGONAL = "distances from cities to themselves", 0.4
    PAIRED_FIELDS = "two numbers in one field", 0.4
    SPLIT_NAMES = "words beside a name that may be part of it", 0.2
    # Flaws whose penalty is increased by the share of records that they affect.
    MISSPLIT_FIELDS = "fields that are split wrongly", 0.3
    MALFORMED_ROWS = "records that do not fit the columns", 0.3
    SKIPPED = "skipped lines that hold digits", 0.1


# The evidence that `Evidence` lists before TOO_FEW_NUMBERS.
PATTERNS = frozenset(list(Evidence)[: list(Evidence).index(Evidence.TOO_FEW_NUMBERS)])
TIE = 0.05  # candidates whose penalties differ by less than this are tied


@dataclass(frozen=True)
class Candidate:
    """One interpretation of a table, scored on its first rows. Only the winner is built."""

    table: TextTable
    # An error competes too, so that an ambiguous table gets a question and not a poor guess.
    build: Callable[[], Problem] | InputError
    shape: str = "an error"  # a description for messages, such as "an edge list"
    flag: str = ""  # the command-line flag that selects this interpretation
    # Equal for candidates that give the same problem; None for a candidate that raises an error.
    fingerprint: Hashable = None
    explains: frozenset[Evidence] = frozenset()
    # Each flaw, with the share of records that it affects.
    flaws: Mapping[Evidence, float] = dataclasses.field(default_factory=dict)
    skipped: Sequence[Row] = ()
    is_certain: bool = False  # if set, no other layout or separator needs to be tried

    @property
    def is_flawless(self) -> bool:
        return self.fingerprint is not None and not self.penalties(frozenset())

    def penalties(self, patterns: frozenset[Evidence]) -> dict[str, float]:
        """Return this candidate's penalties by description, given all candidates' patterns."""
        shares = {**dict.fromkeys(patterns - self.explains, 0.0), **self.flaws}
        if self.table.missplit:
            shares[Evidence.MISSPLIT_FIELDS] = self.table.missplit
        if lost := sum(bool(re.search(r"\d", "".join(row.fields))) for row in self.skipped):
            shares[Evidence.SKIPPED] = lost / len(self.table.head)
        return {item.value[0]: item.value[1] + share for item, share in shares.items()}


def read_best(candidates: list[Candidate]) -> Problem:
    patterns = frozenset().union(*(candidate.explains for candidate in candidates))
    costs = [sum(candidate.penalties(patterns).values()) for candidate in candidates]
    for each in candidates:
        reasons = "; ".join(each.penalties(patterns)) or "nothing"
        logger.debug("%s (%s) is penalised for: %s.", each.shape, _flag(each), reasons)
    best, *tied = (c for c, cost in zip(candidates, costs, strict=True) if cost < min(costs) + TIE)
    for other in tied:
        flags = (_flag(best), _flag(other))
        flags = flags if flags[0] != flags[1] else (best.flag, other.flag)
        differs = best.fingerprint is not None and other.fingerprint not in (None, best.fingerprint)
        if differs and flags[0] != flags[1]:
            raise InputError(
                f"this may be {best.shape} ({flags[0]}) or {other.shape} ({flags[1]}): "
                "pass one of these."
            )
    try:
        if isinstance(best.build, InputError):
            raise best.build
        problem = best.build()
    except InputError as error:
        ranked = [candidates[index] for index in sorted(range(len(costs)), key=costs.__getitem__)]
        others = [_flag(c) for c in ranked if c.fingerprint or Evidence.SYNTAX_ERROR in c.flaws]
        others = [flag for flag in dict.fromkeys(others) if flag != _flag(best)]
        # Suggest another separator only if the winner shows signs of a wrong one.
        is_settled = isinstance(error, ManyProblemsError) or "--separator" in str(error)
        if not others or is_settled or not (best.table.missplit or best.fingerprint is None):
            raise
        advice = f"If the fields were split wrongly, try {' or '.join(others)}."
        raise InputError(f"{error} {advice}") from None
    for note in best.table.notes:
        logger.warning("%s", note)
    return problem


def _flag(candidate: Candidate) -> str:
    return separator_flag(candidate.table.delimiter or "")
