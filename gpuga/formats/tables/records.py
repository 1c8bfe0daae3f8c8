"""RecordTable: a table with one point or one edge a row, once its header has been found.

`preamble.find_records` builds it, and `points` and `edges` read from it.
"""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile, islice

from gpuga.errors import InputError
from gpuga.formats.syntax.number_formats import POINT, is_numeric, is_text
from gpuga.formats.syntax.table import GAP, SPACE, Row, TextTable
from gpuga.formats.tables.headers import Header
from gpuga.formats.tables.scoring import (
    HEADER,
    MALFORMED_ROWS,
    PATTERNS,
    Candidate,
    Evidence,
    error_candidate,
)
from gpuga.problem.model import Problem
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

POINTS, EDGES = "coordinates", "an edge list"
SAMPLE_ROWS = 5000
CHUNK_ROWS = 500  # small enough that a chunk is freed before the garbage collector promotes it
MAX_COLUMNS = 400  # columns beyond this many are not searched for a role
PAIRS = (("latitude", "longitude"), ("x", "y"), ("origin", "destination"))


@dataclass(frozen=True)
class RecordTable:
    """A table with its header, and the line on which its records start."""

    table: TextTable
    header: Header
    first_line: int
    numeric: list[int]  # the columns that mostly hold numbers
    titles: list[Row]  # the rows above the header that are skipped
    warning: str = ""  # to log if this interpretation is chosen

    @cached_property
    def sample(self) -> list[Row]:
        return [row for row in self.table.head if row.line >= self.first_line]

    @cached_property
    def width(self) -> int:
        widths = Counter(row.width for row in self.sample)
        return len(self.header.names) or max(widths, key=lambda width: (widths[width], width))

    @cached_property
    def is_malformed(self) -> Callable[[Row], bool]:
        """A test for rows with the wrong number of fields, whose columns may have shifted."""
        width, table = self.width, self.table
        if not self.header.names and len({len(row.fields) for row in self.sample}) == 1:
            width = len(self.sample[0].fields)
        if table.delimiter is None and table.unit != "entry":
            return lambda _: False
        if table.delimiter in (SPACE, GAP):  # a missing field shifts all later fields
            return lambda row: len(row.fields) != width
        return lambda row: len(row.fields) > width and row.width > width

    @cached_property
    def longer_sample(self) -> list[Row]:
        rows = islice(self.table.rows(), SAMPLE_ROWS + len(self.table.head) - len(self.sample))
        return [row for row in rows if row.line >= self.first_line]

    def candidate(
        self,
        build: Callable[[], Problem],
        shape: str,
        flag: str,
        columns: list[int],
        *evidence: Evidence,
    ) -> Candidate:
        """Make a candidate that reads `columns`. `evidence` lists its patterns and its flaws."""
        numbers = columns[2:] if shape == EDGES else columns
        malformed = sum(
            self.is_malformed(row) or not all(is_numeric(row.field(column)) for column in numbers)
            for row in self.sample
        )
        flaws = dict.fromkeys(set(evidence) - PATTERNS, 0.0)
        if malformed:
            flaws[MALFORMED_ROWS] = malformed / len(self.sample)
        fingerprint = tuple(row.field(column) for row in self.sample[-9:] for column in columns)
        explains = self._explained(evidence, flaws)
        return Candidate(self.table, build, shape, flag, fingerprint, explains, flaws, self.titles)

    def error_candidate(self, error: InputError, flaw: Evidence, *patterns: Evidence) -> Candidate:
        """Make a candidate that raises `error` if it is chosen."""
        shares = {flaw: 0.0}
        if malformed := list(filter(self.is_malformed, self.sample)):
            shares[MALFORMED_ROWS] = len(malformed) / len(self.sample)
            # a few malformed rows are the likely cause, so report the first
            if shares[MALFORMED_ROWS] < 0.25:
                error = self._width_error(malformed[0])
        return replace(
            error_candidate(self.table, error, flaw, self._explained(patterns, shares)),
            flaws=shares,
            skipped=self.titles,
        )

    def _explained(
        self, evidence: Iterable[Evidence], flaws: dict[Evidence, float]
    ) -> frozenset[Evidence]:
        """The patterns to credit to a candidate, or none if most records are malformed.

        A header does not count in space-separated text, where any title splits into words.
        """
        is_spaced = self.table.delimiter in (SPACE, GAP)
        if flaws.get(MALFORMED_ROWS, 0) > 0.5 or (is_spaced and self.table.missplit > 0.5):
            return frozenset()
        has_header = any(self.header.names) and len(self.sample[-1].fields) > 1 and not is_spaced
        return PATTERNS.intersection([*evidence, *[HEADER] * has_header])

    def chunks(self, columns: list[int]) -> Iterator[tuple[list[Row], list[list[str]]]]:
        """Yield all records in chunks, as the rows and the fields of each requested column."""
        rows = dropwhile(lambda row: row.line < self.first_line, self.table.rows())
        while chunk := list(islice(rows, CHUNK_ROWS)):
            fields = [row.fields for row in chunk]
            widths = set(map(len, fields))
            for row in filter(self.is_malformed, chunk if len(widths) > 1 else chunk[:1]):
                raise self._width_error(row)
            if min(widths) <= max(columns):
                fields = [row + [""] * (max(columns) + 1 - len(row)) for row in fields]
            yield chunk, [[row[at] for row in fields] for at in columns]

    def _width_error(self, row: Row) -> InputError:
        return InputError(
            f"{self.table.locate(row)} has {row.width} fields where {self.width} are expected. "
            "Fill in what is missing, and put quotes round a field that holds the separator."
        )

    def check_size(self, limit: int, error: InputError) -> None:
        """Raise `error` before parsing if the line count implies over `limit` records."""
        rows = self.sample
        lines_each = (rows[-1].line - rows[0].line) / (len(rows) - 1) if len(rows) > 1 else 1
        if self.table.size - self.first_line > 1.01 * limit * lines_each:
            raise error

    def report_titles(self, *counts: int) -> None:
        """Log each skipped title row. A row of numbers alone must hold one of `counts`."""
        if self.warning:
            logger.warning("%s", self.warning)
        has_names = any(names_a_pair(row, ()) for row in self.titles[-1:])
        for row in self.titles:
            where, content = self.table.locate(row), " ".join(filter(None, row.fields))[:60]
            if not any(map(is_text, row.fields)) and not (self.header.names or has_names):
                if not all(POINT.value(field) in counts for field in row.fields if field):
                    raise InputError(
                        f"{where}: {content!r} is neither a whole row nor the count, {counts[0]}."
                    )
            elif self.header.names and sum(map(is_numeric, row.fields)) < 2:
                logger.info("Skipped the title on %s: %s", where, content)
            else:
                logger.warning("Skipped %s as a title: %s", where, content)


def names_a_pair(row: Row, columns: tuple[str, ...]) -> bool:
    """Whether the row names the requested columns, or a known pair such as x and y."""
    fields = row.fields[:MAX_COLUMNS]
    if sum(map(is_text, fields)) < 2:
        return False
    wanted = {folded(name) for name in columns if not name.isdecimal()}
    if wanted and wanted <= set(map(folded, fields)):
        return True
    header = Header(tuple(fields))
    found = ((header.having(one), header.having(other)) for one, other in PAIRS)
    return any(ones and others and ones != others for ones, others in found)
