"""Data frames, recognised by their shape alone so that no frame library is imported."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.meaning.grids import read_array
from gpuga.formats.meaning.interpretation import read_table
from gpuga.formats.meaning.points import read_points
from gpuga.formats.meaning.preamble import find_records
from gpuga.formats.meaning.squares import column_order, matrix_problem
from gpuga.formats.request import Request
from gpuga.formats.syntax.numerals import are_counting, is_number
from gpuga.formats.syntax.table import Table, cell_text, table_of
from gpuga.problem import limits
from gpuga.problem.arrays import NOISE, Array, host_array
from gpuga.problem.metrics import METRICS
from gpuga.problem.model import Problem


def read_frame(frame: Any, request: Request) -> Problem:
    header, index = _names(frame)
    if not request.columns:
        _refuse_lost_row(frame, header, index)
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
    header, index = _names(frame)
    _refuse_lost_row(frame, header, index)
    if _is_default(header) and len(header) == 3 and index is None:
        request = replace(request, columns=("1", "2", "3"))
    return read_points(find_records(_table(frame), ()), request)


def frame_matrix(frame: Any) -> tuple[Array, list[str] | None]:
    """The distances with columns in the order of the rows, and the cities' labels."""
    header, index = _names(frame)
    _refuse_lost_row(frame, header, index)
    values = frame.to_numpy()
    if index is None and values.shape[1] == len(values) + 1:  # read_csv without index_col
        index, header, values = list(map(cell_text, values[:, 0])), header[1:], values[:, 1:]
    matrix = host_array(values, "distances")
    if index is not None and len(index) == len(header):
        matrix = matrix[:, column_order(header, index)]
    return matrix, index or (None if _is_default(header) else header)


def _names(frame: Any) -> tuple[list[str], list[str] | None]:
    """The column names, and the row labels unless they only count from 0."""
    if len(frame) > limits.LISTED_EDGES:
        raise limits.too_many_cities()
    header = list(map(cell_text, frame.columns))
    labels = getattr(frame, "index", [])
    labels = labels.to_numpy() if hasattr(labels, "to_numpy") else np.array(labels, dtype=object)
    if labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels))):
        return header, None
    index = list(map(cell_text, labels))
    return header, None if _is_default(index) else index


def _refuse_lost_row(frame: Any, header: list[str], index: list[str] | None) -> None:
    """Told nothing, read_csv takes the first row of numbers for the names of the columns."""
    # pandas tells two columns called 7.5 apart as 7.5 and 7.5.1.
    are_numbers = all(
        isinstance(name, str) and is_number(re.sub(r"(\.\d+)\.\d+$", r"\1", name))
        for name in frame.columns
    )
    is_labelled = len(frame) == len(header) > 3 or are_counting(header)
    if are_numbers and index is None and not is_labelled:
        what = "distances" if len(frame) + 1 == len(header) else "numbers"
        raise InputError(
            f"the data frame's header ({', '.join(header[:3])}, ...) is really its first row of "
            f"{what}. Read the file with header=None, or give gpuga its path."
        )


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
    is_matrix = set(header) == set(index or ()) or (np.abs(values.diagonal()) < NOISE).all()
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
    labelled = [[label, *row] for label, row in zip(index, rows, strict=True)]
    return table_of(labelled, "row", ["index", *names])


def _shifted(request: Request, has_index: bool) -> Request:
    """Positions count the frame's own columns, though its index goes in front of them."""
    columns = tuple(
        str(int(name) + has_index) if name.isdecimal() else name for name in request.columns
    )
    return replace(request, columns=columns)
