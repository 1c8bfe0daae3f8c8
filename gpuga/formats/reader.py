"""From whatever the user has to a Problem. Content decides the format, never the extension."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.collections import (
    ARRAY_NAMES,
    Collection,
    collection_in,
    has_instances,
    has_reference_tours,
)
from gpuga.formats.documents import read_document
from gpuga.formats.downloads import find_source
from gpuga.formats.files import PathLike
from gpuga.formats.frames import read_frame
from gpuga.formats.meaning.interpretation import read_array, read_table
from gpuga.formats.npy import NPY_MAGIC, ZIP_MAGIC, is_npz, load_npy, load_npz
from gpuga.formats.request import Columns, Request
from gpuga.formats.streams import Stream, opened
from gpuga.formats.syntax.charsets import as_utf8
from gpuga.formats.syntax.delimited import delimited_table
from gpuga.formats.syntax.json_text import is_json, parse_json
from gpuga.formats.syntax.literals import parse_literal
from gpuga.formats.syntax.sections import is_tsplib
from gpuga.formats.syntax.table import table_of
from gpuga.formats.tsplib import parse_tsplib, warn_of_collapse
from gpuga.formats.workbooks import read_workbook
from gpuga.problem import limits
from gpuga.problem.arrays import Array, checked_points, host_array, is_frame
from gpuga.problem.metrics import EXPLICIT, METRICS, decimal_degrees, is_spherical
from gpuga.problem.model import Problem, assemble


def read(
    source: PathLike,
    *,
    metric: str | None = None,
    columns: Columns = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    no_edge: float | str | None = None,
    revisit: bool | None = None,
) -> Problem:
    """Read a file, standard input ("-") or a TSPLIB instance by name.

    The arguments are the command line's flags. `columns` are names or positions from 1, as
    "lat,lon" or in a list; latitude comes first.
    """
    options = {"metric": metric, "columns": columns, "sheet": sheet, "separator": separator}
    with opened(source, find_source(source)) as stream:
        return _read_one(stream, options | {"no_edge": no_edge, "revisit": revisit})


def read_one_or_many(source: PathLike, **options: Any) -> Problem | Collection:
    """Whichever the source holds, reading it once. `read`'s options bear only on a Problem."""
    with opened(source, find_source(source)) as stream:
        # Whoever names columns means a table, however many it has.
        is_table = options.get("columns") is not None and not stream.head.startswith(ZIP_MAGIC)
        found = None if is_table else collection_in(stream)
        if isinstance(found, Collection):
            return found
        return _read_one(stream, options, found)


def _read_one(stream: Stream, options: dict[str, Any], array: Array | None = None) -> Problem:
    request = Request.of(stream.name, **options)
    if array is None and is_npz(stream.head):
        array = load_npz(stream.file or stream.whole(), ARRAY_NAMES)
    elif stream.head.startswith(NPY_MAGIC):
        # An array on disk is mapped, not loaded, so it may be larger than any text.
        array = load_npy(stream.file or stream.whole())
    if array is not None:
        return _read_numpy(array, request)
    if has_reference_tours(stream.head):
        raise InputError("it holds one problem a line. Solve them with gpuga solve-many.")
    try:
        return read_bytes(stream.whole(), request)
    except InputError as error:
        if request.columns or not has_instances(stream.head):
            raise
        raise InputError(
            f"{error} If each line is a problem, x1 y1 x2 y2 ..., use gpuga solve-many."
        ) from None


def _read_numpy(array: Array, request: Request) -> Problem:
    if array.dtype.names is None:
        return read_array(host_array(array, "the array"), request)
    if array.ndim != 1 or len(array) > limits.LISTED_CITIES:
        raise InputError(f"a record array must be a list of at most {limits.LISTED_CITIES:,} rows.")
    return read_table(table_of(array.tolist(), "record", array.dtype.names), request)


def read_bytes(data: bytes, request: Request) -> Problem:
    if data.startswith(ZIP_MAGIC):
        return read_workbook(data, request)
    text = as_utf8(data)
    if not text or text.isspace():
        raise InputError("it is empty, so there is nothing to solve.")
    if is_json(text):
        return read_document(_json_or_literal(text), request)
    if not is_tsplib(text):
        if (literal := parse_literal(text)) is not None:
            return read_document(literal, request)
        return read_table(delimited_table(text), request)
    problem = request.report(_remeasured(parse_tsplib(text, request.name), request), "TSPLIB")
    warn_of_collapse(problem)
    return problem


def _json_or_literal(text: bytes) -> Any:
    try:
        return parse_json(text)
    except InputError:
        if (literal := parse_literal(text)) is None:
            raise
        return literal


def as_problem(thing: Any, **options: Any) -> Problem:
    """A Problem, path, TSPLIB name, array, list, dictionary, data frame or tsplib95 problem."""
    if isinstance(thing, str | os.PathLike):
        return read(thing, **options)
    request = Request.of("problem", **options)
    if isinstance(thing, Problem):
        return _remeasured(thing, request)
    if hasattr(thing, "get_weight") and hasattr(thing, "render"):
        return _remeasured(Problem.from_tsplib95(thing), request)
    if is_frame(thing):
        return read_frame(thing, request)
    if isinstance(thing, Mapping):
        return read_document(dict(thing), request)
    if hasattr(thing, "shape"):
        return read_array(host_array(thing, "the array"), request)
    if isinstance(thing, Iterable) and not isinstance(thing, bytes) and not hasattr(thing, "read"):
        return read_document(list(thing), request)
    raise InputError(
        f"cannot make a problem of {type(thing).__name__}: "
        "pass a path, a TSPLIB name, coordinates, a distance matrix or a Problem."
    )


def _remeasured(problem: Problem, request: Request) -> Problem:
    """A problem that has a metric of its own, under the one that was asked for."""
    request.refuse_columns("a TSPLIB file or a Problem")
    metric = request.metric
    if metric is None or metric == problem.metric:
        return problem
    if metric not in METRICS or problem.metric == EXPLICIT:
        raise InputError(
            f"--metric {metric} does not apply to a problem whose metric is {problem.metric}: "
            "leave it out."
        )
    points = problem.values
    if problem.metric == "GEO" and is_spherical(metric):
        points = decimal_degrees(points)
    points = checked_points(points, metric)
    return assemble(problem.name, metric, points, problem.labels, problem.fixed_edges)
