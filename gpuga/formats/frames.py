"""Data frames, recognised by their shape alone so that no frame library is imported."""

from dataclasses import replace
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.meaning.headers import Header
from gpuga.formats.meaning.interpretation import read_array, read_table
from gpuga.formats.meaning.points import read_points
from gpuga.formats.meaning.records import find_records
from gpuga.formats.meaning.squares import column_order, matrix_problem
from gpuga.formats.request import Request
from gpuga.formats.syntax.table import Table, cell_text, table_of
from gpuga.problem import limits
from gpuga.problem.arrays import Array, host_array
from gpuga.problem.metrics import METRICS
from gpuga.problem.model import Problem


def read_frame(frame: Any, request: Request) -> Problem:
    header, index = _names(frame)
    if index is None and _is_default(header):
        try:
            array = host_array(frame, "a data frame")
        except InputError:
            return read_table(_table(frame), request)
        return read_array(array, request)
    if not request.columns and request.metric not in METRICS and _is_plain_square(frame):
        matrix, labels = frame_matrix(frame)
        return matrix_problem(matrix, labels, request, "a square data frame")
    return read_table(_table(frame), _shifted(request, index is not None))


def frame_points(frame: Any, metric: str | None) -> Problem:
    request = Request("a data frame", metric)
    if _is_default(_names(frame)[0]) and frame.shape[1] == 3 and _names(frame)[1] is None:
        request = replace(request, columns=("1", "2", "3"))
    return read_points(find_records(_table(frame), ()), request)


def frame_matrix(frame: Any) -> tuple[Array, list[str] | None]:
    """The distances with columns in the order of the rows, and the cities' labels."""
    header, index = _names(frame)
    values = frame.to_numpy()
    if index is None and values.shape[1] == len(values) + 1:  # read_csv without index_col
        index, header, values = list(map(cell_text, values[:, 0])), header[1:], values[:, 1:]
    matrix = host_array(values, "distances")
    if index is not None and len(index) == len(header):
        matrix = matrix[:, column_order(header, index)]
    return matrix, index or (None if _is_default(header) else header)


def _names(frame: Any) -> tuple[list[str], list[str] | None]:
    """The column names, and the row labels unless they only count from 0."""
    header = Header(tuple(map(cell_text, frame.columns)))
    has_points = len(frame) > limits.LISTED_CITIES and header.having("x") + header.having(
        "latitude"
    )
    if len(frame) > limits.LISTED_EDGES or (has_points and not header.having("origin")):
        raise limits.too_many_cities(limits.LISTED_CITIES)
    labels = getattr(frame, "index", [])
    index = list(map(cell_text, labels.to_numpy() if hasattr(labels, "to_numpy") else labels))
    return list(header.names), None if _is_default(index) else index


def _is_default(names: list[str]) -> bool:
    return all(name == str(position) for position, name in enumerate(names))


def _is_plain_square(frame: Any) -> bool:
    """Whether it is a full matrix beyond doubt, which need not go through text."""
    header, index = _names(frame)
    if len(frame) != len(header) or len(header) <= 3:
        return False
    try:
        values = host_array(frame, "distances").astype(float)
    except InputError:
        return False
    is_matrix = set(header) == set(index or ()) or not values.diagonal().any()
    return is_matrix and bool((values == values).sum() >= len(header) * (len(header) - 1))


def _table(frame: Any) -> Table:
    header, index = _names(frame)
    if not len(frame) or not header:
        raise InputError("the data frame is empty.")
    # Beside a column of floats, ids past 2**53 would otherwise be rounded.
    rows = (frame.astype(object) if hasattr(frame, "astype") else frame).to_numpy().tolist()
    names = [""] * len(header) if _is_default(header) and len(header) != len(rows) else header
    if index is None:
        return table_of(rows, "row", names)
    labelled = ([label, *row] for label, row in zip(index, rows, strict=True))
    return table_of(labelled, "row", ["index", *names])


def _shifted(request: Request, has_index: bool) -> Request:
    """Positions count the frame's own columns, though its index goes in front of them."""
    columns = tuple(
        str(int(name) + has_index) if name.isdecimal() else name for name in request.columns
    )
    return replace(request, columns=columns)
