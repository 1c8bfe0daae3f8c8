"""Reading a table as a distance matrix. `detection` calls `matrix_candidates`."""

import logging
from collections.abc import Iterator
from functools import partial

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.number_formats import are_consecutive
from gpuga.formats.syntax.table import HEAD_ROWS, TextTable
from gpuga.formats.tables.cropping import crop_by_diagonal, crop_by_labels
from gpuga.formats.tables.headers import TOTALS
from gpuga.formats.tables.matrix_checks import column_order, matrix_problem
from gpuga.formats.tables.matrix_layouts import MatrixLayout, find_layout
from gpuga.formats.tables.reshaping import join_column_blocks, names_as_header, sized_matrix
from gpuga.formats.tables.scoring import Candidate, Evidence
from gpuga.problem.arrays import Array
from gpuga.problem.metrics import VECTOR_METRICS
from gpuga.problem.model import Problem
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

TRANSFORMS = (
    *(lambda table: table, crop_by_labels, crop_by_diagonal),
    *(names_as_header, join_column_blocks, sized_matrix),
)


def matrix_candidates(table: TextTable, options: ReadOptions) -> Iterator[Candidate]:
    """Yield a candidate for each transformation of the table that has a matrix layout."""
    if options.metric in VECTOR_METRICS:
        return
    for transformed, layout in _transformed_layouts(table):
        # A row and a column of totals look like one more city until they are cropped.
        has_totals = any(folded(label) in TOTALS for label in layout.index or ())
        pattern, shape = _pattern(layout), layout.shape
        is_doubtful = shape.has_empty_diagonal and not shape.is_triangle and shape.cities in (2, 3)
        if options.wants_points and shape.cities <= 3 and not layout.is_labelled_twice:
            continue
        if not (pattern or options.wants_distances or (is_doubtful and transformed is table)):
            continue
        is_odd = has_totals or not (shape.has_empty_diagonal or layout.is_convincing)
        yield Candidate(
            transformed,
            partial(_read_matrix, transformed, layout, options),
            f"the distances between {shape.cities} cities",
            "--metric explicit",
            (shape.cities, *(np.nansum(row.astype(float)) for row in shape.rows[-2:])),
            frozenset(filter(None, [pattern, Evidence.HEADER if layout.header else None])),
            {Evidence.ODD_DIAGONAL: 0} if is_odd else {},
            layout.titles,
            is_certain=shape.cities > HEAD_ROWS and pattern is not None and not is_odd,
        )
        if layout.is_labelled_twice and not has_totals:
            return


def _transformed_layouts(table: TextTable) -> Iterator[tuple[TextTable, MatrixLayout]]:
    """Yield each transformed table that has a matrix layout.

    An error from one transformation is raised at the end, unless a later one succeeds.
    """
    fault = None
    for transform in TRANSFORMS:
        try:
            if (transformed := transform(table)) and (layout := find_layout(transformed)):
                fault = None
                yield transformed, layout
        except InputError as error:
            fault = fault or error
    if fault:
        raise fault


def _pattern(layout: MatrixLayout) -> Evidence | None:
    """Return the evidence that the numbers are distances, or None."""
    shape = layout.shape
    if layout.is_labelled_twice and (shape.cities > 1 or not layout.titles):
        return Evidence.MATCHING_LABELS
    if layout.is_labelled_twice or not layout.is_convincing or _has_ids(layout):
        return None
    skipped = sum(any(map(str.isdigit, "".join(row.fields))) for row in layout.titles)
    if skipped > shape.cities:  # a small square below many skipped records may be chance
        return None
    return (
        Evidence.ZERO_DIAGONAL if shape.has_empty_diagonal and shape.cities > 3 else Evidence.SQUARE
    )


def _has_ids(layout: MatrixLayout) -> bool:
    """Whether a 3 × 3 table is three points with ids, and not a matrix."""
    if layout.shape.cities != 3 or layout.index is not None or layout.shape.is_triangle:
        return False
    matrix = layout.shape.matrix()
    return are_consecutive([line.first for line in layout.lines]) and not (matrix == matrix.T).all()


def _check_triangle_labels(matrix: Array, is_upper: bool) -> None:
    """Warn or raise if numeric row labels may have been read as the distances of an extra city.

    This can happen in a triangle without a diagonal. The test is the triangle inequality.
    """
    matrix = matrix[:HEAD_ROWS, :HEAD_ROWS].astype(np.float64)
    remedy = "If they are labels, remove them or use names."
    # Labels would appear as the first city's distances or, in an upper triangle, as the distances
    # between consecutive cities.
    for first, is_chain in [(matrix[0, 1:], False), *[(matrix.diagonal(1), True)] * is_upper]:
        is_whole = np.isfinite(first).all() and not (first % 1).any()
        if len(first) < 3 or not is_whole or (np.diff(first) <= 0).any():
            continue
        reach = np.append(0, first.cumsum() if is_chain else first)
        rows, columns = np.triu_indices(len(reach), 2 if is_chain else 1)
        others = matrix[rows, columns]
        # A distance lies between the difference and the sum of its ends' distances from a third
        # city.
        gaps, sums = reach[columns] - reach[rows], reach[columns] + reach[rows]
        is_off = others > gaps if is_chain else (others > sums) | (others < gaps)
        warning = f"the numbers {first[0]:.0f}, {first[1]:.0f}, ... along the triangle's edge"
        is_consecutive = first[0] <= 1 and (np.diff(first) == 1).all()
        if is_consecutive and (others > 2 * first[-1])[is_off].sum() > (rows > 0).sum() / 2:
            raise InputError(
                f"{warning} may be labels or distances. If they are distances, pass --metric "
                f"explicit. {remedy}"
            )
        if is_off.any():
            logger.warning("Taking %s as distances. %s", warning, remedy)


def _read_matrix(table: TextTable, layout: MatrixLayout, options: ReadOptions) -> Problem:
    shape, header, index = layout.shape, layout.header, layout.index
    for title in layout.titles:
        logger.info("Skipped the title on %s: %s", table.locate(title), " ".join(title.fields)[:60])
    layout.number_format.warn()
    if layout.warning:
        logger.warning("%s", layout.warning)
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
        if not (header or index) and np.isnan(shape.diagonal[0]) and options.metric is None:
            _check_triangle_labels(matrix, is_upper=mirrored is below)

    def locate(row: int, column: int) -> str:
        if mirrored is not None and mirrored[row, column]:
            row, column = column, row
        line = layout.lines[min(row - shape.top, len(layout.lines) - 1)].number
        column = order[column] if order else column
        return f"{table.unit} {line}, column {column + 1 + layout.indent + (index is not None)}"

    labelled = [part for part, has in (("header", header), ("first column", index)) if has]
    source = "a matrix" if mirrored is None else "a triangular matrix"
    source += f" with labels in the {' and '.join(labelled)}" if labelled else ""
    return matrix_problem(matrix, index or header, options, source, locate, table.unit != "entry")
