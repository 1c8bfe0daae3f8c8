"""Transformations that rewrite a table with an unusual layout into the usual one.

`matrices` tries each matrix transformation, which returns None if it does not apply. `detection`
calls `transpose_points`.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, chain, islice, takewhile, zip_longest

from gpuga.formats.syntax.number_formats import POINT, are_consecutive, is_number, is_text
from gpuga.formats.syntax.table import GAP, SPACE, Row, TextTable
from gpuga.formats.tables.headers import roles_of
from gpuga.problem import limits

LONGEST_PRINT = 20_000  # lines


def transpose_points(table: TextTable) -> TextTable:
    """Transpose a table whose few long rows start with x and y, or latitude and longitude."""
    rows = table.head
    if table.header or len(rows) > 5 or min(row.width for row in rows) < len(rows) + 2:
        return table
    roles = {role for row in rows for role, exact in roles_of(row.fields[0]).items() if exact}
    if not ({"x", "y"} <= roles or {"latitude", "longitude"} <= roles):
        return table
    columns = zip_longest(*(row.fields for row in rows), fillvalue="")
    transposed = [
        Row(number, list(fields)) for number, fields in enumerate(columns, 1) if any(fields)
    ]
    return replace(
        table,
        rows=lambda: iter(transposed),
        size=len(transposed),
        unit="column",
        comments=(),
        text=b"",
    )


def names_as_header(table: TextTable) -> TextTable | None:
    """If the names are listed one a line above a matrix, turn them into its header."""
    start = next((index + 1 for index, row in enumerate(table.head[:3]) if is_count(row)), 0)

    def is_name(row: Row) -> bool:
        return any(map(is_text, row.fields)) and sum(map(is_number, row.fields)) < 3

    if table.header:
        return None
    # If the names run past the sampled rows, they must have no numbers, or any records would match.
    last = table.head[-1]
    is_bare = last.width <= 2 or not is_number(last.field(last.width - 1))
    if is_name(last) and (table.is_short or not is_bare or table.size > 2.1 * limits.TABLE_CITIES):
        return None
    listed = takewhile(is_name, islice(table.rows(), start, start + limits.TABLE_CITIES))
    glue = SPACE if table.delimiter in (None, SPACE, GAP) else f"{table.delimiter} "
    names = [glue.join(filter(None, row.fields)) for row in listed]
    if len(names) < 3:
        return None

    def rows() -> Iterator[Row]:
        yield from table.head[:start]
        yield Row(table.head[start].line, names)
        yield from islice(table.rows(), start + len(names), None)

    return replace(table, rows=rows)


def join_column_blocks(table: TextTable) -> TextTable | None:
    """Join the blocks of columns in which R and pandas print a wide matrix."""
    top = [field for field in table.head[0].fields if field != "\\"]
    is_print = table.delimiter in (SPACE, GAP) and table.size <= LONGEST_PRINT
    if not is_print or not len(top) < max(row.width for row in table.head):
        return None
    firsts = [row.fields[0] for row in table.head[1:]]
    if len(set(firsts)) == len(firsts) and table.size < 2 * len(firsts):
        return None
    rows = list(table.rows())
    labels = [row.fields[0] for row in rows]
    for height in range(3, len(rows) // 2 + 1):
        tops = range(0, len(rows), height)
        if len(rows) % height == 0 and all(
            labels[at + 1 : at + height] == labels[1:height] for at in tops
        ):
            header = [field for at in tops for field in rows[at].fields if field != "\\"]
            joined = [Row(rows[0].line, header)]
            for offset, row in enumerate(rows[1:height], 1):
                fields = chain.from_iterable(rows[at + offset].fields[1:] for at in tops)
                joined.append(Row(row.line, [row.fields[0], *fields]))
            return replace(table, rows=joined.__iter__)
    return None


def sized_matrix(table: TextTable) -> TextTable | None:
    """Extract the matrix that follows its size, as the files of many benchmarks have it.

    Its rows may run on from line to line. The points may precede it, and an optimum and a tour may
    follow it.
    """
    start = next((index + 1 for index, row in enumerate(table.head[:4]) if is_count(row)), 0)
    size = int(table.head[start - 1].fields[0]) if start and not table.header else 0
    if not 3 < size <= limits.TABLE_CITIES:
        return None

    def rows(skipped: int) -> Iterator[Row]:
        lines = islice(table.rows(), start + skipped, None)
        fields = ((row.line, field) for row in lines for field in row.fields[: row.width])
        while taken := list(islice(fields, size)):
            yield Row(taken[0][0], [field for _, field in taken])

    has_points = all(row.width in (2, 3) for row in table.head[start : start + size])
    for skipped in (0, size)[: 1 + has_points]:
        # Only a constant diagonal distinguishes such a matrix from any other list of numbers.
        diagonal = [row.field(index) for index, row in enumerate(islice(rows(skipped), 4))]
        if diagonal[1:] != diagonal[:1] * 3 or not diagonal:
            continue
        ends = list(accumulate(row.width for row in islice(table.rows(), start + skipped, None)))
        if size**2 not in ends or (len(ends) == size and not skipped):
            continue
        rest = [field for row in islice(rows(skipped), size, size + 3) for field in row.fields]
        tour = sorted(set(rest[len(rest) > size and rest[0] != rest[-1] :]), key=POINT.value)
        if len(rest) <= 1 or (len(rest) - 2 <= size == len(tour) and are_consecutive(tour)):
            notes = ["Reading the matrix, and not the lines around it."] * bool(skipped or rest)
            matrix = [*table.head[:start], *islice(rows(skipped), size)]
            return replace(table, rows=matrix.__iter__, notes=notes)
    return None


def is_count(row: Row) -> bool:
    """Whether the row holds only a size: one whole number, or the same one twice."""
    first = row.fields[0]
    return (
        row.fields[: row.width] in ([first], [first, first])
        and first.isdecimal()
        and len(first) < 7
    )
