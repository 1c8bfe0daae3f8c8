"""Reading data frames, for the reader and for Problem's constructors.

A frame is recognised by its attributes, so pandas is never imported.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.number_formats import are_consecutive, is_number
from gpuga.formats.syntax.table import TextTable, field_text, own_index, table_of
from gpuga.formats.tables.detection import read_table
from gpuga.formats.tables.headers import TOTALS, Header
from gpuga.formats.tables.matrix_checks import column_order, matrix_problem
from gpuga.formats.tables.numeric_arrays import read_array
from gpuga.formats.tables.points import read_points
from gpuga.formats.tables.preamble import find_records
from gpuga.problem import limits
from gpuga.problem.arrays import Array, host_array, noise_level
from gpuga.problem.metrics import VECTOR_METRICS
from gpuga.problem.model import Problem, from_points


def read_frame(frame: Any, options: ReadOptions) -> Problem:
    """Read a frame as points, vectors, a matrix or an edge list, whichever it holds."""
    header, index = _names(frame, is_checked=not options.columns)
    values = None
    with suppress(InputError):  # a frame of numbers alone need not be converted to text
        values = host_array(frame, "a data frame", booleans=options.allows_vectors)
    if values is not None and index is None and own_index(header) is None:
        return read_array(values, options)
    if values is not None and not options.columns:
        if options.metric in VECTOR_METRICS and not Header(tuple(header)).having("id"):
            problem = from_points(options.name, str(options.metric), values, index)
            return options.report(problem, f"a data frame of {len(header):,} columns")
        if not options.wants_points and _is_full_matrix(values, header, index):
            matrix, labels = frame_matrix(frame)
            has_totals = header[-1].lower() in (*TOTALS, "all") or _has_grand_total(matrix)
            source = "a square data frame"
            return matrix_problem(matrix, labels, options, source, may_have_totals=has_totals)
    # `_table` inserts the index as the first column, which moves the user's positions along.
    shift = index is not None
    columns = tuple(str(int(key) + shift) if key.isdecimal() else key for key in options.columns)
    return read_table(_table(frame, header, index), replace(options, columns=columns))


def frame_points(frame: Any, metric: str | None) -> Problem:
    """Read a frame that is known to hold coordinates or vectors."""
    header, index = _names(frame)
    is_bare = own_index(header) is None and len(header) == 3 and index is None
    options = ReadOptions("a data frame", metric, ("1", "2", "3") if is_bare else ())
    return read_points(find_records(_table(frame, header, index), ()), options)


def frame_matrix(frame: Any) -> tuple[Array, Sequence[str] | None]:
    """Return a frame's distances, with the columns in the order of the rows, and its labels."""
    header, index = _names(frame)
    values = frame.to_numpy()
    if index is None and values.shape[1] == len(values) + 1:  # read_csv without index_col
        index, header, values = list(map(field_text, values[:, 0])), header[1:], values[:, 1:]
    matrix = host_array(values, "distances")
    if index is not None and len(index) == len(header):
        matrix = matrix[:, column_order(header, index)]
    return matrix, index or own_index(header)


def _names(frame: Any, is_checked: bool = True) -> tuple[list[str], Sequence[str] | None]:
    """Return the column names, and the row labels or None for a default index.

    If `is_checked`, reject a header that is a row of data, as read_csv gives for a bare file.
    """
    if len(frame) > limits.LISTED_EDGES:
        raise limits.too_many_cities()
    header = list(map(field_text, frame.columns))
    index = own_index(list(map(field_text, getattr(frame, "index", []))))
    # pandas renames the second of two columns called 7.5 to 7.5.1.
    are_numbers = all(
        isinstance(name, str) and is_number(re.sub(r"(\.\d+)\.\d+$", r"\1", name))
        for name in frame.columns
    )
    is_labelled = len(frame) == len(header) > 3 or are_consecutive(header)
    if is_checked and are_numbers and index is None and not is_labelled:
        what = "distances" if len(frame) + 1 == len(header) else "numbers"
        raise InputError(
            f"the data frame's header ({', '.join(header[:3])}, ...) is really its first row of "
            f"{what}. Read the file with header=None, or give gpuga its path."
        )
    return header, index


def _is_full_matrix(values: Array, header: list[str], index: Sequence[str] | None) -> bool:
    if len(values) != len(header) or len(header) <= 3:
        return False
    floats = values.astype(float)
    is_hollow = (np.abs(floats.diagonal()) < noise_level(values.dtype)).all()
    return (is_hollow or set(header) == set(index or ())) and np.isnan(floats).sum() <= len(header)


def _has_grand_total(matrix: Array) -> bool:
    """Whether the last entry is the sum of the rest of its row, as in a pivot table's margins."""
    *row, corner = matrix[-1].astype(float)
    return bool(np.isclose(sum(row), corner))


def _table(frame: Any, header: list[str], index: Sequence[str] | None) -> TextTable:
    if not len(frame) or not header:
        raise InputError("the data frame is empty.")
    # Without astype(object), a float column would make pandas round ids above 2**53.
    rows = (frame.astype(object) if hasattr(frame, "astype") else frame).to_numpy().tolist()
    is_unnamed = own_index(header) is None and len(header) != len(rows)
    return table_of(rows, "row", [""] * len(header) if is_unnamed else header, index, "index")
