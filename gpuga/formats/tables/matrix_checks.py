"""The checks and options that apply to every distance matrix, whatever format it came from.

Readers of tables, arrays, frames and routing responses all finish with `matrix_problem`.
"""

import logging
import math
from collections.abc import Callable, Sequence

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.problem.arrays import FORBIDDEN, Array, checked_matrix, describe_entry, mark_forbidden
from gpuga.problem.metrics import DIRECTED, EXPLICIT, UNDIRECTED
from gpuga.problem.model import Problem, assemble
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

ZERO_ROWS = 200  # rows to scan for zeros that stand for missing edges


def column_order(header: Sequence[str] | None, index: Sequence[str] | None) -> list[int]:
    """Return the column that matches each row's label, or [] if either set of labels is absent."""
    if header is None or index is None:
        return []
    columns, rows = ([folded(label) for label in labels] for labels in (header, index))
    position = {label: column for column, label in enumerate(columns)}
    if columns != rows and len(position) == len(columns) and set(rows) == position.keys():
        return [position[label] for label in rows]
    # Rows numbered from 0 under columns numbered from 1 are still the same cities.
    if not all(label.isdecimal() for label in (*rows, *columns)):
        for row, label in enumerate(rows):
            if label in position and label != columns[row]:
                raise InputError(
                    f"the rows and columns of the matrix list different cities: row {row + 1} is "
                    f"{index[row]}, but column {row + 1} is {header[row]}."
                )
    return list(range(len(rows)))


def matrix_problem(
    values: Array,
    labels: Sequence[str] | None,
    options: ReadOptions,
    source: str,
    locate: Callable[[int, int], str] = describe_entry,
    may_have_totals: bool = False,
) -> Problem:
    """Validate a matrix and build its Problem. `source` describes the input in the log."""
    options.refuse_columns("a distance matrix")
    if options.wants_points:
        raise InputError(
            f"this is a distance matrix, so --metric {options.metric} has no coordinates to "
            "measure. Leave it out, or name the coordinates with --columns."
        )
    matrix = checked_matrix(mark_forbidden(values, options.no_edge), locate)
    # The corner of a row and a column of totals is the grand total or blank, never 0.
    if may_have_totals and values[-1, -1] != 0 and _ends_in_totals(matrix):
        logger.warning("The last row and column are the sums of the others, so they are left out.")
        matrix, labels = matrix[:-1, :-1].copy(), labels and labels[:-1]
    if options.metric != DIRECTED and (empty := _empty_half(matrix, options.no_edge)) is not None:
        logger.warning(
            "One half of the matrix is all zeros, so it is read as a triangle. "
            "Pass --metric directed if those zeros are real distances."
        )
        matrix = np.where(empty, matrix.T, matrix)
    elif options.no_edge is None:
        _warn_about_zeros(matrix, locate)
    problem = assemble(options.name, EXPLICIT, matrix, labels)
    if options.metric == UNDIRECTED and not problem.symmetric:
        row, column = divmod(int((matrix != matrix.T).argmax()), len(matrix))
        raise InputError(
            f"--metric undirected needs a symmetric matrix, but {locate(row, column)} differs "
            f"from {locate(column, row)}."
        )
    return options.report(problem, source)


def _ends_in_totals(matrix: Array) -> bool:
    """Whether the last row and column are sums of the others, as in a pivot table.

    A matrix of fewer than five rows never qualifies, because that could be chance.
    """
    cities = len(matrix) - 1
    if cities < 4 or (matrix[-1] < 0).any() or np.count_nonzero(matrix[-1]) < cities - 1:
        return False
    return all(
        math.isclose(half[row, :-1].sum(dtype=np.float64), half[row, -1], rel_tol=1e-6)
        for half in (matrix, matrix.T)
        for row in range(cities)
    )


def _empty_half(matrix: Array, no_edge: float | None) -> Array | None:
    """Return the mask of a triangle that is all zeros while the other is filled, or None."""
    cities = len(matrix)
    zero, fewest = (FORBIDDEN, 0) if no_edge == 0 else (0, cities * (cities - 1) / 4)
    for half in (matrix, matrix.T):
        if cities > 2 and all((half[row, row + 1 :] == zero).all() for row in range(cities)):
            below = np.tri(cities, k=-1, dtype=bool)
            if np.count_nonzero(half[below] != zero) > fewest:
                return below.T if half is matrix else below
    return None


def _warn_about_zeros(matrix: Array, locate: Callable[[int, int], str]) -> None:
    """Warn about a zero between two cities whose distances to the other cities differ widely."""
    for row, distances in enumerate(matrix[:ZERO_ROWS]):
        for column in np.flatnonzero(distances == 0)[:5].tolist():
            gaps = np.abs(distances.astype(np.float64) - matrix[column])
            if column != row and gaps.max() > distances.max() / 4:
                logger.warning(
                    "The distance at %s is 0, though those cities cannot be at the same location. "
                    "If 0 means no road, pass --no-edge 0.",
                    locate(row, column),
                )
                return
