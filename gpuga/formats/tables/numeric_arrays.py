"""Reading a numeric array: a square is a distance matrix, and other rows are points or edges.

The readers of .npy files, nested lists and data frames call `read_array`.
"""

import logging

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.collection import Collection, ManyProblemsError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.table import table_of
from gpuga.formats.tables.detection import read_records
from gpuga.formats.tables.matrix_checks import matrix_problem
from gpuga.problem.arrays import Array, condensed_cities, condensed_to_square, noise_level
from gpuga.problem.metrics import NORMS, VECTOR_METRICS
from gpuga.problem.model import Problem, from_points

logger = logging.getLogger("gpuga")

EXPECTED = "expected n × 2 coordinates or an n × n matrix, but the shape is"


def read_array(array: Array, options: ReadOptions) -> Problem:
    if array.size == 0:
        raise InputError("the list of cities is empty.")
    if array.ndim == 3:
        raise ManyProblemsError(Collection(options.name, array, columns=options.columns))
    if condensed_cities(array) and not options.wants_points:
        return matrix_problem(
            condensed_to_square(array), None, options, "SciPy's condensed distances"
        )
    if array.ndim != 2:
        raise InputError(f"{EXPECTED} {array.shape}.")
    rows, width = array.shape
    if rows == width and not options.columns and _is_square_of_distances(array, options):
        return matrix_problem(array, None, options, f"a {rows} × {rows} array")
    if not options.columns and width not in (2, 3) and not options.allows_vectors:
        advice = "transpose it" if rows in (2, 3) else "name the coordinates with --columns"
        raise InputError(f"{EXPECTED} {array.shape}: {advice}, or pass a metric for vectors.")
    # Of three columns, whole numbers in the first may be ids or origins, as in a file.
    has_fractions = np.nan_to_num(array[:, 0].astype(float)) % 1 != 0
    is_plain = width != 3 or options.metric in VECTOR_METRICS or has_fractions.any()
    if is_plain and not options.columns and not options.wants_distances:
        problem = from_points(options.name, options.metric or "euclidean", array)
        return options.report(problem, f"a {rows} × {width} array of coordinates")
    return read_records(table_of(array, "row", header=[""] * width), options)


def _is_square_of_distances(array: Array, options: ReadOptions) -> bool:
    # With a norm, a square that has a zero diagonal is more likely distances than vectors.
    are_vectors = options.allows_vectors and (array.diagonal().any() or options.metric not in NORMS)
    if are_vectors or (options.wants_points and len(array) in (2, 3)):
        return False
    if len(array) not in (2, 3) or options.wants_distances:
        return True
    diagonal = array.diagonal().astype(np.float64)
    if (np.abs(np.nan_to_num(diagonal, posinf=0)) >= noise_level(array.dtype)).any():
        return len(array) == 3 and len(set(diagonal)) == 1
    if len(array) == 2:
        logger.warning("Taking a 2 × 2 array as distances. For two points, pass a metric.")
    return True
