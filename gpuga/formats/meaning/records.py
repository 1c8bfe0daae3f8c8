"""A table with one record a row: its titles, its header, and which columns hold numbers."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile, islice

from gpuga.errors import InputError
from gpuga.formats.meaning.headers import Header, roles_of
from gpuga.formats.meaning.weighing import HEADER, MISFITS, PATTERNS, Fact, Reading, refusal
from gpuga.formats.syntax.numerals import POINT, are_counting, is_numeric, is_text
from gpuga.formats.syntax.table import GAP, SPACE, Row, Table
from gpuga.problem.model import Problem
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

POINTS, EDGES = "coordinates", "an edge list"
SAMPLE_ROWS = 5000
CHUNK_ROWS = 500  # few enough to be freed before the garbage collector looks at them twice
WIDEST = 400  # columns past these are not searched for a role
# A rule under the header, or a row of units.
DECORATION = re.compile(r"|[-=:+_ ]+|[(\[]\D*[)\]]|°|deg(rees?)?|grad|[ckm]?m", re.IGNORECASE)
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


def find_records(table: Table, columns: tuple[str, ...]) -> Records:
    if not table.head:
        raise InputError("the list of cities is empty.")
    numeric = _numeric_columns(table.head)
    if table.header is not None:
        return Records(table, Header(tuple(table.header.cells)), 0, numeric, [])
    if not numeric:
        raise InputError(
            "no numbers were found, so the list of cities is empty. "
            "Expected coordinates, a distance matrix or an edge list."
        )
    enough = min(2, len(numeric))

    def is_record(row: Row) -> bool:
        cells = [row.cell(column) for column in numeric]
        if sum(map(is_numeric, cells)) < enough:
            return False
        return not (sum(map(is_text, cells)) >= 2 and names_a_pair(row, columns))

    start = next((index for index, row in enumerate(table.head) if is_record(row)), 0)
    if start + 1 < len(table.head) and _is_count(table.head[start], table.head[start + 1 :]):
        start += 1
    # A preamble may have small tables of its own, such as a routing benchmark's vehicles.
    for place, row in enumerate(table.head[start:-1][:12], start):
        if is_record(row) and row.width >= table.head[-1].width:
            break
        if place > start and names_a_pair(row, columns) and is_record(table.head[place + 1]):
            start = place + 1
            break
    above, below = table.head[:start], table.head[start:]
    is_header, doubt = _is_default_header(table, below)
    if is_header:
        names = tuple("" if cell else "index" for cell in below[0].cells[: below[0].width])
        return Records(table, Header(names), below[1].line, numeric, above, doubt)
    if _is_series_header(below):
        return Records(table, Header(), below[1].line, numeric, above)
    width = max(numeric[:2]) + 1
    named = [row for row in (*table.comments, *above) if names_a_pair(row, columns)]
    # Names that do not fit the columns are an error, unless the user has counted the columns.
    is_counted = bool(columns) and all(map(str.isdecimal, columns))
    named = [
        row for row in named if _fits(row, below[0], table) or (row in above and not is_counted)
    ]
    worded = [
        row
        for row in above
        if sum(is_text(row.cell(column)) for column in numeric) >= enough
        and not any(is_numeric(row.cell(column)) for column in numeric)
        and (row.width > width - 1 and _fits(row, below[0], table))
        and not _is_decoration(row)
    ]
    if not named and not worded:
        titles = _titles(above, below[0], numeric)
        if any(names_a_pair(row, ()) for row in above[-1:]) and is_counted:
            titles = above
        return Records(table, Header(), table.head[len(titles)].line, numeric, titles, doubt)
    header = (named or worded)[-1]
    body = [row for row in table.head if row.line > header.line]
    body = list(dropwhile(_is_decoration, body))
    if not body:
        raise InputError("the list of cities is empty.")
    titles = [row for row in above if row.line < header.line]
    if table.delimiter == GAP and header.width == body[0].width + 1:
        header = Row(header.line, header.cells[:-1])  # its last name has a gap in it
    aligned = _aligned(header, body) if table.delimiter else Header(tuple(header.cells))
    return Records(table, aligned, body[0].line, numeric, titles, doubt)


def _numeric_columns(rows: list[Row]) -> list[int]:
    found = [
        [column for column, cell in enumerate(row.cells[:WIDEST]) if is_numeric(cell)]
        for row in rows
    ]
    votes = Counter(column for columns in found for column in columns)
    return sorted(column for column in votes if 2 * votes[column] >= sum(map(bool, found)))


def _fits(header: Row, record: Row, table: Table) -> bool:
    """A title's words look like names when spaces separate, but seldom match in number."""
    slack = 0 if table.delimiter == SPACE else WIDEST
    return record.width - 1 <= header.width <= record.width + slack


def _is_decoration(row: Row) -> bool:
    # Dashes beside a name are a city with nothing filled in, and a name is no decoration.
    return all(DECORATION.fullmatch(cell) for cell in row.cells)


def _is_count(row: Row, rest: list[Row]) -> bool:
    """Edge lists often open with the numbers of cities and edges."""
    return (
        len(row.cells) == 2
        and all(len(other.cells) == 3 for other in rest)
        and all(cell.isdecimal() for cell in row.cells)
    )


def _is_default_header(table: Table, rows: list[Row]) -> tuple[bool, str]:
    """Whether the first row is the 0, 1, 2 that pandas gives columns, and any doubt about it."""
    cells = rows[0].cells[: rows[0].width]
    names = cells[1:] if cells[0] == "" else cells
    is_counting = len(names) > 1 and names[0] == "0" and are_counting(names)
    if len(rows) < 2 or not is_counting or table.unit == "entry":
        return False, ""
    if cells[0] == "":
        return True, ""
    is_header = not any(row.cells[0].lstrip("-").isdecimal() for row in rows[1:])
    return is_header, (
        f"Taking {table.place(rows[0])} ({','.join(cells[:4])}) as "
        f"{'a header' if is_header else 'data'}. If that is wrong, put a header such as x,y on "
        "the first line."
    )


def _is_series_header(rows: list[Row]) -> bool:
    """What pandas writes above a stacked matrix."""
    return len(rows) > 1 and rows[0].cells == ["", "", "0"]


def _titles(above: list[Row], record: Row, numeric: list[int]) -> list[Row]:
    """With no header, the rows that cannot be a city with something missing."""
    titles = []
    for row in above:
        has_numbers = any(is_numeric(row.cell(column)) for column in numeric)
        is_like_record = len(row.cells) == len(record.cells)
        if is_text(row.cells[0]) and 0 in numeric:
            is_title = not (has_numbers and is_like_record)
        elif has_numbers or row.width == 1 == len(row.cells):
            is_title = not is_like_record and (len(row.cells) == 1 or _is_count(row, [record]))
        else:
            is_gap_below = above[-1].line + 1 < record.line
            is_title = any(map(is_text, row.cells)) and (is_gap_below or not is_like_record)
        if not is_title:
            break
        titles.append(row)
    return titles


def _aligned(header: Row, body: list[Row]) -> Header:
    """R and printed data frames give the column of row names no name."""
    names = header.cells[: header.width]
    firsts = [row.cells[0] for row in body]
    is_index = (are_counting(firsts) and len(body) > 1) or all(map(is_text, firsts))
    is_spare = all(row.width == len(header.cells) + 1 for row in body)
    if is_spare and is_index and not roles_of(names[0]).keys() & {"name", "id"}:
        return Header(("", *names))
    return Header(tuple(header.cells))
