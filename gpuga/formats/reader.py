"""The entry points that turn a file or a Python object into a Problem.

`read` is public, `solve` calls `as_problem`, and `solve_many` and sweeps call `read_one_or_many`.
The format is detected from the content, never from the file's extension.
"""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from gpuga.cuda.foreign_arrays import to_host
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
from gpuga.formats.frames import frame_matrix, frame_points, read_frame
from gpuga.formats.graphs import is_edge_list, is_graph, read_edge_list, read_graph
from gpuga.formats.npy import NPY_MAGIC, ZIP_MAGIC, is_npz, load_npy, load_npz
from gpuga.formats.options import Columns, ReadOptions
from gpuga.formats.streams import InputStream, opened
from gpuga.formats.syntax.assignments import parse_assignments
from gpuga.formats.syntax.charsets import as_utf8
from gpuga.formats.syntax.delimited import delimited_tables
from gpuga.formats.syntax.json_text import is_json, parse_json, unwrapped_json
from gpuga.formats.syntax.literals import parse_literal
from gpuga.formats.syntax.table import table_of
from gpuga.formats.syntax.tsplib_entries import is_tsplib
from gpuga.formats.tables.detection import read_table, read_tables
from gpuga.formats.tables.matrix_checks import matrix_problem
from gpuga.formats.tables.numeric_arrays import read_array
from gpuga.formats.tsplib import convert_tsplib95, parse_tsplib, warn_if_metric_unsuitable
from gpuga.formats.waypoints import is_xml, read_waypoints, unpacked_kmz
from gpuga.formats.workbooks import read_workbook
from gpuga.problem.arrays import (
    FORBIDDEN,
    Array,
    checked_points,
    host_array,
    is_frame,
    is_sparse,
    sparse_to_dense,
)
from gpuga.problem.converters import Converters
from gpuga.problem.metrics import EXPLICIT, METRICS, UNDIRECTED, decimal_degrees, is_spherical
from gpuga.problem.model import Problem, assemble
from gpuga.problem.roads import over_shortest_paths

CONVERTERS = Converters(frame_points, frame_matrix, convert_tsplib95)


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
    """Read a problem from a file, from standard input, or from TSPLIB by name.

    The content decides the format: TSPLIB, delimited text, Excel, JSON, GeoJSON, GPX, KML or NumPy,
    any of which may be gzipped. A table may hold coordinates, a distance matrix or an edge list.
    What was read is logged to the "gpuga" logger, and any guess is logged as a warning.

    Parameters
    ----------
    source : str or path-like
        A path, "-" for standard input, or the name of a TSPLIB instance such as "berlin52". A
        named instance is looked up in $GPUGA_DATA, or else downloaded once and cached.
    metric : str, optional
        For coordinates: "euclidean", "manhattan", "chebyshev", "haversine" or a TSPLIB type such
        as "EUC_2D". To declare that the numbers are distances: "explicit", or "directed" or
        "undirected" to say also whether an edge that is listed once runs both ways. By default the
        file decides.
    columns : str or iterable of str or int, optional
        The columns to read, by name or 1-based position, as in "lat,lon" or [3, 2]. Latitude comes
        first. For an edge list, give the origin, the destination and the distance.
    sheet : str or int, optional
        The sheet of a workbook, by name or 1-based position. The default is the first with a table.
    separator : str, optional
        The field separator of a text file, such as ";", "tab" or "space". Detected by default.
    no_edge : float or str, optional
        The value that marks a missing edge, such as 0 or -1, or "blank" for empty fields.
    revisit : bool, optional
        Use shortest-path distances, so that a tour may pass through a city more than once.

    Returns
    -------
    Problem

    Raises
    ------
    InputError
        If the input is missing, malformed, ambiguous or too large. The message names the fault
        and, for an ambiguous input, the option that settles it.
    GpugaError
        If a TSPLIB instance cannot be downloaded.

    Examples
    --------
    >>> import gpuga, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "shops.csv")
    ...     _ = path.write_text("name,x,y\\nMill,0,0\\nQuay,300,0\\nPark,300,400\\n")
    ...     problem = gpuga.read(path)
    >>> problem.labels, problem.length([0, 1, 2])
    (('Mill', 'Quay', 'Park'), 1200.0)
    """
    keywords = {"metric": metric, "columns": columns, "sheet": sheet, "separator": separator}
    with opened(source, find_source(source)) as stream:
        return _read_one(stream, keywords | {"no_edge": no_edge, "revisit": revisit})


def read_one_or_many(source: PathLike, **keywords: Any) -> Problem | Collection:
    """Read a file as a Collection if it holds many problems, and otherwise as a Problem.

    The file is opened only once, so it may be a pipe. `keywords` are the options of `read`.
    """
    with opened(source, find_source(source)) as stream:
        # Naming columns implies a single table, however wide the rows are.
        is_binary = stream.head.startswith((ZIP_MAGIC, NPY_MAGIC))
        is_table = keywords.get("columns") is not None and not is_binary
        found = None if is_table else collection_in(stream)
        if isinstance(found, Collection):
            return found
        return _read_one(stream, keywords, found)


def _read_one(stream: InputStream, keywords: dict[str, Any], array: Array | None = None) -> Problem:
    options = ReadOptions.of(stream.name, **keywords)
    if array is None and is_npz(stream.head):
        array = load_npz(stream.file or stream.whole(), ARRAY_NAMES)
    elif stream.head.startswith(NPY_MAGIC):
        # A file is memory-mapped, so the size limit for text does not apply.
        array = load_npy(stream.file or stream.whole())
    if array is not None:
        return _apply_common_options(_read_numpy(array, options), options)
    if has_reference_tours(stream.head):
        raise InputError("it holds one problem a line. Solve them with gpuga solve-many.")
    try:
        return _apply_common_options(read_bytes(stream.whole(), options), options)
    except InputError as error:
        if options.columns or not has_instances(stream.head):
            raise
        raise InputError(
            "it seems to hold one problem a line (x1 y1 x2 y2 ...). Solve them with "
            f"gpuga solve-many. As a single problem, {error}"
        ) from None


def _read_numpy(array: Array, options: ReadOptions) -> Problem:
    options.refuse_sheet()
    if array.dtype.names is None:
        return read_array(host_array(array, "the array"), options)
    if array.ndim != 1:
        raise InputError(f"a record array must be a list, but the shape is {array.shape}.")
    return read_table(table_of(array, "record", array.dtype.names), options)


def read_bytes(data: bytes, options: ReadOptions) -> Problem:
    """Detect the format of a whole file's content, and read it."""
    if data.startswith(ZIP_MAGIC):
        if (kml := unpacked_kmz(data)) is None:
            return read_workbook(data, options)
        data = kml
    options.refuse_sheet()
    if is_xml(data):
        return read_waypoints(data, options)
    text = as_utf8(data)
    if not text or text.isspace():
        raise InputError("it is empty, so there is nothing to solve.")
    if is_xml(text):
        return read_waypoints(text, options, "utf-8")
    if is_json(text := unwrapped_json(text)):
        return read_document(_json_or_literal(text), options)
    if is_tsplib(text):
        problem = options.report(_with_metric(parse_tsplib(text, options), options), "TSPLIB")
        warn_if_metric_unsuitable(problem)
        return problem
    if (literal := parse_literal(text) or parse_assignments(text)) is not None:
        return read_document(literal, options)
    if is_edge_list(text):
        return read_edge_list(text, options)
    return read_tables(delimited_tables(text, options.separator), options)


def _apply_common_options(problem: Problem, options: ReadOptions) -> Problem:
    """Apply the options that are common to all formats."""
    if problem.metric != EXPLICIT:
        options.refuse_distances("coordinates")
    return over_shortest_paths(problem) if options.revisit else problem


def _json_or_literal(text: bytes) -> Any:
    try:
        return parse_json(text)
    except InputError:
        if (literal := parse_literal(text)) is None:
            raise
        return literal


def as_problem(source: Any, **keywords: Any) -> Problem:
    """Convert a path, a TSPLIB name or data in memory to a Problem, with the options of `read`."""
    if isinstance(source, str | os.PathLike):
        return read(source, **keywords)
    options = ReadOptions.of("problem", **keywords)
    options.refuse_sheet()
    return _apply_common_options(_read_object(to_host(source), options), options)


def _read_object(source: Any, options: ReadOptions) -> Problem:
    if hasattr(source, "get_weight") and hasattr(source, "render"):
        source = Problem.from_tsplib95(source)
    if isinstance(source, Problem):
        return _with_metric(_without_edges(source, options.no_edge), options)
    if is_graph(source):
        return read_graph(source, options)
    if is_sparse(source):
        matrix = sparse_to_dense(source, both_ways=options.metric == UNDIRECTED)
        return matrix_problem(matrix, None, options, "a sparse matrix")
    if is_frame(source):
        return read_frame(source, options)
    if isinstance(source, Mapping):
        return read_document(dict(source), options)
    if hasattr(source, "shape"):
        return read_array(host_array(source, "the array"), options)
    if (
        isinstance(source, Iterable)
        and not isinstance(source, bytes)
        and not hasattr(source, "read")
    ):
        return read_document(list(source), options)
    raise InputError(
        f"cannot make a problem of {type(source).__name__}: "
        "pass a path, a TSPLIB name, coordinates, a distance matrix or a Problem."
    )


def _without_edges(problem: Problem, no_edge: float | None) -> Problem:
    if no_edge is None or problem.metric != EXPLICIT:
        return problem
    values = np.where(problem.values == no_edge, FORBIDDEN, problem.values)
    np.fill_diagonal(values, 0)
    parts = problem.labels, problem.fixed_edges, problem.coordinates
    return assemble(problem.name, EXPLICIT, values, *parts)


def _with_metric(problem: Problem, options: ReadOptions) -> Problem:
    """Replace the problem's own metric with the one in `options`, if there is one."""
    options.refuse_columns("a TSPLIB file or a Problem")
    metric = options.metric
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
