"""A table with one record a row: its titles, its header, and which columns hold numbers."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile, islice

from gpuga.errors import InputError
from gpuga.formats.meaning.headers import Header, roles_of
from gpuga.formats.syntax.numerals import POINT, are_counting, is_numeric, is_text
from gpuga.formats.syntax.table import Row, Table
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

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

    @cached_property
    def sample(self) -> list[Row]:
        return [row for row in self.table.head if row.line >= self.first_line]

    @cached_property
    def width(self) -> int:
        widths = Counter(row.width for row in self.sample)
        return len(self.header.names) or max(widths, key=lambda width: (widths[width], width))

    def rows(self) -> Iterator[Row]:
        """Every record. One with cells to spare has slipped, and its columns cannot be trusted."""
        width = self.width
        if not self.header.names and len({len(row.cells) for row in self.sample}) == 1:
            width = len(self.sample[0].cells)
        can_slip = self.table.delimiter is not None or self.table.unit == "entry"
        for row in dropwhile(lambda row: row.line < self.first_line, self.table.rows()):
            # Between spaces, a cell that is left out moves the later ones too.
            is_odd = can_slip and len(row.cells) != width
            if is_odd and (row.width > width or self.table.delimiter == " "):
                raise InputError(
                    f"{self.table.place(row)} has {row.width} cells where {width} are expected. "
                    "Fill in what is missing, and put quotes round a cell that holds the separator."
                )
            yield row

    def first(self, count: int) -> list[Row]:
        return list(islice(self.rows(), count))

    def account_for_titles(self, *counts: int) -> None:
        """Nothing is dropped in silence. A number by itself must be one of `counts`."""
        for row in self.titles:
            place, content = self.table.place(row), " ".join(filter(None, row.cells))[:60]
            if not any(map(is_text, row.cells)) and not self.header.names:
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
    above, below = table.head[:start], table.head[start:]
    if _is_default_header(table, below):
        names = tuple("" if cell else "index" for cell in below[0].cells[: below[0].width])
        return Records(table, Header(names), below[1].line, numeric, above)
    if _is_series_header(below):
        return Records(table, Header(), below[1].line, numeric, above)
    width = max(numeric[:2]) + 1
    named = [row for row in (*table.comments, *above) if names_a_pair(row, columns)]
    named = [row for row in named if row in above or _fits(row, below[0], table)]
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
        return Records(table, Header(), table.head[len(titles)].line, numeric, titles)
    header = (named or worded)[-1]
    body = [row for row in table.head if row.line > header.line]
    body = list(dropwhile(_is_decoration, body))
    if not body:
        raise InputError("the list of cities is empty.")
    titles = [row for row in above if row.line < header.line]
    aligned = _aligned(header, body) if table.delimiter else Header(tuple(header.cells))
    return Records(table, aligned, body[0].line, numeric, titles)


def _numeric_columns(rows: list[Row]) -> list[int]:
    found = [
        [column for column, cell in enumerate(row.cells[:WIDEST]) if is_numeric(cell)]
        for row in rows
    ]
    votes = Counter(column for columns in found for column in columns)
    return sorted(column for column in votes if 2 * votes[column] >= sum(map(bool, found)))


def _fits(header: Row, record: Row, table: Table) -> bool:
    """A title's words look like names when spaces separate, but seldom match in number."""
    slack = 0 if table.delimiter == " " else WIDEST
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


def _is_default_header(table: Table, rows: list[Row]) -> bool:
    """Whether the first row is the 0, 1, 2 that pandas gives columns without names."""
    cells = rows[0].cells[: rows[0].width]
    names = cells[1:] if cells[0] == "" else cells
    if len(rows) < 2 or len(names) < 2 or names != [str(name) for name in range(len(names))]:
        return False
    if table.unit == "entry":
        return False
    if cells[0] == "":
        return True
    is_header = not any(row.cells[0].lstrip("-").isdecimal() for row in rows[1:])
    logger.warning(
        "Taking %s (%s) as %s. If that is wrong, put a header such as x,y on the first line.",
        table.place(rows[0]),
        ",".join(cells[:4]),
        "a header" if is_header else "data",
    )
    return is_header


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
