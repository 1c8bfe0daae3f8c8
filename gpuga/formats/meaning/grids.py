"""An array, which has no header or labels: a square is a matrix, and rows are points."""

import logging

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.meaning.interpretation import read_records
from gpuga.formats.meaning.squares import matrix_problem
from gpuga.formats.request import Request
from gpuga.formats.syntax.table import table_of
from gpuga.problem.arrays import NOISE, Array, checked_points, condensed_cities, uncondensed
from gpuga.problem.metrics import METRICS
from gpuga.problem.model import Problem, assemble

logger = logging.getLogger("gpuga")

EXPECTED = "expected n × 2 coordinates or an n × n matrix, but the shape is"


def read_array(array: Array, request: Request) -> Problem:
    if array.size == 0:
        raise InputError("the list of cities is empty.")
    if array.ndim == 3:
        raise InputError(
            f"the shape {array.shape} is that of {len(array):,} problems. "
            "Solve them with gpuga solve-many, or from Python with gpuga.solve_many."
        )
    if condensed_cities(array) and request.metric not in METRICS:
        return matrix_problem(uncondensed(array), None, request, "SciPy's condensed distances")
    if array.ndim != 2:
        raise InputError(f"{EXPECTED} {array.shape}.")
    rows, width = array.shape
    if rows == width and not request.columns and _is_square_of_distances(array, request):
        return matrix_problem(array, None, request, f"a {rows} × {rows} array")
    if not request.columns and width not in (2, 3):
        advice = "transpose it" if rows in (2, 3) else "name the coordinates with --columns"
        raise InputError(f"{EXPECTED} {array.shape}: {advice}.")
    is_points = not request.columns and not request.wants_distances
    # A first column of whole numbers may be ids or edges, which is told apart as in a file.
    if is_points and (width == 2 or (np.nan_to_num(array[:, 0].astype(np.float64)) % 1).any()):
        metric = request.metric or "euclidean"
        problem = assemble(request.name, metric, checked_points(array, metric))
        return request.report(problem, f"a {rows} × {width} array of coordinates")
    return read_records(table_of(array, "row", header=[""] * width), request)


def _is_square_of_distances(array: Array, request: Request) -> bool:
    if len(array) not in (2, 3) or request.wants_distances:
        return True
    if request.metric in METRICS:
        return False
    diagonal = array.diagonal().astype(np.float64)
    if (np.abs(np.nan_to_num(diagonal, posinf=0)) >= NOISE).any():
        return len(array) == 3 and len(set(diagonal)) == 1
    if len(array) == 2:
        logger.warning("Taking a 2 × 2 array as distances. For two points, pass a metric.")
    return True
