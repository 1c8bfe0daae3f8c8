"""A matrix among other rows and columns: ids, totals, captions, or several sets of labels."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from gpuga.formats.meaning.headers import TOTALS, roles_of
from gpuga.formats.meaning.layouts import MOST_TITLES
from gpuga.formats.syntax.numerals import COMMA, POINT, are_counting, is_number, is_text, is_zero
from gpuga.formats.syntax.table import Row, Table
from gpuga.problem.route import folded

MARGIN = 5  # how far from either edge the labels may be


def cropped_by_labels(table: Table) -> Table | None:
    """Only the labels and the distances, if some column repeats the names in the header."""
    head = table.top
    cities = [row for row in head if _is_city(row)]
    columns = range(max((row.width for row in cities), default=0))
    for header, column in product(head[: MOST_TITLES + 1], {*columns[:MARGIN], *columns[-MARGIN:]}):
        names = {name for name in header.cells if name and folded(name[:20]) not in TOTALS}
        body = [row for row in cities if row.line > header.line]
        labels = {row.cell(column) for row in body}
        if len(labels) == len(body) > 2 and labels <= names and all(map(is_text, labels)):
            if labels <= set(header.cells[column + 1 :]):
                names -= set(header.cells[:column]) - labels  # captions in the corner
            return _crop_to_names(table, header, body, column, names)
    return None


def cropped_by_diagonal(table: Table) -> Table | None:
    """The same, if a diagonal of zeros starts below and beside nothing but labels."""
    if _is_total(last := table.head[-1]):
        table = _cropped(table, table.header, lambda row: row != last, lambda row: row.cells)
        table = replace(table, notes=[*table.notes, f"Skipped {table.place(last)} as a total."])
    head = table.top
    for top, left in product(range(min(MOST_TITLES, len(head) - 2)), range(MARGIN)):
        body = head[top:]
        if not all(is_zero(row.cell(left + city)) for city, row in enumerate(body)):
            continue
        across = [row.cells[left : left + len(body)] for row in head[:top]]
        down = [[row.cell(column) for row in body] for column in range(left)]
        header = next((row for row in reversed(head[:top]) if row.width > left + 2), Row(0, []))
        if (
            max(top, left) > 1
            and all(_are_labels(cells, down) for cells in across)
            and all(
                _are_labels(cells, across) or _is_note(header.cell(column))
                for column, cells in enumerate(down)
            )
        ):
            return _crop_at(table, body[0].line, left, down, across)
        return None
    return None


def _is_city(row: Row) -> bool:
    return not _is_total(row) and any(map(is_number, row.cells))


def _is_total(row: Row) -> bool:
    return any(folded(cell) in TOTALS for cell in row.cells[:MARGIN])


def _is_note(name: str) -> bool:
    return any(roles_of(name).get(role) for role in ("id", "name", "latitude", "longitude"))


def _are_labels(cells: list[str], opposite: list[list[str]]) -> bool:
    """Any other numbers may be the distances of a city whose row or column is missing."""
    is_worded = 2 * sum(map(is_number, cells)) <= len(cells)
    return is_worded or are_counting(cells) or any(_match(cells, other) for other in opposite)


def _match(cells: list[str], others: list[str]) -> bool:
    """A spreadsheet may format the same ids in one way across and in another down."""
    return cells == others or any(
        np.array_equal(spelling.values(cells), spelling.values(others))
        for spelling in (POINT, COMMA)
    )


def _crop_to_names(
    table: Table, header: Row, body: list[Row], named: int, names: set[str]
) -> Table | None:
    def is_kept(row: Row) -> bool:
        return row.line > header.line and (row.cell(named) in names or _is_city(row))

    labels = set()
    for count, row in enumerate(filter(is_kept, table.rows())):
        if count > len(header.cells) or row.cell(named) not in names:
            return None
        labels.add(row.cell(named))
    kept = [column for column, name in enumerate(header.cells) if name in labels]
    others = sorted(set(range(max(row.width for row in body))) - {named, *kept})
    numeric = [column for column in others if any(is_number(row.cell(column)) for row in body)]
    for column in numeric:
        name = header.cell(column)
        is_index = column < min(kept) and (not name or are_counting([r.cell(column) for r in body]))
        if not (is_index or _is_note(name) or folded(name) in TOTALS):
            return None
    cropped = _cropped(
        table,
        Row(header.line, ["", *map(header.cell, kept)]),
        is_kept,
        lambda row: [row.cell(named), *map(row.cell, kept)],
    )
    if left_out := ", ".join([header.cell(c) for c in numeric if header.cell(c)][:8]):
        return replace(cropped, notes=[f"Reading the matrix, and not the columns {left_out}."])
    return cropped


def _crop_at(
    table: Table, line: int, left: int, down: list[list[str]], across: list[list[str]]
) -> Table:
    """One set of labels is kept: the first that tells the cities apart, and words before ids."""

    def merit(cells: list[str]) -> tuple[bool, bool]:
        return len(set(cells) - {""}) == len(table.top) - len(across), any(map(is_text, cells))

    header, index = None, []
    if any(merit(cells)[0] for cells in down):
        index = [down.index(labels := max(down, key=merit))]
        if twins := [place for place, cells in enumerate(across) if _match(cells, labels)]:
            row = table.top[twins[0]]
            header = Row(row.line, ["", *labels, *row.cells[left + len(labels) :]])
    elif any(merit(cells)[0] for cells in across):
        row = table.top[across.index(max(across, key=merit))]
        header = Row(row.line, row.cells[left:])
    return _cropped(
        table,
        header,
        lambda row: row.line >= line,
        lambda row: [*map(row.cell, index), *row.cells[left:]],
    )


def _cropped(
    table: Table,
    header: Row | None,
    is_kept: Callable[[Row], bool],
    cells: Callable[[Row], list[str]],
) -> Table:
    def rows() -> Iterator[Row]:
        if header is not None:
            yield header
        yield from (Row(row.line, cells(row)) for row in filter(is_kept, table.rows()))

    return replace(table, rows=rows, header=None, comments=())
