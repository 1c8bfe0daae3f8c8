"""Reading a numeric array: a square is a distance matrix, and other rows are points or edges.

The readers of .npy files, nested lists and data frames call `read_array`.
"""

import logging

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.table import table_of
from gpuga.formats.tables.detection import read_records
from gpuga.formats.tables.matrix_checks import matrix_problem
from gpuga.problem.arrays import NOISE, Array, checked_points, condensed_cities, condensed_to_square
from gpuga.problem.metrics import METRICS
from gpuga.problem.model import Problem, assemble

logger = logging.getLogger("gpuga")

EXPECTED = "expected n × 2 coordinates or an n × n matrix, but the shape is"


def read_array(array: Array, options: ReadOptions) -> Problem:
    if array.size == 0:
        raise InputError("the list of cities is empty.")
    if array.ndim == 3:
        raise InputError(
            f"the shape {array.shape} is that of {len(array):,} problems. "
            "Solve them with gpuga solve-many, or from Python with gpuga.solve_many."
        )
    if condensed_cities(array) and options.metric not in METRICS:
        return matrix_problem(
            condensed_to_square(array), None, options, "SciPy's condensed distances"
        )
    if array.ndim != 2:
        raise InputError(f"{EXPECTED} {array.shape}.")
    rows, width = array.shape
    if rows == width and not options.columns and _is_square_of_distances(array, options):
        return matrix_problem(array, None, options, f"a {rows} × {rows} array")
    if not options.columns and width not in (2, 3):
        advice = "transpose it" if rows in (2, 3) else "name the coordinates with --columns"
        raise InputError(f"{EXPECTED} {array.shape}: {advice}.")
    is_points = not options.columns and not options.wants_distances
    # A first column of whole numbers may be ids or edge origins, so the table reader must decide.
    if is_points and (width == 2 or (np.nan_to_num(array[:, 0].astype(np.float64)) % 1).any()):
        metric = options.metric or "euclidean"
        problem = assemble(options.name, metric, checked_points(array, metric))
        return options.report(problem, f"a {rows} × {width} array of coordinates")
    return read_records(table_of(array, "row", header=[""] * width), options)


def _is_square_of_distances(array: Array, options: ReadOptions) -> bool:
    if len(array) not in (2, 3) or options.wants_distances:
        return True
    if options.metric in METRICS:
        return False
    diagonal = array.diagonal().astype(np.float64)
    if (np.abs(np.nan_to_num(diagonal, posinf=0)) >= NOISE).any():
        return len(array) == 3 and len(set(diagonal)) == 1
    if len(array) == 2:
        logger.warning("Taking a 2 × 2 array as distances. For two points, pass a metric.")
    return True
