"""Cropping a table to its matrix, by removing ids, totals, captions and extra sets of labels.

`matrices` tries both functions, each of which returns None if it does not apply.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from gpuga.formats.syntax.number_formats import (
    COMMA,
    POINT,
    are_consecutive,
    is_number,
    is_text,
    is_zero,
)
from gpuga.formats.syntax.table import Row, TextTable
from gpuga.formats.tables.headers import TOTALS, roles_of
from gpuga.formats.tables.matrix_layouts import MOST_TITLES
from gpuga.problem.route import folded

LABEL_COLUMNS = 5  # how many columns from either edge the labels may be


def crop_by_labels(table: TextTable) -> TextTable | None:
    """Crop to the labels and distances, if some column repeats the names in a header row."""
    head = table.top
    cities = [row for row in head if _is_data_row(row)]
    columns = range(max((row.width for row in cities), default=0))
    for header, column in product(
        head[: MOST_TITLES + 1], {*columns[:LABEL_COLUMNS], *columns[-LABEL_COLUMNS:]}
    ):
        names = {name for name in header.fields if name and folded(name[:20]) not in TOTALS}
        body = [row for row in cities if row.line > header.line]
        labels = {row.field(column) for row in body}
        if len(labels) == len(body) > 2 and labels <= names and all(map(is_text, labels)):
            if labels <= set(header.fields[column + 1 :]):
                names -= set(header.fields[:column]) - labels  # captions in the corner
            return _crop_to_names(table, header, body, column, names)
    return None


def crop_by_diagonal(table: TextTable) -> TextTable | None:
    """Crop to the labels and distances, if only labels surround a diagonal of zeros."""
    if _is_total(last := table.head[-1]):
        table = _cropped(table, table.header, lambda row: row != last, lambda row: row.fields)
        table = replace(table, notes=[*table.notes, f"Skipped {table.locate(last)} as a total."])
    head = table.top
    for top, left in product(range(min(MOST_TITLES, len(head) - 2)), range(LABEL_COLUMNS)):
        body = head[top:]
        if not all(is_zero(row.field(left + city)) for city, row in enumerate(body)):
            continue
        across = [row.fields[left : left + len(body)] for row in head[:top]]
        down = [[row.field(column) for row in body] for column in range(left)]
        header = next((row for row in reversed(head[:top]) if row.width > left + 2), Row(0, []))
        if (
            max(top, left) > 1
            and all(_are_labels(fields, down) for fields in across)
            and all(
                _are_labels(fields, across) or _is_metadata(header.field(column))
                for column, fields in enumerate(down)
            )
        ):
            return _crop_at(table, body[0].line, left, down, across)
        return None
    return None


def _is_data_row(row: Row) -> bool:
    return not _is_total(row) and any(map(is_number, row.fields))


def _is_total(row: Row) -> bool:
    return any(folded(field) in TOTALS for field in row.fields[:LABEL_COLUMNS])


def _is_metadata(name: str) -> bool:
    """Whether a column's name says that it describes the city, and does not hold distances."""
    roles = roles_of(name)
    return any(map(roles.get, ("id", "name", "latitude", "longitude", "constraint")))


def _are_labels(fields: list[str], opposite: list[list[str]]) -> bool:
    """Whether fields are words, consecutive numbers, or a repeat of labels on the other side.

    Other numbers may be the distances of a city whose row or column is missing.
    """
    is_worded = 2 * sum(map(is_number, fields)) <= len(fields)
    return is_worded or are_consecutive(fields) or any(_match(fields, other) for other in opposite)


def _match(fields: list[str], others: list[str]) -> bool:
    """Whether two sets of labels are equal, allowing for different formatting of numeric ids."""
    return fields == others or any(
        np.array_equal(number_format.values(fields), number_format.values(others))
        for number_format in (POINT, COMMA)
    )


def _crop_to_names(
    table: TextTable, header: Row, body: list[Row], named: int, names: set[str]
) -> TextTable | None:
    def is_kept(row: Row) -> bool:
        return row.line > header.line and (row.field(named) in names or _is_data_row(row))

    labels = set()
    for count, row in enumerate(filter(is_kept, table.rows())):
        if count > len(header.fields) or row.field(named) not in names:
            return None
        labels.add(row.field(named))
    kept = [column for column, name in enumerate(header.fields) if name in labels]
    others = sorted(set(range(max(row.width for row in body))) - {named, *kept})
    numeric = [column for column in others if any(is_number(row.field(column)) for row in body)]
    for column in numeric:
        name = header.field(column)
        is_index = column < min(kept) and (
            not name or are_consecutive([r.field(column) for r in body])
        )
        if not (is_index or _is_metadata(name) or folded(name) in TOTALS):
            return None
    cropped = _cropped(
        table,
        Row(header.line, ["", *map(header.field, kept)]),
        is_kept,
        lambda row: [row.field(named), *map(row.field, kept)],
    )
    if left_out := ", ".join([header.field(c) for c in numeric if header.field(c)][:8]):
        return replace(cropped, notes=[f"Reading the matrix, and not the columns {left_out}."])
    return cropped


def _crop_at(
    table: TextTable, line: int, left: int, down: list[list[str]], across: list[list[str]]
) -> TextTable:
    """Crop to the matrix that starts at `line` and column `left`, keeping one set of labels.

    `down` holds the label columns and `across` the label rows. Distinct labels are preferred, and
    then words to numbers.
    """

    def rank(fields: list[str]) -> tuple[bool, bool]:
        return len(set(fields) - {""}) == len(table.top) - len(across), any(map(is_text, fields))

    header, index = None, []
    if any(rank(fields)[0] for fields in down):
        index = [down.index(labels := max(down, key=rank))]
        if matches := [at for at, fields in enumerate(across) if _match(fields, labels)]:
            row = table.top[matches[0]]
            header = Row(row.line, ["", *labels, *row.fields[left + len(labels) :]])
    elif any(rank(fields)[0] for fields in across):
        row = table.top[across.index(max(across, key=rank))]
        header = Row(row.line, row.fields[left:])
    return _cropped(
        table,
        header,
        lambda row: row.line >= line,
        lambda row: [*map(row.field, index), *row.fields[left:]],
    )


def _cropped(
    table: TextTable,
    header: Row | None,
    is_kept: Callable[[Row], bool],
    fields: Callable[[Row], list[str]],
) -> TextTable:
    def rows() -> Iterator[Row]:
        if header is not None:
            yield header
        yield from (Row(row.line, fields(row)) for row in filter(is_kept, table.rows()))

    return replace(table, rows=rows, header=None, comments=())
