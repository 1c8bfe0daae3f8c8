"""Deciding whether a table or an array holds coordinates, a matrix or an edge list."""

import logging
from itertools import zip_longest

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.meaning.edge_columns import edge_columns
from gpuga.formats.meaning.edges import read_edges
from gpuga.formats.meaning.headers import roles_of
from gpuga.formats.meaning.margins import cropped_matrix, is_plain
from gpuga.formats.meaning.matrices import Layout, find_layout, read_matrix
from gpuga.formats.meaning.points import read_points
from gpuga.formats.meaning.records import WIDEST, find_records, names_a_pair
from gpuga.formats.meaning.squares import matrix_problem
from gpuga.formats.request import Request
from gpuga.formats.syntax.numerals import are_counting
from gpuga.formats.syntax.table import Row, Table, table_of
from gpuga.problem import limits
from gpuga.problem.arrays import Array, checked_points
from gpuga.problem.metrics import GIVEN_DISTANCES, METRICS
from gpuga.problem.model import Problem, assemble

logger = logging.getLogger("gpuga")


def read_table(table: Table, request: Request) -> Problem:
    if not table.head:
        raise InputError("the list of cities is empty.")
    if not request.columns and _has_a_city_a_column(table):
        table = _transposed(table)
    layout = None
    top = [*table.comments, *([table.header] if table.header else table.head[:12])]
    is_named = any(names_a_pair(row, ()) for row in top if len(row.cells) < WIDEST)
    if not request.columns and (table.is_short or not is_named or _could_be_square(table)):
        layout = find_layout(table)
    may_be_matrix = not request.columns and request.metric not in METRICS
    if may_be_matrix and not is_plain(layout) and (cropped := cropped_matrix(table)):
        inner = find_layout(cropped)
        if inner is not None and inner.is_labelled_twice:
            return read_matrix(cropped, inner, request)
    if layout is not None and _is_matrix(layout, request, is_named):
        return read_matrix(table, layout, request)
    return _read_records(table, request)


def _read_records(table: Table, request: Request) -> Problem:
    records = find_records(table, request.columns)
    if columns := edge_columns(records, request):
        return read_edges(records, columns, request)
    return read_points(records, request)


def _has_a_city_a_column(table: Table) -> bool:
    """A few long rows, which start with x and y or with latitude and longitude."""
    rows = table.head
    if table.header or len(rows) > 5 or min(row.width for row in rows) < len(rows) + 2:
        return False
    roles = {role for row in rows for role, exact in roles_of(row.cells[0]).items() if exact}
    return {"x", "y"} <= roles or {"latitude", "longitude"} <= roles


def _transposed(table: Table) -> Table:
    columns = zip_longest(*(row.cells for row in table.head), fillvalue="")
    rows = [Row(number, list(cells)) for number, cells in enumerate(columns, 1) if any(cells)]
    return Table(lambda: iter(rows), len(rows), "column", table.delimiter)


def _could_be_square(table: Table) -> bool:
    """Cities called A and B, or X and Y, must not make a large matrix pass for records."""
    before, last = (row.width for row in table.head[-2:])
    return abs(last - table.size) < 15 or last > before


def _is_matrix(layout: Layout, request: Request, is_named: bool) -> bool:
    """`is_named` says that a row near the top has names such as x and y, or from and to."""
    shape, cities = layout.shape, layout.shape.cities
    if any(names_a_pair(title, ()) and title.width >= cities for title in layout.titles):
        return False
    if layout.is_labelled_twice:
        return cities > 1 or not layout.titles
    if request.metric in GIVEN_DISTANCES:
        is_edges = cities == 3 and (layout.header is not None or _lists_pairs(layout))
        return layout.is_convincing or not is_edges
    if (is_named or request.metric in METRICS) and cities <= 3 and not _is_lettered(layout):
        return False
    has_ids = cities == 3 and _has_ids(layout)
    if shape.is_hollow and not shape.is_triangle and not is_named and (cities == 2 or has_ids):
        raise InputError(
            f"these may be {cities} points or the distances between {cities} cities. "
            "Pass --metric euclidean for points, or --metric explicit for distances."
        )
    return layout.is_convincing and not has_ids and (shape.is_hollow or not is_named)


def _has_ids(layout: Layout) -> bool:
    matrix = layout.shape.matrix()
    firsts = [line.first for line in layout.lines]
    return layout.index is None and are_counting(firsts) and not (matrix == matrix.T).all()


def _is_lettered(layout: Layout) -> bool:
    return [label.lower() for label in layout.header or ()] == ["a", "b", "c"]


def _lists_pairs(layout: Layout) -> bool:
    """Three edges between three cities also make a square."""
    ends = layout.shape.matrix()[:, :2]
    return len(set(ends.ravel())) == 3 and len({frozenset(pair) for pair in ends.tolist()}) == 3


def read_array(array: Array, request: Request) -> Problem:
    """Numbers with no header or labels: a square is a matrix, and rows are points."""
    if array.size == 0:
        raise InputError("the list of cities is empty.")
    if array.ndim == 3:
        raise InputError(
            f"the shape {array.shape} is that of {len(array):,} problems. "
            "Solve them with gpuga solve-many, or from Python with gpuga.solve_many."
        )
    if array.ndim != 2:
        raise InputError(
            f"expected n × 2 coordinates or an n × n matrix, but the shape is {array.shape}."
        )
    rows, width = array.shape
    if rows == width and not request.columns and _is_square_of_distances(array, request):
        return matrix_problem(array, None, request, f"a {rows} × {rows} array")
    if not request.columns and width not in (2, 3):
        advice = "transpose it" if rows in (2, 3) else "name the coordinates with --columns"
        raise InputError(
            f"expected n × 2 coordinates or an n × n matrix, but the shape is {array.shape}: "
            f"{advice}."
        )
    is_points = not request.columns and request.metric not in GIVEN_DISTANCES
    # A first column of whole numbers may be ids or edges, which is told apart as in a file.
    if is_points and (width == 2 or (np.nan_to_num(array[:, 0].astype(np.float64)) % 1).any()):
        metric = request.metric or "euclidean"
        problem = assemble(request.name, metric, checked_points(array, metric))
        return request.report(problem, f"a {rows} × {width} array of coordinates")
    if array.size > 10 * limits.LISTED_CITIES:
        raise InputError(
            f"an array of {rows:,} × {width} is too large to choose columns from: "
            "pass only the coordinates, or a square matrix."
        )
    table = table_of(array.tolist(), "row", header=[""] * width)
    return _read_records(table, request)


def _is_square_of_distances(array: Array, request: Request) -> bool:
    if len(array) not in (2, 3) or request.metric in GIVEN_DISTANCES:
        return True
    if request.metric in METRICS:
        return False
    diagonal = array.diagonal().astype(np.float64)
    if np.nan_to_num(diagonal, posinf=0).any():
        return len(array) == 3 and len(set(diagonal)) == 1
    if len(array) == 2:
        logger.warning("Taking a 2 × 2 array as distances. For two points, pass a metric.")
    return True
