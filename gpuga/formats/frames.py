"""Reading data frames, for the reader and for Problem's constructors.

A frame is recognised by its attributes, so pandas is never imported.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.number_formats import are_consecutive, is_number
from gpuga.formats.syntax.table import TextTable, field_text, table_of
from gpuga.formats.tables.detection import read_table
from gpuga.formats.tables.matrix_checks import column_order, matrix_problem
from gpuga.formats.tables.numeric_arrays import read_array
from gpuga.formats.tables.points import read_points
from gpuga.formats.tables.preamble import find_records
from gpuga.problem import limits
from gpuga.problem.arrays import NOISE, Array, host_array
from gpuga.problem.metrics import METRICS
from gpuga.problem.model import Problem


def read_frame(frame: Any, options: ReadOptions) -> Problem:
    """Read a frame as points, a matrix or an edge list, whichever it holds."""
    header, index = _names(frame)
    if not options.columns:
        _refuse_lost_row(frame, header, index)
    if index is None and _is_default(header):
        try:
            array = host_array(frame, "a data frame")
        except InputError:
            return read_table(_table(frame), options)
        return read_array(array, options)
    if not options.columns and options.metric not in METRICS and _is_plain_square(frame):
        matrix, labels = frame_matrix(frame)
        return matrix_problem(matrix, labels, options, "a square data frame")
    return read_table(_table(frame), _shifted(options, index is not None))


def frame_points(frame: Any, metric: str | None) -> Problem:
    """Read a frame that is known to hold coordinates."""
    options = ReadOptions("a data frame", metric)
    header, index = _names(frame)
    _refuse_lost_row(frame, header, index)
    if _is_default(header) and len(header) == 3 and index is None:
        options = replace(options, columns=("1", "2", "3"))
    return read_points(find_records(_table(frame), ()), options)


def frame_matrix(frame: Any) -> tuple[Array, list[str] | None]:
    """Return a frame's distances, with the columns in the order of the rows, and its labels."""
    header, index = _names(frame)
    _refuse_lost_row(frame, header, index)
    values = frame.to_numpy()
    if index is None and values.shape[1] == len(values) + 1:  # read_csv without index_col
        index, header, values = list(map(field_text, values[:, 0])), header[1:], values[:, 1:]
    matrix = host_array(values, "distances")
    if index is not None and len(index) == len(header):
        matrix = matrix[:, column_order(header, index)]
    return matrix, index or (None if _is_default(header) else header)


def _names(frame: Any) -> tuple[list[str], list[str] | None]:
    """Return the column names, and the row labels or None for a default index."""
    if len(frame) > limits.LISTED_EDGES:
        raise limits.too_many_cities()
    header = list(map(field_text, frame.columns))
    labels = getattr(frame, "index", [])
    labels = labels.to_numpy() if hasattr(labels, "to_numpy") else np.array(labels, dtype=object)
    if labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels))):
        return header, None
    index = list(map(field_text, labels))
    return header, None if _is_default(index) else index


def _refuse_lost_row(frame: Any, header: list[str], index: list[str] | None) -> None:
    """Reject a frame whose header is a row of data, as read_csv gives for a headerless file."""
    # pandas renames the second of two columns called 7.5 to 7.5.1.
    are_numbers = all(
        isinstance(name, str) and is_number(re.sub(r"(\.\d+)\.\d+$", r"\1", name))
        for name in frame.columns
    )
    is_labelled = len(frame) == len(header) > 3 or are_consecutive(header)
    if are_numbers and index is None and not is_labelled:
        what = "distances" if len(frame) + 1 == len(header) else "numbers"
        raise InputError(
            f"the data frame's header ({', '.join(header[:3])}, ...) is really its first row of "
            f"{what}. Read the file with header=None, or give gpuga its path."
        )


def _is_default(names: list[str]) -> bool:
    return all(name == str(position) for position, name in enumerate(names))


def _is_plain_square(frame: Any) -> bool:
    """Whether the frame is certainly a full matrix, so it need not be converted to text."""
    header, index = _names(frame)
    if len(frame) != len(header) or len(header) <= 3:
        return False
    try:
        values = host_array(frame, "distances").astype(float)
    except InputError:
        return False
    is_matrix = set(header) == set(index or ()) or (np.abs(values.diagonal()) < NOISE).all()
    return is_matrix and bool((values == values).sum() >= len(header) * (len(header) - 1))


def _table(frame: Any) -> TextTable:
    header, index = _names(frame)
    if not len(frame) or not header:
        raise InputError("the data frame is empty.")
    # Without astype(object), a float column would make pandas round ids above 2**53.
    rows = (frame.astype(object) if hasattr(frame, "astype") else frame).to_numpy().tolist()
    names = [""] * len(header) if _is_default(header) and len(header) != len(rows) else header
    if index is None:
        return table_of(rows, "row", names)
    labelled = [[label, *row] for label, row in zip(index, rows, strict=True)]
    return table_of(labelled, "row", ["index", *names])


def _shifted(options: ReadOptions, has_index: bool) -> ReadOptions:
    """Adjust the column positions for the index, which `_table` inserts as the first column."""
    columns = tuple(
        str(int(name) + has_index) if name.isdecimal() else name for name in options.columns
    )
    return replace(options, columns=columns)
