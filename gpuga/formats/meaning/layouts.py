"""How a table's rows fit a distance matrix, with or without titles, a header and row labels."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.meaning.triangles import Shape, fit_shape
from gpuga.formats.meaning.views import is_count
from gpuga.formats.syntax.numerals import (
    OWED,
    POINT,
    Spelling,
    are_counting,
    choose_spelling,
    is_number,
    is_text,
)
from gpuga.formats.syntax.table import Row, Table, label_text
from gpuga.problem import limits
from gpuga.problem.arrays import Array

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
    spelling: Spelling
    doubt: str = ""  # a warning, for if it is read this way

    @property
    def is_labelled_twice(self) -> bool:
        return self.header is not None and sorted(self.header) == sorted(self.index or ())

    @cached_property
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
    head = table.top
    widths = [row.width for row in head]
    is_growing = len(head) > 2 and widths[-3] < widths[-2] < widths[-1]
    if len(head) > max(widths) + MOST_TITLES + 1 and not is_growing:
        return None
    margin = min((_indent(row) for row in head if sum(map(bool, row.cells)) > 1), default=0)
    sample = [cell for row in head for cell in row.cells[:200]]
    if not table.is_short and sum(map(is_text, sample[-200:])) > 150:
        return None
    try:
        spelling = choose_spelling(sample, table.delimiter)
    except InputError:
        if max(widths) <= 4:
            return None  # more likely coordinates, whose reader may know better
        raise
    if (lines := _parse(table, margin, spelling)) is None:
        return None
    return max(_layouts(table, lines, margin, spelling), key=_merit, default=None)


def _merit(layout: Layout) -> int:
    """Row labels that are numbers in no order may just as well be distances."""
    index = layout.index or []
    has_ids = bool(index) and all(map(is_number, index)) and not are_counting(index)
    is_plain = layout.shape.is_hollow and not has_ids
    return layout.is_convincing * (1 + (layout.is_labelled_twice or is_plain))


def _indent(row: Row) -> int:
    return next((column for column, cell in enumerate(row.cells) if cell), 0)


def _parse(table: Table, margin: int, spelling: Spelling) -> list[Line] | None:
    """None as soon as there are too many rows for a square."""
    lines: list[Line] = []
    widest = max(row.width for row in table.top)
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


def _layouts(table: Table, lines: list[Line], margin: int, spelling: Spelling) -> Iterator[Layout]:
    """Every reading that fits, the likeliest first."""
    head = table.top
    for start, top in enumerate(islice(head, MOST_TITLES + 1)):
        names = [label_text(cell) for cell in top.cells[margin : top.width]]
        counts = {int(row.cells[0]) for row in head[:start] if is_count(row)}
        found, below = [], lines[start + 1 :]
        if is_count(top) and int(top.cells[0]) == len(below) > 1 and _is_word(below[-1].first):
            continue  # it counts the named rows, and is not the first of their labels
        for header, index in _labellings(names, lines[start:], table.header is not None):
            body = lines[start + (header is not None) :]
            if labels := _staggered(header, index, body):
                header = index = labels
            shape = _shape(body, index is not None, len(header or index or ()) or None)
            if shape and (index is None or shape.cities == len(index)) and counts <= {shape.cities}:
                found.append(Layout(head[:start], header, index, body, shape, margin, spelling))
        for layout in found:
            if layout.is_labelled_twice:
                mark = next((row.cell(margin + 1) for row in head[start + 1 :]), "")
                has_corner, doubt = _has_corner(layout, names, mark)
                found = [replace(other, doubt=doubt) for other in found]
                if has_corner:
                    yield replace(layout, doubt=doubt)
        yield from (layout for layout in found if not layout.is_labelled_twice)
        if table.header or not (is_count(top) or _is_title(top)):
            return


def _staggered(header: list[str] | None, index: list[str] | None, body: list[Line]) -> list[str]:
    """All the labels of a triangle that leaves out its empty row and column, as R's dist does."""
    if not header or not index or len(header) != len(index) or header == index:
        return []
    counts = [stop - start for start, stop in (line.filled for line in body)]
    steps = list(range(1, len(body) + 1))
    if header[1:] == index[:-1] and counts == steps and any(line.values[-1] for line in body):
        return [header[0], *index] if len(body) > 1 else []
    return [index[0], *header] if index[1:] == header[:-1] and counts == steps[::-1] != [1] else []


def _labellings(
    names: list[str], lines: list[Line], must_have_header: bool
) -> Iterator[tuple[list[str] | None, list[str] | None]]:
    """Each header and index that the first row and column could be."""
    for has_header, has_index in product((False, True), repeat=2):
        firsts = [line.first for line in lines[has_header:]]
        # One word may be a mark on the diagonal; more must be labels.
        needs_header = must_have_header or sum(map(_is_word, names[has_index:][:50])) > 1
        needs_index = sum(map(_is_word, firsts)) > 1
        if firsts and has_header >= needs_header and has_index >= needs_index:
            index = list(map(label_text, firsts)) if has_index else None
            # Beside row labels, the corner may be blank, hold a caption, or be left out.
            headers = [names[1:], names] if has_index else [names]
            for header in headers if has_header else [None]:
                if _are_labels(header, index) and _are_labels(index, header):
                    yield header, index


def _is_word(cell: str) -> bool:
    return is_text(cell) and not OWED.fullmatch(cell)


def _has_corner(layout: Layout, names: list[str], mark: str) -> tuple[bool, str]:
    """A symmetric matrix's first row matches its first column too, without being labels.

    `mark` is the cell after the corner on the diagonal.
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
    is_caption = is_text(names[0]) and len(names[0]) > 2  # and no mark on the diagonal
    if is_caption:
        return True, ""
    if not (is_number(names[0]) or (names[0] == mark and np.isnan(layout.shape.diagonal).all())):
        doubt = "Taking the first row and column as labels. If not, put 0 in the corner."
        return True, "" if (np.diff(POINT.values(labels)) > 0).all() else doubt
    if len(labels) < 2 or not are_counting(labels) or POINT.value(names[0]) > 0:
        return False, ""
    # Were 1, 2, 3 the first city's distances, no others could exceed twice the last.
    is_labels = np.nanmax(layout.shape.matrix().astype(float), initial=0) > 2 * len(labels)
    role = "labels" if is_labels else "distances. If they are labels, use names instead"
    return bool(is_labels), f"Taking the first row and column (1, 2, ...) as {role}."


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


def _is_title(row: Row) -> bool:
    cells = row.cells[:50]
    return sum(map(is_text, cells)) >= max(1, sum(map(is_number, cells)))
