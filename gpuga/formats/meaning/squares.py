"""What every square of distances goes through, whichever format it came in."""

import logging
import math
from collections.abc import Callable, Sequence

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.request import Request
from gpuga.problem.arrays import Array, cell_place, checked_matrix
from gpuga.problem.metrics import DIRECTED, EXPLICIT, METRICS, UNDIRECTED
from gpuga.problem.model import Problem, assemble
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")


def column_order(header: Sequence[str] | None, index: Sequence[str] | None) -> list[int]:
    """For each row, the column of the same city; empty if there is nothing to compare."""
    if header is None or index is None:
        return []
    columns, rows = ([folded(label) for label in labels] for labels in (header, index))
    position = {label: column for column, label in enumerate(columns)}
    if columns != rows and len(position) == len(columns) and set(rows) == position.keys():
        return [position[label] for label in rows]
    # Rows from 0 under columns from 1 are two ways of counting, not different cities.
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
    request: Request,
    source: str,
    place: Callable[[int, int], str] = cell_place,
) -> Problem:
    request.refuse_columns("a distance matrix")
    if request.metric in METRICS:
        raise InputError(
            f"this is a distance matrix, so --metric {request.metric} has no coordinates to "
            "measure. Leave it out, or name the coordinates with --columns."
        )
    matrix = checked_matrix(values, place)
    if _ends_in_totals(matrix):
        logger.warning("The last row and column are the sums of the others, so they are left out.")
        matrix, labels = matrix[:-1, :-1].copy(), labels and labels[:-1]
    if request.metric != DIRECTED and _is_half_zeros(matrix):
        logger.warning(
            "One half of the matrix is all zeros, so it is read as a triangle. "
            "Pass --metric directed if those zeros are real distances."
        )
        matrix = matrix + matrix.T
    problem = assemble(request.name, EXPLICIT, matrix, labels)
    if request.metric == UNDIRECTED and not problem.symmetric:
        row, column = divmod(int((matrix != matrix.T).argmax()), len(matrix))
        raise InputError(
            f"--metric undirected needs a symmetric matrix, but {place(row, column)} differs "
            f"from {place(column, row)}."
        )
    return request.report(problem, source)


def _ends_in_totals(matrix: Array) -> bool:
    """A pivot table's margins, whatever they are called. In a small matrix it may be chance."""
    cities = len(matrix) - 1
    if cities < 4 or (matrix[-1] < 0).any() or np.count_nonzero(matrix[-1]) < cities - 1:
        return False
    return all(
        math.isclose(half[row, :-1].sum(dtype=np.float64), half[row, -1], rel_tol=1e-6)
        for half in (matrix, matrix.T)
        for row in range(cities)
    )


def _is_half_zeros(matrix: Array) -> bool:
    cities = len(matrix)
    for half in (matrix, matrix.T):
        if cities > 2 and not any(half[row, row:].any() for row in range(cities)):
            return bool(np.count_nonzero(matrix) > cities * (cities - 1) / 4)
    return False
