"""The one place that chooses between readings: the one that leaves least unexplained wins."""

import logging
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from gpuga.errors import InputError
from gpuga.formats.request import separator_flag
from gpuga.formats.syntax.table import Row, Table
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")


class Fact(NamedTuple):
    what: str
    weight: float


# Patterns that are no accident. Once any reading explains one, it counts against all that do not.
TWIN_LABELS = Fact("rows and columns with the same labels", 6)
HOLLOW_SQUARE = Fact("a square with an empty diagonal", 2.5)
TELLING_NAMES = Fact("names such as x and y, or from and to", 2)
SQUARE = Fact("a small or symmetric square", 1.5)
NETWORK = Fact("two columns that name the same places", 1.2)
HEADER = Fact("a header", 1)
PATTERNS = frozenset((TWIN_LABELS, HOLLOW_SQUARE, TELLING_NAMES, SQUARE, NETWORK, HEADER))
# What a reading must put up with.
NO_SHAPE = Fact("too few numbers for any problem", 2)
FAULT = Fact("text that cannot be cut into records", 1)
UNUSED_COLUMNS = Fact("columns of numbers that nothing tells apart", 0.6)
STRANGERS = Fact("origins that are not destinations", 0.6)
ODD_DIAGONAL = Fact("distances from cities to themselves", 0.4)
PAIRED_CELLS = Fact("two numbers in one cell", 0.4)
SPLIT_NAMES = Fact("words beside a name that may be part of it", 0.2)
# These grow with the share of records that they touch.
CUT_CELLS = Fact("cuts through cells, or separators left inside them", 0.3)
MISFITS = Fact("records that do not fit the columns", 0.3)
SKIPPED = Fact("skipped lines that hold digits", 0.1)
TIE = 0.05


@dataclass(frozen=True)
class Reading:
    """One way to take a table, judged by its first records. Only the chosen one is built."""

    table: Table
    build: Callable[[], Problem]
    shape: str = ""
    flag: str = ""  # that asks for this shape
    gist: Hashable = None  # the same for readings that give one problem; None for a refusal
    explains: frozenset[Fact] = frozenset()
    leaves: Mapping[Fact, float] = field(default_factory=dict)  # each with its share of records
    skipped: Sequence[Row] = ()
    is_beyond_doubt: bool = False  # so that a large file need not be cut in other ways

    @property
    def is_flawless(self) -> bool:
        return self.gist is not None and not self.unexplained(frozenset())

    def unexplained(self, patterns: frozenset[Fact]) -> dict[str, float]:
        shares = {**dict.fromkeys(patterns - self.explains, 0.0), **self.leaves}
        if self.table.cut:
            shares[CUT_CELLS] = self.table.cut
        if lost := sum(bool(re.search(r"\d", "".join(row.cells))) for row in self.skipped):
            shares[SKIPPED] = lost / len(self.table.head)
        return {fact.what: fact.weight + share for fact, share in shares.items()}


def refusal(
    table: Table, error: InputError, flaw: Fact, explains: frozenset[Fact] = frozenset()
) -> Reading:
    """A reading that ends in a question. It must be able to win, or a worse one would."""
    return Reading(table, refusing(error), explains=explains, leaves={flaw: 0})


def refusing(error: InputError) -> Callable[[], NoReturn]:
    def build() -> NoReturn:
        raise error

    return build


def read_best(readings: list[Reading]) -> Problem:
    patterns = frozenset().union(*(reading.explains for reading in readings))
    costs = [sum(reading.unexplained(patterns).values()) for reading in readings]
    for reading in readings:
        logger.debug(
            "As %s between %r, it leaves: %s.",
            reading.shape or "no problem",
            reading.table.delimiter,
            "; ".join(reading.unexplained(patterns)) or "nothing",
        )
    best, *rivals = (r for r, cost in zip(readings, costs, strict=True) if cost < min(costs) + TIE)
    for rival in rivals:
        if best.gist is not None and rival.gist not in (None, best.gist):
            _ask(best, rival)
    ranked = [readings[place] for place in sorted(range(len(costs)), key=costs.__getitem__)]
    try:
        problem = best.build()
    except InputError as error:
        others = [_flag(other) for other in ranked if other.gist or FAULT in other.leaves]
        others = [flag for flag in dict.fromkeys(others) if flag != _flag(best)]
        # Only a reading that has to put up with its separator leaves that in doubt.
        if not others or not (best.table.cut or best.gist is None) or "--separator" in str(error):
            raise
        advice = f"If the cells were cut wrongly, try {' or '.join(others)}."
        raise InputError(f"{error} {advice}") from None
    for note in best.table.notes:
        logger.warning("%s", note)
    return problem


def _flag(reading: Reading) -> str:
    return separator_flag(reading.table.delimiter or "")


def _ask(one: Reading, other: Reading) -> None:
    flags = (_flag(one), _flag(other)) if _flag(one) != _flag(other) else (one.flag, other.flag)
    if flags[0] != flags[1]:
        raise InputError(
            f"this may be {one.shape} ({flags[0]}) or {other.shape} ({flags[1]}): "
            "pass one of these."
        )
