"""A table with one record a row, which may be points or edges."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile, islice

from gpuga.errors import InputError
from gpuga.formats.meaning.headers import Header
from gpuga.formats.meaning.weighing import HEADER, MISFITS, PATTERNS, Fact, Reading, refusal
from gpuga.formats.syntax.numerals import POINT, is_numeric, is_text
from gpuga.formats.syntax.table import GAP, SPACE, Row, Table
from gpuga.problem.model import Problem
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

POINTS, EDGES = "coordinates", "an edge list"
SAMPLE_ROWS = 5000
CHUNK_ROWS = 500  # few enough to be freed before the garbage collector looks at them twice
WIDEST = 400  # columns past these are not searched for a role
PAIRS = (("latitude", "longitude"), ("x", "y"), ("origin", "destination"))


@dataclass(frozen=True)
class Records:
    table: Table
    header: Header
    first_line: int
    numeric: list[int]  # the columns that mostly hold numbers
    titles: list[Row]
    doubt: str = ""  # a warning, for if it is read this way

    @cached_property
    def sample(self) -> list[Row]:
        return [row for row in self.table.head if row.line >= self.first_line]

    @cached_property
    def width(self) -> int:
        widths = Counter(row.width for row in self.sample)
        return len(self.header.names) or max(widths, key=lambda width: (widths[width], width))

    @cached_property
    def is_misfit(self) -> Callable[[Row], bool]:
        """A record with cells to spare has slipped, and its columns cannot be trusted."""
        width, table = self.width, self.table
        if not self.header.names and len({len(row.cells) for row in self.sample}) == 1:
            width = len(self.sample[0].cells)
        if table.delimiter is None and table.unit != "entry":
            return lambda _: False
        if table.delimiter in (SPACE, GAP):  # a cell that is left out moves the later ones too
            return lambda row: len(row.cells) != width
        return lambda row: len(row.cells) > width and row.width > width

    @cached_property
    def longer_sample(self) -> list[Row]:
        rows = islice(self.table.rows(), SAMPLE_ROWS + len(self.table.head) - len(self.sample))
        return [row for row in rows if row.line >= self.first_line]

    def reading(
        self, build: Callable[[], Problem], shape: str, flag: str, columns: list[int], *facts: Fact
    ) -> Reading:
        """`facts` are the patterns that it explains, and its flaws."""
        numbers = columns[2:] if shape == EDGES else columns
        misfits = sum(
            self.is_misfit(row) or not all(is_numeric(row.cell(column)) for column in numbers)
            for row in self.sample
        )
        leaves = dict.fromkeys(set(facts) - PATTERNS, 0.0)
        if misfits:
            leaves[MISFITS] = misfits / len(self.sample)
        gist = tuple(row.cell(column) for row in self.sample[-9:] for column in columns)
        explains = self._explained(facts, leaves)
        return Reading(self.table, build, shape, flag, gist, explains, leaves, self.titles)

    def refusal(self, error: InputError, flaw: Fact, *patterns: Fact) -> Reading:
        shares = {flaw: 0.0}
        if misfits := list(filter(self.is_misfit, self.sample)):
            shares[MISFITS] = len(misfits) / len(self.sample)
            if shares[MISFITS] < 0.25:  # then those few are the likely cause
                error = self._slipped(misfits[0])
        return replace(
            refusal(self.table, error, flaw, self._explained(patterns, shares)),
            leaves=shares,
            skipped=self.titles,
        )

    def _explained(self, facts: Iterable[Fact], leaves: dict[Fact, float]) -> frozenset[Fact]:
        """Any title falls into words at its spaces, so there a header proves little."""
        is_spaced = self.table.delimiter in (SPACE, GAP)
        if leaves.get(MISFITS, 0) > 0.5 or (is_spaced and self.table.cut > 0.5):
            return frozenset()
        has_header = any(self.header.names) and len(self.sample[-1].cells) > 1 and not is_spaced
        return PATTERNS.intersection([*facts, *[HEADER] * has_header])

    def chunks(self, columns: list[int]) -> Iterator[tuple[list[Row], list[list[str]]]]:
        """Every record, some thousands at a time: the rows, and the cells of each column."""
        rows = dropwhile(lambda row: row.line < self.first_line, self.table.rows())
        while chunk := list(islice(rows, CHUNK_ROWS)):
            cells = [row.cells for row in chunk]
            widths = set(map(len, cells))
            for row in filter(self.is_misfit, chunk if len(widths) > 1 else chunk[:1]):
                raise self._slipped(row)
            if min(widths) <= max(columns):
                cells = [row + [""] * (max(columns) + 1 - len(row)) for row in cells]
            yield chunk, [[row[at] for row in cells] for at in columns]

    def _slipped(self, row: Row) -> InputError:
        return InputError(
            f"{self.table.place(row)} has {row.width} cells where {self.width} are expected. "
            "Fill in what is missing, and put quotes round a cell that holds the separator."
        )

    def check_size(self, limit: int, error: InputError) -> None:
        """Refuse unparsed what has far too many lines, allowing for records that take several."""
        rows = self.sample
        lines_each = (rows[-1].line - rows[0].line) / (len(rows) - 1) if len(rows) > 1 else 1
        if self.table.size - self.first_line > 1.01 * limit * lines_each:
            raise error

    def account_for_titles(self, *counts: int) -> None:
        """Nothing is dropped in silence. A number by itself must be one of `counts`."""
        if self.doubt:
            logger.warning("%s", self.doubt)
        has_names = any(names_a_pair(row, ()) for row in self.titles[-1:])
        for row in self.titles:
            place, content = self.table.place(row), " ".join(filter(None, row.cells))[:60]
            if not any(map(is_text, row.cells)) and not (self.header.names or has_names):
                if not all(POINT.value(cell) in counts for cell in row.cells if cell):
                    raise InputError(
                        f"{place}: {content!r} is neither a whole row nor the count, {counts[0]}."
                    )
            elif self.header.names and sum(map(is_numeric, row.cells)) < 2:
                logger.info("Skipped the title on %s: %s", place, content)
            else:
                logger.warning("Skipped %s as a title: %s", place, content)


def names_a_pair(row: Row, columns: tuple[str, ...]) -> bool:
    """Whether the row names the columns that were asked for, or a known pair of them."""
    cells = row.cells[:WIDEST]
    if sum(map(is_text, cells)) < 2:
        return False
    wanted = {folded(name) for name in columns if not name.isdecimal()}
    if wanted and wanted <= set(map(folded, cells)):
        return True
    header = Header(tuple(cells))
    found = ((header.having(one), header.having(other)) for one, other in PAIRS)
    return any(ones and others and ones != others for ones, others in found)
