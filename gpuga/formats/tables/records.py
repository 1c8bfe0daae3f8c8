"""RecordTable: a table with one point or one edge a row, once its header has been found.

`preamble.find_records` builds it, and `points` and `edges` read from it.
"""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile, islice

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.syntax.bulk_split import plain_chunks
from gpuga.formats.syntax.number_formats import POINT, is_numeric, is_text
from gpuga.formats.syntax.table import GAP, SPACE, Row, TextTable
from gpuga.formats.tables.headers import Header, warn_about_constraints
from gpuga.formats.tables.scoring import PATTERNS, Candidate, Evidence
from gpuga.problem.arrays import Indices
from gpuga.problem.model import Problem
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

Build = Callable[[], Problem] | InputError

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
        self, build: Build, shape: str, flag: str, columns: list[int], *evidence: Evidence
    ) -> Candidate:
        """Make a candidate that reads `columns`. `evidence` lists its patterns and its flaws."""
        numbers = columns[2:] if shape == EDGES else columns[:MAX_COLUMNS]
        malformed = sum(
            self.is_malformed(row) or not all(is_numeric(row.field(column)) for column in numbers)
            for row in self.sample
        )
        flaws = dict.fromkeys(set(evidence) - PATTERNS, 0.0)
        if share := malformed / len(self.sample):
            flaws[Evidence.MALFORMED_ROWS] = share
        # A header does not count in space-separated text, where any title splits into words.
        is_spaced = self.table.delimiter in (SPACE, GAP)
        has_header = any(self.header.names) and len(self.sample[-1].fields) > 1 and not is_spaced
        is_credible = share <= 0.5 and not (is_spaced and self.table.missplit > 0.5)
        explains = PATTERNS.intersection(
            [*evidence, *[Evidence.HEADER] * has_header] if is_credible else ()
        )
        fields = tuple(row.field(column) for row in self.sample[-9:] for column in columns) or None
        return Candidate(self.table, build, shape, flag, fields, explains, flaws, self.titles)

    def error_candidate(self, error: InputError, *evidence: Evidence) -> Candidate:
        """Make a candidate that raises `error`, or reports a few malformed rows as its cause."""
        malformed = list(filter(self.is_malformed, self.sample))
        if 0 < len(malformed) < len(self.sample) / 4:
            error = self._width_error(malformed[0])
        return self.candidate(error, "an error", "", [], *evidence)

    def chunks(self, columns: list[int]) -> Iterator[tuple[Indices, list[list[str]]]]:
        """Yield all records in chunks, as their line numbers and each requested column's fields."""
        line: int | None = self.sample[0].line
        if not self.is_malformed(self.sample[0]) and max(columns) < len(self.sample[0].fields):
            line = yield from plain_chunks(self.table, self.sample[0], columns)
        if line is None:
            return
        rows = dropwhile(lambda row: row.line < line, self.table.rows())
        while chunk := list(islice(rows, CHUNK_ROWS)):
            for row in filter(self.is_malformed, chunk):
                raise self._width_error(row)
            lines = np.array([row.line for row in chunk])
            yield lines, [[row.field(at) for row in chunk] for at in columns]

    def _width_error(self, row: Row) -> InputError:
        return InputError(
            f"{self.table.locate(row)} has {row.width} fields where {self.width} are expected. "
            "Fill in what is missing, and put quotes round a field that holds the separator."
        )

    def check_size(self, limit: int, error: InputError) -> None:
        """Raise `error` before parsing if the line count implies over `limit` records."""
        rows = self.sample
        lines_each = max(1, (rows[-1].line - rows[0].line) / max(1, len(rows) - 1))
        if self.table.size - self.first_line > 1.01 * limit * lines_each:
            raise error

    def warn_about_unused(self, used: list[int]) -> None:
        """Warn about the other columns that hold routing constraints."""
        names = self.header.names or [name for row in self.titles[-1:] for name in row.fields]
        warn_about_constraints(name for column, name in enumerate(names) if column not in used)

    def report_titles(self, *counts: int) -> None:
        """Log each skipped title row. A row of numbers alone must hold one of `counts`."""
        if self.warning:
            logger.warning("%s", self.warning)
        has_names = any(names_data_columns(row, ()) for row in self.titles[-1:])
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


def names_data_columns(row: Row, columns: tuple[str, ...]) -> bool:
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
