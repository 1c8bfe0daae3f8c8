"""A table that is a distance matrix, with or without titles, a header and row labels."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.meaning.squares import column_order, matrix_problem
from gpuga.formats.meaning.triangles import Shape, fit_shape
from gpuga.formats.request import Request
from gpuga.formats.syntax.numerals import (
    POINT,
    are_counting,
    choose_spelling,
    is_number,
    is_text,
)
from gpuga.formats.syntax.table import Row, Table, label_text
from gpuga.problem import limits
from gpuga.problem.arrays import Array
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")

MOST_TITLES = 10


class Line(NamedTuple):
    """A row with its numbers parsed and, to save memory, only its first cell kept as text."""

    number: int
    first: str
    values: Array
    filled: tuple[int, int]  # where the numbers after the first cell start and stop


@dataclass(frozen=True)
class Layout:
    """One way to read the table as a matrix."""

    titles: list[Row]
    header: list[str] | None
    index: list[str] | None
    lines: list[Line]
    shape: Shape
    margin: int  # blank columns on the left

    @property
    def is_labelled_twice(self) -> bool:
        return self.header is not None and sorted(self.header) == sorted(self.index or ())

    @property
    def is_convincing(self) -> bool:
        """Whether it could hardly be a short list of coordinates instead."""
        shape, cities = self.shape, self.shape.cities
        if self.is_labelled_twice:
            return True
        if cities <= 2:
            return False
        if shape.is_triangle:
            return shape.has_plain_diagonal and len(self.lines) > 2
        matrix = shape.matrix().astype(np.float64, copy=False)
        if np.isnan(matrix).mean() > 0.5:
            return False
        if shape.has_plain_diagonal or (cities > 4 and (shape.diagonal == 0).mean() > 0.5):
            return True
        return cities > 3 and bool((matrix == matrix.T).all())


def find_layout(table: Table) -> Layout | None:
    """The most convincing way in which the table's shape fits a matrix, if it does."""
    head = [table.header, *table.head] if table.header else table.head
    widths = [row.width for row in head]
    is_growing = len(head) > 2 and widths[-3] < widths[-2] < widths[-1]
    if len(head) > max(widths) + MOST_TITLES + 1 and not is_growing:
        return None
    margin = min((_indent(row) for row in head if sum(map(bool, row.cells)) > 1), default=0)
    lines = _parse(table, head, margin)
    if lines is None:
        return None
    layouts = list(_layouts(table, head, lines, margin))
    return next((layout for layout in layouts if layout.is_convincing), next(iter(layouts), None))


def read_matrix(table: Table, layout: Layout, request: Request) -> Problem:
    shape, header, index = layout.shape, layout.header, layout.index
    for title in layout.titles:
        logger.info("Skipped the title on %s: %s", table.place(title), " ".join(title.cells)[:60])
    matrix = shape.matrix()
    order = column_order(header, index)
    if order != sorted(order):
        if shape.is_triangle:
            raise InputError("a triangle's rows and columns must list the cities in one order.")
        matrix = matrix[:, order]
    blank = np.isnan(matrix.astype(np.float64, copy=False))
    below = np.tri(shape.cities, k=-1, dtype=bool)
    mirrored = next((half for half in (below.T, below) if blank[half].all()), None)
    if mirrored is not None:
        matrix[mirrored] = matrix.T[mirrored]

    def place(row: int, column: int) -> str:
        if mirrored is not None and mirrored[row, column]:
            row, column = column, row
        line = layout.lines[row - shape.top].number
        column = order[column] if order else column
        return f"{table.unit} {line}, column {column + 1 + layout.margin + (index is not None)}"

    labelled = [part for part, has in (("header", header), ("first column", index)) if has]
    source = "a matrix" if mirrored is None else "a triangular matrix"
    source += f" with labels in the {' and '.join(labelled)}" if labelled else ""
    return matrix_problem(matrix, index or header, request, source, place)


def _indent(row: Row) -> int:
    return next((column for column, cell in enumerate(row.cells) if cell), 0)


def _parse(table: Table, head: list[Row], margin: int) -> list[Line] | None:
    """None as soon as there are too many rows for a square."""
    sample = (cell for row in head for cell in row.cells[:200])
    try:
        spelling = choose_spelling(sample, table.delimiter)
    except InputError:
        if max(row.width for row in head) <= 4:
            return None  # more likely coordinates, whose reader may know better
        raise
    lines: list[Line] = []
    widest = max(row.width for row in head)
    limits.check_table(widest - 1, 32, "a distance matrix")
    for row in chain([table.header] if table.header else [], table.rows()):
        cells = row.cells[margin : row.width] or [""]
        widest = max(widest, len(cells))
        if len(lines) > widest + MOST_TITLES + 1:
            return None
        if any(row.cells[:margin]) and len(lines) > MOST_TITLES:
            return None
        first, rest = spelling.exact_values(cells[:1]), spelling.exact_values(cells[1:])
        present = np.flatnonzero(~np.isnan(rest.astype(np.float64))) + 1
        filled = (int(present[0]), int(present[-1]) + 1) if len(present) else (1, 1)
        lines.append(Line(row.line, cells[0], np.concatenate([first, rest]), filled))
    return lines


def _layouts(table: Table, head: list[Row], lines: list[Line], margin: int) -> Iterator[Layout]:
    """Every reading that fits, the likeliest first."""
    for start, top in enumerate(islice(head, MOST_TITLES + 1)):
        names = [label_text(cell) for cell in top.cells[margin : top.width]]
        counts = {int(row.cells[0]) for row in head[:start] if _is_count(row)}
        found = []
        for header, index in _labellings(names, lines[start:], table.header is not None):
            body = lines[start + (header is not None) :]
            shape = _shape(body, index is not None, len(header or index or ()) or None)
            if shape and (index is None or shape.cities == len(index)) and counts <= {shape.cities}:
                found.append(Layout(head[:start], header, index, body, shape, margin))
        for layout in found:
            if layout.is_labelled_twice and _has_corner(layout, names):
                yield layout
        yield from (layout for layout in found if not layout.is_labelled_twice)
        if table.header or not (_is_count(top) or _is_title(top)):
            return


def _labellings(
    names: list[str], lines: list[Line], must_have_header: bool
) -> Iterator[tuple[list[str] | None, list[str] | None]]:
    """Each header and index that the first row and column could be."""
    for has_header, has_index in product((False, True), repeat=2):
        firsts = [line.first for line in lines[has_header:]]
        # One word may be a mark on the diagonal; more must be labels.
        needs_header = must_have_header or sum(map(is_text, names[has_index:][:50])) > 1
        needs_index = sum(map(is_text, firsts)) > 1
        if firsts and has_header >= needs_header and has_index >= needs_index:
            index = list(map(label_text, firsts)) if has_index else None
            # Beside row labels, the corner may be blank, hold a caption, or be left out.
            headers = [names[1:], names] if has_index else [names]
            for header in headers if has_header else [None]:
                if _are_labels(header, index) and _are_labels(index, header):
                    yield header, index


def _has_corner(layout: Layout, names: list[str]) -> bool:
    """A symmetric matrix's first row matches its first column too, without being labels."""
    labels = layout.index or []
    if names == layout.header or not all(map(is_number, labels)):
        return True
    if not is_number(names[0]) and not np.isnan(layout.shape.diagonal).all():
        return True
    if len(labels) < 2 or not are_counting(labels) or POINT.value(names[0]) > 0:
        return False
    # Were 1, 2, 3 the first city's distances, no others could exceed twice the last.
    is_labels = np.nanmax(layout.shape.matrix().astype(float), initial=0) > 2 * len(labels)
    logger.warning(
        "Taking the first row and column (1, 2, ...) as %s.",
        "labels" if is_labels else "distances. If they are labels, use names instead",
    )
    return bool(is_labels)


def _shape(body: list[Line], has_index: bool, cities: int | None) -> Shape | None:
    if has_index:
        spans = [(start - 1, stop - 1) for start, stop in (line.filled for line in body)]
        return fit_shape([line.values[1:] for line in body], spans, cities)
    spans = [
        line.filled if np.isnan(float(line.values[0])) else (0, line.filled[1]) for line in body
    ]
    return fit_shape([line.values for line in body], spans, cities)


def _are_labels(labels: list[str] | None, others: list[str] | None) -> bool:
    """Numbers pass for labels only if they count up, or the other side has them too."""
    if labels is None:
        return True
    if not labels or not all(labels):
        return False
    if 2 * sum(not is_number(label) for label in labels) >= len(labels):
        return True
    if len(set(labels)) < len(labels):
        return False
    is_long_list_of_ids = len(labels) > 3 and all(label.isdecimal() for label in labels)
    return are_counting(labels) or set(labels) == set(others or ()) or is_long_list_of_ids


def _is_count(row: Row) -> bool:
    return row.width == 1 and row.cells[0].isdecimal() and len(row.cells[0]) < 7


def _is_title(row: Row) -> bool:
    cells = row.cells[:50]
    return sum(map(is_text, cells)) >= max(1, sum(map(is_number, cells)))
