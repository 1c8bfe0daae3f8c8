"""From whatever the user has to a Problem. Content decides the format, never the extension."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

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
from gpuga.formats.graphs import is_edge_list, is_graph, read_edge_list, read_graph
from gpuga.formats.meaning.grids import read_array
from gpuga.formats.meaning.interpretation import read_table, read_tables
from gpuga.formats.meaning.squares import matrix_problem
from gpuga.formats.npy import NPY_MAGIC, ZIP_MAGIC, is_npz, load_npy, load_npz
from gpuga.formats.request import Columns, Request
from gpuga.formats.streams import Stream, opened
from gpuga.formats.syntax.assignments import parse_assignments
from gpuga.formats.syntax.charsets import as_utf8
from gpuga.formats.syntax.delimited import delimited_tables
from gpuga.formats.syntax.json_text import is_json, parse_json, unwrapped_json
from gpuga.formats.syntax.literals import parse_literal
from gpuga.formats.syntax.sections import is_tsplib
from gpuga.formats.syntax.table import table_of
from gpuga.formats.tsplib import parse_tsplib, query_metric
from gpuga.formats.waypoints import is_xml, read_waypoints, unpacked_kmz
from gpuga.formats.workbooks import read_workbook
from gpuga.problem.arrays import (
    FORBIDDEN,
    Array,
    checked_points,
    host_array,
    is_frame,
    is_sparse,
    unsparse,
)
from gpuga.problem.metrics import EXPLICIT, METRICS, UNDIRECTED, decimal_degrees, is_spherical
from gpuga.problem.model import Problem, assemble
from gpuga.problem.roads import over_shortest_paths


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
        is_binary = stream.head.startswith((ZIP_MAGIC, NPY_MAGIC))
        is_table = options.get("columns") is not None and not is_binary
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
        return _finished(_read_numpy(array, request), request)
    if has_reference_tours(stream.head):
        raise InputError("it holds one problem a line. Solve them with gpuga solve-many.")
    try:
        return _finished(read_bytes(stream.whole(), request), request)
    except InputError as error:
        if request.columns or not has_instances(stream.head):
            raise
        raise InputError(
            "it seems to hold one problem a line (x1 y1 x2 y2 ...). Solve them with "
            f"gpuga solve-many. As a single problem, {error}"
        ) from None


def _read_numpy(array: Array, request: Request) -> Problem:
    request.refuse_sheet()
    if array.dtype.names is None:
        return read_array(host_array(array, "the array"), request)
    if array.ndim != 1:
        raise InputError(f"a record array must be a list, but the shape is {array.shape}.")
    return read_table(table_of(array, "record", array.dtype.names), request)


def read_bytes(data: bytes, request: Request) -> Problem:
    if data.startswith(ZIP_MAGIC):
        if (kml := unpacked_kmz(data)) is None:
            return read_workbook(data, request)
        data = kml
    request.refuse_sheet()
    if is_xml(data):
        return read_waypoints(data, request)
    text = as_utf8(data)
    if not text or text.isspace():
        raise InputError("it is empty, so there is nothing to solve.")
    if is_xml(text):
        return read_waypoints(text, request, "utf-8")
    if is_json(text := unwrapped_json(text)):
        return read_document(_json_or_literal(text), request)
    if is_tsplib(text):
        problem = request.report(_remeasured(parse_tsplib(text, request), request), "TSPLIB")
        query_metric(problem)
        return problem
    if (literal := parse_literal(text) or parse_assignments(text)) is not None:
        return read_document(literal, request)
    if is_edge_list(text):
        return read_edge_list(text, request)
    return read_tables(delimited_tables(text, request.separator), request)


def _finished(problem: Problem, request: Request) -> Problem:
    if problem.metric != EXPLICIT:
        request.refuse_distances("coordinates")
    return over_shortest_paths(problem) if request.revisit else problem


def _json_or_literal(text: bytes) -> Any:
    try:
        return parse_json(text)
    except InputError:
        if (literal := parse_literal(text)) is None:
            raise
        return literal


def as_problem(thing: Any, **options: Any) -> Problem:
    """A Problem, a path, a TSPLIB name or data in memory, with the options of `read`."""
    if isinstance(thing, str | os.PathLike):
        return read(thing, **options)
    request = Request.of("problem", **options)
    request.refuse_sheet()
    return _finished(_converted(thing, request), request)


def _converted(thing: Any, request: Request) -> Problem:
    if hasattr(thing, "get_weight") and hasattr(thing, "render"):
        thing = Problem.from_tsplib95(thing)
    if isinstance(thing, Problem):
        return _remeasured(_without_edges(thing, request.no_edge), request)
    if is_graph(thing):
        return read_graph(thing, request)
    if is_sparse(thing):
        matrix = unsparse(thing, both_ways=request.metric == UNDIRECTED)
        return matrix_problem(matrix, None, request, "a sparse matrix")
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


def _without_edges(problem: Problem, no_edge: float | None) -> Problem:
    if no_edge is None or problem.metric != EXPLICIT:
        return problem
    values = np.where(problem.values == no_edge, FORBIDDEN, problem.values)
    np.fill_diagonal(values, 0)
    parts = problem.labels, problem.fixed_edges, problem.coordinates
    return assemble(problem.name, EXPLICIT, values, *parts)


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
