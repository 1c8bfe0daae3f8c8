"""Finding the layout of a distance matrix in a table: its titles, header, row labels and shape.

`matrices` calls `find_layout`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.syntax.number_formats import (
    ACCOUNTING_NEGATIVE,
    POINT,
    NumberFormat,
    are_consecutive,
    choose_number_format,
    is_number,
    is_text,
)
from gpuga.formats.syntax.table import Row, TextTable, label_text
from gpuga.formats.tables.matrix_shapes import MatrixShape, fit_shape
from gpuga.formats.tables.reshaping import is_count
from gpuga.problem import limits
from gpuga.problem.arrays import Array

MOST_TITLES = 10


class NumericRow(NamedTuple):
    """A row with its numbers parsed. Only the first field is also kept as text, to save memory."""

    number: int
    first: str
    values: Array
    filled: tuple[int, int]  # the start and stop of the numbers that follow the first field


@dataclass(frozen=True)
class MatrixLayout:
    """One way to read a table as a matrix. `index` holds the row labels."""

    titles: list[Row]
    header: list[str] | None
    index: list[str] | None
    lines: list[NumericRow]
    shape: MatrixShape
    indent: int  # blank columns on the left
    number_format: NumberFormat
    warning: str = ""  # to log if this layout is chosen

    @property
    def is_labelled_twice(self) -> bool:
        """Whether the rows and the columns have the same labels."""
        return self.header is not None and sorted(self.header) == sorted(self.index or ())

    @cached_property
    def is_convincing(self) -> bool:
        """Whether the numbers are very unlikely to be a short list of coordinates."""
        shape, cities = self.shape, self.shape.cities
        if self.is_labelled_twice:
            return True
        if cities <= 2:
            return False
        if shape.is_triangle:
            return shape.has_constant_diagonal and len(self.lines) > 2
        matrix = shape.matrix().astype(np.float64, copy=False)
        if np.isnan(matrix).mean() > 0.5:
            return False
        if shape.has_constant_diagonal or (cities > 4 and (shape.diagonal == 0).mean() > 0.5):
            return True
        return cities > 3 and bool((matrix == matrix.T).all())


def find_layout(table: TextTable) -> MatrixLayout | None:
    """Return the most convincing matrix layout that fits the table, or None."""
    head = table.top
    widths = [row.width for row in head]
    is_growing = len(head) > 2 and widths[-3] < widths[-2] < widths[-1]
    if len(head) > max(widths) + MOST_TITLES + 1 and not is_growing:
        return None
    indent = min((_indent(row) for row in head if sum(map(bool, row.fields)) > 1), default=0)
    sample = [field for row in head for field in row.fields[:200]]
    if not table.is_short and sum(map(is_text, sample[-200:])) > 150:
        return None
    try:
        number_format = choose_number_format(sample, table.delimiter)
    except InputError:
        if max(widths) <= 4:
            return None  # probably coordinates, for which the number format may be clear
        raise
    if (lines := _parse(table, indent, number_format)) is None:
        return None
    return max(_layouts(table, lines, indent, number_format), key=_rank, default=None)


def _rank(layout: MatrixLayout) -> int:
    """Rank a layout. Unordered numeric row labels lower the rank, since they may be distances."""
    index = layout.index or []
    has_ids = bool(index) and all(map(is_number, index)) and not are_consecutive(index)
    is_plain = layout.shape.has_empty_diagonal and not has_ids
    return layout.is_convincing * (1 + (layout.is_labelled_twice or is_plain))


def _indent(row: Row) -> int:
    return next((column for column, field in enumerate(row.fields) if field), 0)


def _parse(table: TextTable, indent: int, number_format: NumberFormat) -> list[NumericRow] | None:
    """Parse every row, or return None as soon as there are too many rows for a square."""
    lines: list[NumericRow] = []
    widest = max(row.width for row in table.top)
    limits.check_table(widest - 1, 32, "a distance matrix")
    for row in chain([table.header] if table.header else [], table.rows()):
        fields = row.fields[indent : row.width] or [""]
        widest = max(widest, len(fields))
        if len(lines) > widest + MOST_TITLES + 1:
            return None
        if any(row.fields[:indent]) and len(lines) > MOST_TITLES:
            return None
        first, rest = number_format.exact_values(fields[:1]), number_format.exact_values(fields[1:])
        present = np.flatnonzero(~np.isnan(rest.astype(np.float64))) + 1
        filled = (int(present[0]), int(present[-1]) + 1) if len(present) else (1, 1)
        lines.append(NumericRow(row.line, fields[0], np.concatenate([first, rest]), filled))
    return lines


def _layouts(
    table: TextTable, lines: list[NumericRow], indent: int, number_format: NumberFormat
) -> Iterator[MatrixLayout]:
    """Yield every layout that fits, the most likely first."""
    head = table.top
    for start, top in enumerate(islice(head, MOST_TITLES + 1)):
        names = [label_text(field) for field in top.fields[indent : top.width]]
        counts = {int(row.fields[0]) for row in head[:start] if is_count(row)}
        found, below = [], lines[start + 1 :]
        if is_count(top) and int(top.fields[0]) == len(below) > 1 and _is_word(below[-1].first):
            continue  # this row is the number of cities, not a label
        for header, index in _labellings(names, lines[start:], table.header is not None):
            body = lines[start + (header is not None) :]
            if labels := _offset_labels(header, index, body):
                header = index = labels
            shape = _shape(body, index is not None, len(header or index or ()) or None)
            if shape and (index is None or shape.cities == len(index)) and counts <= {shape.cities}:
                found.append(
                    MatrixLayout(head[:start], header, index, body, shape, indent, number_format)
                )
        for layout in found:
            if layout.is_labelled_twice:
                mark = next((row.field(indent + 1) for row in head[start + 1 :]), "")
                are_labels, warning = _has_label_row_and_column(layout, names, mark)
                found = [replace(other, warning=warning) for other in found]
                if are_labels:
                    yield replace(layout, warning=warning)
        yield from (layout for layout in found if not layout.is_labelled_twice)
        if table.header or not (is_count(top) or _is_title(top)):
            return


def _offset_labels(
    header: list[str] | None, index: list[str] | None, body: list[NumericRow]
) -> list[str]:
    """Return all labels of a triangle that omits its empty row and column, as R's dist does.

    Return an empty list for any other matrix.
    """
    if not header or not index or len(header) != len(index) or header == index:
        return []
    counts = [stop - start for start, stop in (line.filled for line in body)]
    steps = list(range(1, len(body) + 1))
    if header[1:] == index[:-1] and counts == steps and any(line.values[-1] for line in body):
        return [header[0], *index] if len(body) > 1 else []
    return [index[0], *header] if index[1:] == header[:-1] and counts == steps[::-1] != [1] else []


def _labellings(
    names: list[str], lines: list[NumericRow], must_have_header: bool
) -> Iterator[tuple[list[str] | None, list[str] | None]]:
    """Yield each possible pair of column labels and row labels, with None where absent."""
    for has_header, has_index in product((False, True), repeat=2):
        firsts = [line.first for line in lines[has_header:]]
        # One word may be a placeholder on the diagonal; several must be labels.
        needs_header = must_have_header or sum(map(_is_word, names[has_index:][:50])) > 1
        needs_index = sum(map(_is_word, firsts)) > 1
        if firsts and has_header >= needs_header and has_index >= needs_index:
            index = list(map(label_text, firsts)) if has_index else None
            # Beside row labels, the corner may be blank, hold a caption, or be left out.
            headers = [names[1:], names] if has_index else [names]
            for header in headers if has_header else [None]:
                if _are_labels(header, index) and _are_labels(index, header):
                    yield header, index


def _is_word(field: str) -> bool:
    return is_text(field) and not ACCOUNTING_NEGATIVE.fullmatch(field)


def _has_label_row_and_column(
    layout: MatrixLayout, names: list[str], mark: str
) -> tuple[bool, str]:
    """Decide whether a matching first row and column are labels. Return that and any warning.

    They also match in a symmetric matrix with no labels. `names` is the first row, and `mark` is
    the second field of the diagonal.
    """
    labels = layout.index or []
    if names == layout.header or len(labels) > len(layout.lines):
        return True, ""
    is_negative = POINT.values(labels) < 0
    is_numbered = np.array(list(map(is_number, labels)))
    if not is_numbered.any() or not (is_numbered | is_negative).all():
        return True, ""
    if is_negative.any():
        return False, ""
    # longer than a placeholder such as "-" or "x"
    is_caption = is_text(names[0]) and len(names[0]) > 2
    if is_caption:
        return True, ""
    if not (is_number(names[0]) or (names[0] == mark and np.isnan(layout.shape.diagonal).all())):
        warning = "Taking the first row and column as labels. If not, put 0 in the corner."
        return True, "" if (np.diff(POINT.values(labels)) > 0).all() else warning
    if len(labels) < 2 or not are_consecutive(labels) or POINT.value(names[0]) > 0:
        return False, ""
    # If 1, 2, 3, ... were the first city's distances, the triangle inequality would limit all other
    # distances to twice the last of them.
    is_labels = np.nanmax(layout.shape.matrix().astype(float), initial=0) > 2 * len(labels)
    role = "labels" if is_labels else "distances. If they are labels, use names instead"
    return bool(is_labels), f"Taking the first row and column (1, 2, ...) as {role}."


def _shape(body: list[NumericRow], has_index: bool, cities: int | None) -> MatrixShape | None:
    if has_index:
        spans = [(start - 1, stop - 1) for start, stop in (line.filled for line in body)]
        return fit_shape([line.values[1:] for line in body], spans, cities)
    spans = [
        line.filled if np.isnan(float(line.values[0])) else (0, line.filled[1]) for line in body
    ]
    return fit_shape([line.values for line in body], spans, cities)


def _are_labels(labels: list[str] | None, others: list[str] | None) -> bool:
    """Whether fields can be labels. Numbers qualify if they look like ids or match `others`."""
    if labels is None:
        return True
    if not labels or not all(labels):
        return False
    if 2 * sum(not is_number(label) for label in labels) >= len(labels):
        return True
    if len(set(labels)) < len(labels):
        return False
    is_long_list_of_ids = len(labels) > 3 and all(label.isdecimal() for label in labels)
    return are_consecutive(labels) or set(labels) == set(others or ()) or is_long_list_of_ids


def _is_title(row: Row) -> bool:
    fields = row.fields[:50]
    return sum(map(is_text, fields)) >= max(1, sum(map(is_number, fields)))
