"""Finding where a table's records start, below any titles, counts, header and row of units.

`detection` and the readers of frames and GeoJSON call `find_records`.
"""

import re
from collections import Counter
from itertools import dropwhile

from gpuga.errors import InputError
from gpuga.formats.syntax.number_formats import UNIT, are_consecutive, is_numeric, is_text
from gpuga.formats.syntax.table import GAP, SPACE, Row, TextTable
from gpuga.formats.tables.headers import Header, roles_of
from gpuga.formats.tables.records import MAX_COLUMNS, RecordTable, names_data_columns

# A horizontal line under the header, or a row of units.
DECORATION = re.compile(
    rf"|[-=:+_ ]+|[(\[]\D*[)\]]|°|deg(rees?)?|grad|{UNIT.pattern}", re.IGNORECASE
)
CLOCK_TIME = re.compile(r"\d+(:\d\d)+")


def find_records(table: TextTable, columns: tuple[str, ...]) -> RecordTable:
    """Locate the header and the first record. `columns` are the user's requested columns."""
    if not table.head:
        raise InputError("the list of cities is empty.")
    numeric = _numeric_columns(table.head)
    if table.header is not None:
        return RecordTable(table, Header(tuple(table.header.fields)), 0, numeric, [])
    if not numeric and all(map(CLOCK_TIME.fullmatch, table.head[-1].fields[1:3] or "?")):
        raise InputError("times such as 1:30 are not read from text. Convert them to minutes.")
    if not numeric:
        raise InputError(
            "no numbers were found, so the list of cities is empty. "
            "Expected coordinates, a distance matrix or an edge list."
        )
    enough = min(2, len(numeric))

    def is_record(row: Row) -> bool:
        fields = [row.field(column) for column in numeric]
        if sum(map(is_numeric, fields)) < enough:
            return False
        return not (sum(map(is_text, fields)) >= 2 and names_data_columns(row, columns))

    start = next((index for index, row in enumerate(table.head) if is_record(row)), 0)
    if start + 1 < len(table.head) and _is_count(table.head[start], table.head[start + 1 :]):
        start += 1
    # A preamble may have small tables of its own, such as a routing benchmark's vehicles.
    for index, row in enumerate(table.head[start:-1][:12], start):
        if is_record(row) and row.width >= table.head[-1].width:
            break
        if index > start and names_data_columns(row, columns) and is_record(table.head[index + 1]):
            start = index + 1
            break
    above, below = table.head[:start], table.head[start:]
    is_header, warning = _is_default_header(table, below)
    if is_header:
        names = tuple("" if field else "index" for field in below[0].fields[: below[0].width])
        return RecordTable(table, Header(names), below[1].line, numeric, above, warning)
    if _is_series_header(below):
        return RecordTable(table, Header(), below[1].line, numeric, above)
    width = max(numeric[:2]) + 1
    known_headers = [row for row in (*table.comments, *above) if names_data_columns(row, columns)]
    known_headers = [row for row in known_headers if not _lacks_a_number(row, numeric)]
    # A header of the wrong width is kept, to be reported later, unless the user gave the columns by
    # position.
    are_given_by_position = bool(columns) and all(map(str.isdecimal, columns))
    known_headers = [
        row
        for row in known_headers
        if _fits(row, below[0], table) or (row in above and not are_given_by_position)
    ]
    textual_headers = [
        row
        for row in above
        if sum(is_text(row.field(column)) for column in numeric) >= enough
        and not any(is_numeric(row.field(column)) for column in numeric)
        and (row.width > width - 1 and _fits(row, below[0], table))
        and not _is_decoration(row)
    ]
    if not known_headers and not textual_headers:
        titles = _titles(above, below[0], numeric)
        if any(names_data_columns(row, ()) for row in above[-1:]) and are_given_by_position:
            titles = above
        return RecordTable(table, Header(), table.head[len(titles)].line, numeric, titles, warning)
    header = (known_headers or textual_headers)[-1]
    body = [row for row in table.head if row.line > header.line]
    body = list(dropwhile(_is_decoration, body))
    if not body:
        raise InputError("the list of cities is empty.")
    titles = [row for row in above if row.line < header.line]
    if table.delimiter == GAP and header.width == body[0].width + 1:
        header = Row(header.line, header.fields[:-1])  # the last name contains a run of spaces
    aligned = _aligned(header, body) if table.delimiter else Header(tuple(header.fields))
    return RecordTable(table, aligned, body[0].line, numeric, titles, warning)


def _numeric_columns(rows: list[Row]) -> list[int]:
    found = [
        [column for column, field in enumerate(row.fields[:MAX_COLUMNS]) if is_numeric(field)]
        for row in rows
    ]
    votes = Counter(column for columns in found for column in columns)
    return sorted(column for column in votes if 2 * votes[column] >= sum(map(bool, found)))


def _lacks_a_number(row: Row, numeric: list[int]) -> bool:
    """Whether the row is a record with a missing value, although its labels look like a header."""
    fields = [row.field(column) for column in numeric]
    return any(map(is_numeric, fields)) and not any(map(is_text, fields))


def _fits(header: Row, record: Row, table: TextTable) -> bool:
    """Whether a header's width suits a record's. This rules out most space-separated titles."""
    slack = 0 if table.delimiter == SPACE else MAX_COLUMNS
    return record.width - 1 <= header.width <= record.width + slack


def _is_decoration(row: Row) -> bool:
    """Whether the row holds only a horizontal line or units."""
    # Every field must match: dashes beside a name are a city with missing values.
    return all(DECORATION.fullmatch(field) for field in row.fields)


def _is_count(row: Row, rest: list[Row]) -> bool:
    """Whether the row gives the numbers of cities and edges, as edge lists often do first."""
    return (
        len(row.fields) == 2
        and all(len(other.fields) == 3 for other in rest)
        and all(field.isdecimal() for field in row.fields)
    )


def _is_default_header(table: TextTable, rows: list[Row]) -> tuple[bool, str]:
    """Whether the first row is pandas' default header 0, 1, 2, and a warning if that is a guess."""
    fields = rows[0].fields[: rows[0].width]
    names = fields[1:] if fields[0] == "" else fields
    is_consecutive = len(names) > 1 and names[0] == "0" and are_consecutive(names)
    if len(rows) < 2 or not is_consecutive or table.unit == "entry":
        return False, ""
    if fields[0] == "" or len(names) > 4:
        return True, ""
    is_header = not any(row.fields[0].lstrip("-").isdecimal() for row in rows[1:])
    return is_header, (
        f"Taking {table.locate(rows[0])} ({','.join(fields[:4])}) as "
        f"{'a header' if is_header else 'data'}. If that is wrong, put a header such as x,y on "
        "the first line."
    )


def _is_series_header(rows: list[Row]) -> bool:
    """Whether the first row is the header that pandas writes for `DataFrame.stack()`."""
    return len(rows) > 1 and rows[0].fields == ["", "", "0"]


def _titles(above: list[Row], record: Row, numeric: list[int]) -> list[Row]:
    """In a table with no header, return the leading rows that cannot be incomplete records."""
    titles = []
    for row in above:
        has_numbers = any(is_numeric(row.field(column)) for column in numeric)
        is_like_record = len(row.fields) == len(record.fields)
        if is_text(row.fields[0]) and 0 in numeric:
            is_title = not (has_numbers and is_like_record)
        elif has_numbers or row.width == 1 == len(row.fields):
            is_title = not is_like_record and (len(row.fields) == 1 or _is_count(row, [record]))
        else:
            is_gap_below = above[-1].line + 1 < record.line
            is_title = any(map(is_text, row.fields)) and (is_gap_below or not is_like_record)
        if not is_title:
            break
        titles.append(row)
    return titles


def _aligned(header: Row, body: list[Row]) -> Header:
    """Add an empty name for the column of row labels, which R and printed frames leave unnamed."""
    names = header.fields[: header.width]
    firsts = [row.fields[0] for row in body]
    is_index = (are_consecutive(firsts) and len(body) > 1) or all(map(is_text, firsts))
    is_spare = all(row.width == len(header.fields) + 1 for row in body)
    if is_spare and is_index and not roles_of(names[0]).keys() & {"name", "id"}:
        return Header(("", *names))
    return Header(tuple(header.fields))
