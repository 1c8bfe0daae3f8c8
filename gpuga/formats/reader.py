"""The entry points that turn a file or a Python object into a Problem.

`read` is public, `solve` calls `as_problem`, and `solve_many` and sweeps call `read_one_or_many`.
The format is detected from the content, never from the file's extension.
"""

import codecs
import io
import os
import re
from collections.abc import Iterable
from typing import Any

from gpuga.cuda.foreign_arrays import to_host
from gpuga.errors import InputError
from gpuga.formats.collection import Collection, ManyProblemsError
from gpuga.formats.documents import read_document
from gpuga.formats.downloads import find_source
from gpuga.formats.files import PathLike
from gpuga.formats.frames import frame_matrix, frame_points
from gpuga.formats.graphs import is_edge_list, read_edge_list
from gpuga.formats.npy import ZIP_MAGIC, is_numpy, read_numpy
from gpuga.formats.objects import read_object, with_metric
from gpuga.formats.options import Columns, ReadOptions
from gpuga.formats.problem_lines import find_line_format, read_problem_lines
from gpuga.formats.streams import HEAD_BYTES, InputStream, opened
from gpuga.formats.syntax.assignments import parse_assignments
from gpuga.formats.syntax.charsets import as_utf8
from gpuga.formats.syntax.delimited import delimited_tables
from gpuga.formats.syntax.json_text import is_json, parse_json, unwrapped_json
from gpuga.formats.syntax.literals import parse_literal
from gpuga.formats.syntax.tsplib_entries import is_tsplib
from gpuga.formats.tables.detection import read_tables
from gpuga.formats.tsplib import convert_tsplib95, parse_tsplib, warn_if_metric_unsuitable
from gpuga.formats.workbooks import read_workbook
from gpuga.formats.xml_files import is_xml, read_xml, unpacked_kmz
from gpuga.problem.converters import Converters
from gpuga.problem.metrics import EXPLICIT, VECTOR_METRICS
from gpuga.problem.model import Problem
from gpuga.problem.roads import among_stops, over_shortest_paths

CONVERTERS = Converters(frame_points, frame_matrix, convert_tsplib95)
DRAWINGS = {
    "an SVG drawing": re.compile(rb"<(?:svg:)?svg[\s>]"),
    "an Excellon drill file": re.compile(rb"(?m)^(?:M48$|T\d+C[\d.]+$)"),
    "a Gerber file": re.compile(rb"(?m)^%FS[LT]"),
    "a drill file or G-code": re.compile(rb"(?m)^(?:G0?[01] ?)?X[-+\d.]+ ?Y[-+\d.]+$"),
}


def read(
    source: PathLike,
    *,
    metric: str | None = None,
    columns: Columns = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    no_edge: float | str | None = None,
    revisit: bool | None = None,
    stops: Iterable[Any] | PathLike | None = None,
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
        as "EUC_2D". For vectors of any length: the first three, or a metric of SciPy's `pdist` such
        as "cosine". To declare that the numbers are distances: "explicit", or "directed" or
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
    stops : iterable, str or path-like, optional
        Visit only these nodes of a graph, over shortest paths. Give their labels in a list, in a
        string as "A,B,C", or in a file with one a line.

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
    graph = {"no_edge": no_edge, "revisit": revisit, "stops": stops}
    with opened(source, find_source(source)) as stream:
        return _read_stream(stream, ReadOptions.of(stream.name, **keywords, **graph))


def read_one_or_many(source: PathLike, **keywords: Any) -> Problem | Collection:
    """Read a file as a Collection if it holds many problems, and otherwise as a Problem.

    The file is opened only once, so it may be a pipe. `keywords` are the options of `read`.
    """
    with opened(source, find_source(source)) as stream:
        try:
            return _read_stream(stream, ReadOptions.of(stream.name, accepts_many=True, **keywords))
        except ManyProblemsError as error:
            return error.collection


def as_problem(source: Any, **keywords: Any) -> Problem:
    """Convert a path, a TSPLIB name or data in memory to a Problem, with the options of `read`."""
    if isinstance(source, str | os.PathLike):
        return read(source, **keywords)
    options = ReadOptions.of("problem", **keywords)
    options.refuse_sheet()
    return _apply_common_options(read_object(to_host(source), options), options)


def _read_stream(stream: InputStream, options: ReadOptions) -> Problem:
    if is_numpy(stream.head):
        return _apply_common_options(read_numpy(stream, options), options)
    # Naming columns, or a metric for long vectors, implies a single table however wide it is.
    is_table = options.columns or options.metric in VECTOR_METRICS
    if is_table or stream.head.startswith(ZIP_MAGIC):
        return _apply_common_options(read_bytes(stream.whole(), options), options)
    # Text that needs no conversion is streamed, so that a file of many problems has no size limit.
    head = stream.head.removeprefix(codecs.BOM_UTF8)
    is_plain = head.isascii() and b"\0" not in head and not re.search(rb"\r[^\n]", head[: 2**16])
    text = None if is_plain else as_utf8(stream.whole())
    is_cut = max(len(stream.head), len(text or b"")) >= HEAD_BYTES
    form = find_line_format((text or head)[:HEAD_BYTES], is_cut, options)
    if form is not None and options.accepts_many:
        lines = stream.lines() if text is None else io.BytesIO(text)
        raise ManyProblemsError(read_problem_lines(stream.name, lines, form))
    try:
        data = stream.whole() if text is None else text
        return _apply_common_options(read_bytes(data, options), options)
    except InputError as error:
        if form is None:
            raise
        raise InputError(
            "it seems to hold one problem a line (x1 y1 x2 y2 ...). Solve them with "
            f"gpuga solve-many. As a single problem, {error}"
        ) from None


def read_bytes(data: bytes, options: ReadOptions) -> Problem:
    """Detect the format of a whole file's content, and read it."""
    if data.startswith(ZIP_MAGIC):
        if (kml := unpacked_kmz(data)) is None:
            return read_workbook(data, options)
        data = kml
    options.refuse_sheet()
    text = as_utf8(data)
    if not text or text.isspace():
        raise InputError("it is empty, so there is nothing to solve.")
    if is_json(text := unwrapped_json(text)):
        return read_document(_json_or_literal(text), options)
    for kind, signature in DRAWINGS.items():
        if signature.search(text, 0, 4096):
            raise InputError(f"this is {kind}, which is not supported. Export its points as CSV.")
    if is_xml(text):
        return read_xml(text, options)
    if is_tsplib(text):
        problem = options.report(with_metric(parse_tsplib(text, options), options), "TSPLIB")
        warn_if_metric_unsuitable(problem)
        return problem
    if (literal := parse_literal(text) or parse_assignments(text)) is not None:
        return read_document(literal, options)
    if is_edge_list(text):
        return read_edge_list(text, options)
    return read_tables(delimited_tables(text, options.separator), options)


def _apply_common_options(problem: Problem, options: ReadOptions) -> Problem:
    """Apply the options that are common to all formats. Graph readers apply `stops` themselves."""
    if problem.metric != EXPLICIT:
        options.refuse_distances("coordinates")
    if options.stops and problem.network is None:
        return among_stops(problem, options.stops)
    return over_shortest_paths(problem) if options.revisit else problem


def _json_or_literal(text: bytes) -> Any:
    try:
        return parse_json(text)
    except InputError:
        if (literal := parse_literal(text)) is None:
            raise
        return literal
