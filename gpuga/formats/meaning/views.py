"""Tables that are laid out in an unusual way, seen as the usual one."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, takewhile, zip_longest

from gpuga.formats.meaning.headers import roles_of
from gpuga.formats.syntax.numerals import is_number, is_text
from gpuga.formats.syntax.table import GAP, SPACE, Row, Table
from gpuga.problem import limits

LONGEST_PRINT = 20_000  # lines


def upright(table: Table) -> Table:
    """A few long rows, which start with x and y or with latitude and longitude, as columns."""
    rows = table.head
    if table.header or len(rows) > 5 or min(row.width for row in rows) < len(rows) + 2:
        return table
    roles = {role for row in rows for role, exact in roles_of(row.cells[0]).items() if exact}
    if not ({"x", "y"} <= roles or {"latitude", "longitude"} <= roles):
        return table
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    turned = [Row(number, list(cells)) for number, cells in enumerate(columns, 1) if any(cells)]
    return replace(table, rows=lambda: iter(turned), size=len(turned), unit="column", comments=())


def under_listed_names(table: Table) -> Table | None:
    """A matrix below its cities' names, one a line, with those names as its header."""
    start = next((place + 1 for place, row in enumerate(table.head[:3]) if is_count(row)), 0)

    def is_name(row: Row) -> bool:
        return any(map(is_text, row.cells)) and sum(map(is_number, row.cells)) < 3

    if table.header:
        return None
    # Where the names outnumber the head's rows, they must be bare, or any records would do.
    last = table.head[-1]
    is_bare = last.width <= 2 or not is_number(last.cell(last.width - 1))
    if is_name(last) and (table.is_short or not is_bare or table.size > 2.1 * limits.TABLE_CITIES):
        return None
    listed = takewhile(is_name, islice(table.rows(), start, start + limits.TABLE_CITIES))
    glue = SPACE if table.delimiter in (None, SPACE, GAP) else f"{table.delimiter} "
    names = [glue.join(filter(None, row.cells)) for row in listed]
    if len(names) < 3:
        return None

    def rows() -> Iterator[Row]:
        yield from table.head[:start]
        yield Row(table.head[start].line, names)
        yield from islice(table.rows(), start + len(names), None)

    return replace(table, rows=rows)


def unwrapped(table: Table) -> Table | None:
    """R and pandas print a wide matrix as blocks of columns, each with the rows' labels."""
    top = [cell for cell in table.head[0].cells if cell != "\\"]
    is_print = table.delimiter in (SPACE, GAP) and table.size <= LONGEST_PRINT
    if not is_print or not len(top) < max(row.width for row in table.head):
        return None
    firsts = [row.cells[0] for row in table.head[1:]]
    if len(set(firsts)) == len(firsts) and table.size < 2 * len(firsts):
        return None
    rows = list(table.rows())
    labels = [row.cells[0] for row in rows]
    for height in range(3, len(rows) // 2 + 1):
        tops = range(0, len(rows), height)
        if len(rows) % height == 0 and all(
            labels[at + 1 : at + height] == labels[1:height] for at in tops
        ):
            header = [cell for at in tops for cell in rows[at].cells if cell != "\\"]
            joined = [Row(rows[0].line, header)]
            for offset, row in enumerate(rows[1:height], 1):
                cells = chain.from_iterable(rows[at + offset].cells[1:] for at in tops)
                joined.append(Row(row.line, [row.cells[0], *cells]))
            return replace(table, rows=joined.__iter__)
    return None


def flowed(table: Table) -> Table | None:
    """A matrix under its size, whose rows run on from line to line as TSPLIB's do."""
    top, *body = table.head
    size = int(top.cells[0]) if is_count(top) and not table.header else 0
    if not 3 < size <= limits.TABLE_CITIES or all(row.width == size for row in body):
        return None

    def rows() -> Iterator[Row]:
        yield top
        lines = islice(table.rows(), 1, None)
        cells = ((row.line, cell) for row in lines for cell in row.cells[: row.width])
        while taken := list(islice(cells, size)):
            yield Row(taken[0][0], [cell for _, cell in taken])

    # Only a diagonal that falls into place tells it from any other list of numbers.
    first = list(islice(rows(), 1, 5))
    diagonal = {row.cell(place) for place, row in enumerate(first)}
    if (
        len(first) < 4
        or len(diagonal) > 1
        or sum(row.width for row in rows()) != size**2 + top.width
    ):
        return None
    return replace(table, rows=rows)


def is_count(row: Row) -> bool:
    """The number of cities, perhaps once for the rows and once for the columns."""
    first = row.cells[0]
    return (
        row.cells[: row.width] in ([first], [first, first]) and first.isdecimal() and len(first) < 7
    )
