"""What stands above a table's first record: titles, counts, a header and a row of units."""

import re
from collections import Counter
from itertools import dropwhile

from gpuga.errors import InputError
from gpuga.formats.meaning.headers import Header, roles_of
from gpuga.formats.meaning.records import WIDEST, Records, names_a_pair
from gpuga.formats.syntax.numerals import UNIT, are_counting, is_numeric, is_text
from gpuga.formats.syntax.table import GAP, SPACE, Row, Table

# A rule under the header, or a row of units.
DECORATION = re.compile(
    rf"|[-=:+_ ]+|[(\[]\D*[)\]]|°|deg(rees?)?|grad|{UNIT.pattern}", re.IGNORECASE
)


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
    named = [row for row in named if not _lacks_a_number(row, numeric)]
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


def _lacks_a_number(row: Row, numeric: list[int]) -> bool:
    """Whether it is a record with a gap, though its cities be called a and b."""
    cells = [row.cell(column) for column in numeric]
    return any(map(is_numeric, cells)) and not any(map(is_text, cells))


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
