"""A table read as a distance matrix."""

import logging
from collections.abc import Iterator
from functools import partial

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.meaning import weighing
from gpuga.formats.meaning.headers import TOTALS
from gpuga.formats.meaning.layouts import Layout, find_layout
from gpuga.formats.meaning.margins import cropped_by_diagonal, cropped_by_labels
from gpuga.formats.meaning.squares import column_order, matrix_problem
from gpuga.formats.meaning.views import flowed, under_listed_names, unwrapped
from gpuga.formats.meaning.weighing import Fact, Reading
from gpuga.formats.request import Request
from gpuga.formats.syntax.numerals import are_counting
from gpuga.formats.syntax.table import HEAD_ROWS, Table
from gpuga.problem.arrays import Array
from gpuga.problem.metrics import METRICS
from gpuga.problem.model import Problem
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

VIEWS = (
    lambda table: table,
    cropped_by_labels,
    cropped_by_diagonal,
    under_listed_names,
    unwrapped,
    flowed,
)


def matrix_readings(table: Table, request: Request) -> Iterator[Reading]:
    for seen, layout in _views(table):
        # A row and a column of totals pass for one more city, until they are cropped.
        has_totals = any(folded(label) in TOTALS for label in layout.index or ())
        pattern, shape = _pattern(layout), layout.shape
        is_doubtful = shape.is_hollow and not shape.is_triangle and shape.cities in (2, 3)
        if request.metric in METRICS and shape.cities <= 3 and not layout.is_labelled_twice:
            continue
        if not (pattern or request.wants_distances or (is_doubtful and seen is table)):
            continue
        is_odd = has_totals or not (shape.is_hollow or layout.is_convincing)
        yield Reading(
            seen,
            partial(_read_matrix, seen, layout, request),
            f"the distances between {shape.cities} cities",
            "--metric explicit",
            (shape.cities, *(np.nansum(row.astype(float)) for row in shape.rows[-2:])),
            frozenset(filter(None, [pattern, weighing.HEADER if layout.header else None])),
            {weighing.ODD_DIAGONAL: 0} if is_odd else {},
            layout.titles,
            is_beyond_doubt=shape.cities > HEAD_ROWS and pattern is not None and not is_odd,
        )
        if layout.is_labelled_twice and not has_totals:
            return


def _views(table: Table) -> Iterator[tuple[Table, Layout]]:
    """A fault in one view stands, unless a later one leaves it in the margin."""
    fault = None
    for view in VIEWS:
        try:
            if (seen := view(table)) and (layout := find_layout(seen)):
                fault = None
                yield seen, layout
        except InputError as error:
            fault = fault or error
    if fault:
        raise fault


def _pattern(layout: Layout) -> Fact | None:
    """What marks the numbers as distances, if anything does."""
    shape = layout.shape
    if layout.is_labelled_twice and (shape.cities > 1 or not layout.titles):
        return weighing.TWIN_LABELS
    if layout.is_labelled_twice or not layout.is_convincing or _has_ids(layout):
        return None
    skipped = sum(any(map(str.isdigit, "".join(row.cells))) for row in layout.titles)
    if skipped > shape.cities:  # a few numbers after more skipped records may be chance
        return None
    return weighing.HOLLOW_SQUARE if shape.is_hollow and shape.cities > 3 else weighing.SQUARE


def _has_ids(layout: Layout) -> bool:
    """Three points with their numbers make a square too."""
    if layout.shape.cities != 3 or layout.index is not None or layout.shape.is_triangle:
        return False
    matrix = layout.shape.matrix()
    return are_counting([line.first for line in layout.lines]) and not (matrix == matrix.T).all()


def _query_first_cells(matrix: Array, is_upper: bool) -> None:
    """Numbers that label a triangle with no diagonal pass for the distances of one more city."""
    matrix = matrix[:HEAD_ROWS, :HEAD_ROWS].astype(np.float64)
    remedy = "If they are labels, remove them or use names."
    # The first row or column leads from one city to each; an upper triangle's rows start a chain.
    for first, is_chain in [(matrix[0, 1:], False), *[(matrix.diagonal(1), True)] * is_upper]:
        is_whole = np.isfinite(first).all() and not (first % 1).any()
        if len(first) < 3 or not is_whole or (np.diff(first) <= 0).any():
            continue
        reach = np.append(0, first.cumsum() if is_chain else first)
        rows, columns = np.triu_indices(len(reach), 2 if is_chain else 1)
        others = matrix[rows, columns]
        # No way is longer than a detour, or shorter than the gap between two from one city.
        gaps, sums = reach[columns] - reach[rows], reach[columns] + reach[rows]
        is_off = others > gaps if is_chain else (others > sums) | (others < gaps)
        doubt = f"the numbers {first[0]:.0f}, {first[1]:.0f}, ... along the triangle's edge"
        is_counting = first[0] <= 1 and (np.diff(first) == 1).all()
        if is_counting and (others > 2 * first[-1])[is_off].sum() > (rows > 0).sum() / 2:
            raise InputError(
                f"{doubt} may be labels or distances. If they are distances, pass --metric "
                f"explicit. {remedy}"
            )
        if is_off.any():
            logger.warning("Taking %s as distances. %s", doubt, remedy)


def _read_matrix(table: Table, layout: Layout, request: Request) -> Problem:
    shape, header, index = layout.shape, layout.header, layout.index
    for title in layout.titles:
        logger.info("Skipped the title on %s: %s", table.place(title), " ".join(title.cells)[:60])
    layout.spelling.warn()
    if layout.doubt:
        logger.warning("%s", layout.doubt)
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
        if not (header or index) and np.isnan(shape.diagonal[0]) and request.metric is None:
            _query_first_cells(matrix, is_upper=mirrored is below)

    def place(row: int, column: int) -> str:
        if mirrored is not None and mirrored[row, column]:
            row, column = column, row
        line = layout.lines[min(row - shape.top, len(layout.lines) - 1)].number
        column = order[column] if order else column
        return f"{table.unit} {line}, column {column + 1 + layout.margin + (index is not None)}"

    labelled = [part for part, has in (("header", header), ("first column", index)) if has]
    source = "a matrix" if mirrored is None else "a triangular matrix"
    source += f" with labels in the {' and '.join(labelled)}" if labelled else ""
    return matrix_problem(matrix, index or header, request, source, place)
