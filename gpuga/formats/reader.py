"""From whatever the user has to a Problem. Content decides the format, never the extension."""

import difflib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from gpuga.errors import InputError
from gpuga.formats import streams
from gpuga.formats.documents import read_document
from gpuga.formats.downloads import locate
from gpuga.formats.files import PathLike
from gpuga.formats.frames import read_frame
from gpuga.formats.meaning.interpretation import read_array, read_table
from gpuga.formats.npy import NPY_MAGIC, read_npy
from gpuga.formats.request import Columns, Request
from gpuga.formats.syntax.charsets import as_utf8
from gpuga.formats.syntax.delimited import delimited_table
from gpuga.formats.syntax.json_text import is_json, parse_json
from gpuga.formats.syntax.literals import parse_literal
from gpuga.formats.syntax.sections import is_tsplib
from gpuga.formats.tsplib import parse_tsplib, warn_of_collapse
from gpuga.formats.workbooks import ZIP_MAGIC, read_workbook
from gpuga.problem import catalogue
from gpuga.problem.arrays import checked_points, host_array, is_frame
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
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or a TSPLIB name, not {type(source).__name__}.")
    path = None if os.fspath(source) == "-" else _locate(source)
    name = "standard input" if path is None else Path(path.name.removesuffix(".gz")).stem
    request = Request.of(
        name,
        metric=metric,
        columns=columns,
        sheet=sheet,
        separator=separator,
        no_edge=no_edge,
        revisit=revisit,
    )
    with streams.naming(name if path is None else source):
        # An array on disk is mapped, not loaded, so it may be larger than any text.
        if path is not None and streams.starts_with(path, NPY_MAGIC):
            return read_npy(path, request)
        return read_bytes(streams.load(path), request)


def read_bytes(data: bytes, request: Request) -> Problem:
    if data.startswith(NPY_MAGIC):
        return read_npy(data, request)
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


def _locate(source: PathLike) -> Path:
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path's own raises on an unknown user)
    instances = catalogue.instances()
    name = os.fspath(source).lower()
    if name in instances and not path.is_file():
        return locate(instances[name])
    if os.path.lexists(path) and os.fspath(source):
        return path
    close = difflib.get_close_matches(path.name.lower().partition(".")[0], instances, 1, 0.75)
    hint = f" The TSPLIB instance is called {Path(instances[close[0]].file).stem}." if close else ""
    raise InputError(f"{source}: there is no such file, nor a TSPLIB instance of that name.{hint}")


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
