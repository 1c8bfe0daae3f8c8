"""Reading problems in the TSPLIB95 format (Reinelt, 1991), and objects of the tsplib95 package.

The reader calls `parse_tsplib`, and `Problem.from_tsplib95` calls `convert_tsplib95`.
"""

import contextlib
import io
import logging
import re
from itertools import product, takewhile
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.number_formats import is_number, is_text
from gpuga.formats.syntax.tsplib_entries import (
    Entries,
    TsplibEntry,
    declared_dimension,
    split_entries,
)
from gpuga.formats.tables.headers import warn_about_constraints
from gpuga.problem import limits
from gpuga.problem.arrays import (
    Array,
    checked_matrix,
    checked_points,
    exceeds_float_precision,
    mark_forbidden,
)
from gpuga.problem.metrics import EXPLICIT, METRICS, Floats
from gpuga.problem.model import Edge, Problem, assemble

logger = logging.getLogger("gpuga")

WEIGHT_TYPES = {name: name for name in METRICS if name.isupper()} | {"EXPLICIT": EXPLICIT}
# Other solvers' names for distances that are not rounded, such as EXACT_2D.
UNROUNDED = re.compile(r"(EUC_([23]D_)?)?(EXACT|FLOAT|REAL|DOUBLE)(_[23]D)?")
ROUTING = re.compile(r"\w*VRP\w*|\w*TSPTW|PDPTW")
SECTIONS = ("NODE_COORD", "EDGE_WEIGHT", "DISPLAY_DATA", "FIXED_EDGES", "TOUR")
# For each layout: whether it fills the lower triangle row by row, and whether it includes the
# diagonal. One triangle by columns has the same order as the other triangle by rows.
TRIANGLES = {
    f"{half}{diagonal}_{order}": ((half == "LOWER") == (order == "ROW"), bool(diagonal))
    for order, diagonal, half in product(("ROW", "COL"), ("", "_DIAG"), ("UPPER", "LOWER"))
}


def parse_tsplib(text: bytes, options: ReadOptions) -> Problem:
    """Read a TSPLIB problem from UTF-8 text. `options.name` is used if the file has no NAME."""
    entries, name = split_entries(text), options.name
    _check_kind(entries, options)
    metric = _weight_type(entries, options)
    cities = declared_dimension(entries)
    if metric != EXPLICIT:
        ids, points = _nodes(entries, "NODE_COORD_SECTION", cities, METRICS[metric].axes)
        values = checked_points(points, metric, lambda city: f"node {ids[city]}")
    elif cities is None:
        raise InputError("DIMENSION is missing: a matrix needs the number of cities.")
    else:
        values = checked_matrix(mark_forbidden(_matrix(entries, cities), options.no_edge))
        ids = list(range(1, cities + 1))
    if "NAME" in entries:
        name = entries["NAME"].text.decode().removesuffix(".tsp") or name
    display = _display(entries, ids, metric)
    return assemble(name, metric, values, map(str, ids), _fixed_edges(entries, ids), display)


def convert_tsplib95(source: Any) -> Problem:
    if not hasattr(source, "render"):
        raise InputError(f"expected a tsplib95 problem, not {type(source).__name__}.")
    if getattr(source, "special", None) is not None:
        nodes = list(source.get_nodes())
        limits.check_table(len(nodes), 40, "a special distance function")
        matrix = [[source.get_weight(origin, other) for other in nodes] for origin in nodes]
        edges = [[nodes.index(node) for node in edge] for edge in source.fixed_edges]
        return Problem.from_matrix(matrix, nodes, source.name or "problem", edges)
    # Parse the rendered text, because tsplib95's own distances are slow and sometimes wrong.
    return parse_tsplib(source.render().encode(), ReadOptions("problem"))


def _check_kind(entries: Entries, options: ReadOptions) -> None:
    kind = entries["TYPE"].word if "TYPE" in entries else "TSP"
    has_data = "NODE_COORD_SECTION" in entries or "EDGE_WEIGHT_SECTION" in entries
    if kind == "TOUR" or ("TOUR_SECTION" in entries and not has_data):
        raise InputError("this is a TOUR, not a problem: give the file that has the cities.")
    if ROUTING.fullmatch(kind) and has_data:
        if options.metric is not None:
            warn_about_constraints([f"the vehicles of this {kind}", *entries])
            return
        raise InputError(
            f"line {entries['TYPE'].line}: TYPE {kind} is vehicle routing, which gpuga does not "
            "solve. To visit its nodes as a plain TSP, "
            f"pass --metric {_own_metric(entries) or 'euclidean'}."
        )
    if "TYPE" in entries:
        _choice(entries, "TYPE", ("TSP", "ATSP"))
    for name, entry in entries.items():
        if name.endswith("_SECTION") and name.removesuffix("_SECTION") not in SECTIONS:
            raise InputError(
                f"line {entry.line}: {name} is not supported. A TSP or ATSP may have "
                f"{', '.join(f'{section}_SECTION' for section in SECTIONS)}."
            )
    warn_about_constraints(entries)


def _own_metric(entries: Entries) -> str | None:
    if "EDGE_WEIGHT_TYPE" not in entries:
        return EXPLICIT if "EDGE_WEIGHT_SECTION" in entries else None
    word = entries["EDGE_WEIGHT_TYPE"].word
    return WEIGHT_TYPES.get(word) or ("euclidean" if UNROUNDED.fullmatch(word) else None)


def _weight_type(entries: Entries, options: ReadOptions) -> str:
    """The file's EDGE_WEIGHT_TYPE as a metric name, or else the user's metric."""
    if metric := _own_metric(entries):
        return metric
    if options.metric in METRICS:
        return options.metric
    entry = entries.get("EDGE_WEIGHT_TYPE")
    fault = "EDGE_WEIGHT_TYPE is missing"
    if entry is not None:
        fault = f"line {entry.line}: EDGE_WEIGHT_TYPE {entry.word[:40]} is not supported"
    raise InputError(
        f"{fault}: give one of {', '.join(WEIGHT_TYPES)}, or pass a metric, "
        "such as --metric euclidean."
    )


def _choice(entries: Entries, key: str, allowed: tuple[str, ...]) -> str:
    if key not in entries:
        raise InputError(f"{key} is missing: add it, with one of {', '.join(allowed)}.")
    entry = entries[key]
    if entry.word not in allowed:
        raise InputError(
            f"line {entry.line}: {key} {entry.word[:40]} is not supported: "
            f"it must be one of {', '.join(allowed)}."
        )
    return entry.word


def _section(entries: Entries, name: str) -> TsplibEntry:
    if name not in entries or not entries[name].text.strip():
        raise InputError(f"{name} is missing or empty.")
    return entries[name]


def _numbers(line: int, words: list[str]) -> Array:
    try:
        values = np.array(words, dtype=np.float64)
    except ValueError as error:
        word = str(error).rpartition(": ")[2][:40]
        raise InputError(
            f"line {line}: {word} is not a number. TSPLIB takes decimal points and spaces."
        ) from None
    if not exceeds_float_precision(values):
        return values
    exact = [int(word) if word.isdecimal() and len(word) < 20 else float(word) for word in words]
    return np.array(exact, dtype=object)


def _nodes(
    entries: Entries, name: str, cities: int | None, allowed: tuple[int, ...]
) -> tuple[list[int], Floats]:
    section = _section(entries, name)
    if max(cities or 0, section.text.count(b"\n") // 2) > limits.MOST_CITIES:
        raise InputError(f"by DIMENSION or {name}, {limits.too_many_cities()}")
    first = list(takewhile(is_number, next(section.rows(), (0, []))[1]))
    axes = len(first) - 1 if len(first) - 1 in allowed else allowed[0]
    # Some writers close the list with -1, as TSPLIB's other sections are.
    if section.text[-20:].rstrip().endswith(b"\n-1"):
        section = TsplibEntry(section.line, section.text[: section.text.rindex(b"-1")])
    table = np.empty((0, 0))
    if b"#" not in section.text and section.text.isascii():
        with contextlib.suppress(ValueError):
            table = np.loadtxt(io.BytesIO(section.text), ndmin=2)
    if table.shape[1] != axes + 1 or not np.isfinite(table).all():
        # Parse line by line, which is slower but can name the faulty line.
        rows = [_node(line, words, axes) for line, words in section.rows()]
        table = np.array(rows, dtype=np.float64).reshape(-1, axes + 1)
    if cities is not None and len(table) != cities:
        raise InputError(f"DIMENSION is {cities}, but {name} lists {len(table)} cities.")
    ids = table[:, 0]
    faulty = np.ones(len(ids), dtype=bool)
    faulty[np.unique(ids, return_index=True)[1]] = False
    faulty |= (ids != np.floor(ids)) | (ids < 0) | (ids >= 2.0**53)
    if faulty.any():
        line, words = list(section.rows())[faulty.argmax()]
        raise InputError(f"line {line}: the id {words[0]} is repeated or not a whole number.")
    return ids.astype(np.int64).tolist(), table[:, 1:]


def _node(line: int, words: list[str], axes: int) -> Floats:
    if len(words) > axes + 1 and is_text(words[axes + 1]):  # a name follows the coordinates
        words = words[: axes + 1]
    values = _numbers(line, words).astype(np.float64)
    if len(values) != axes + 1 or not np.isfinite(values).all():
        raise InputError(
            f"line {line}: expected an id and {axes} coordinates, not {' '.join(words)[:60]!r}."
        )
    return values


def _matrix(entries: Entries, cities: int) -> Array:
    layout = "FULL_MATRIX"  # the only layout that an ATSP can have
    if "EDGE_WEIGHT_FORMAT" in entries or "TYPE" not in entries or entries["TYPE"].word != "ATSP":
        layout = _choice(entries, "EDGE_WEIGHT_FORMAT", ("FULL_MATRIX", *TRIANGLES))
    limits.check_table(cities, 1, f"a matrix of DIMENSION {cities}")
    lower, diagonal = TRIANGLES.get(layout, (False, True))
    expected = cities**2 if layout == "FULL_MATRIX" else cities * (cities - 1 + 2 * diagonal) // 2
    section = _section(entries, "EDGE_WEIGHT_SECTION") if expected else TsplibEntry(0, b"")
    rows = [(line, _numbers(line, words)) for line, words in section.rows()]
    stream = np.concatenate([np.empty(0), *(values for _, values in rows)])
    if len(stream) != expected:
        raise InputError(
            f"DIMENSION {cities} as {layout} takes {expected:,} numbers, "
            f"but EDGE_WEIGHT_SECTION has {len(stream):,}."
        )
    if layout == "FULL_MATRIX":
        return stream.reshape(cities, cities)
    filled = np.tri(cities, k=diagonal - 1, dtype=bool)
    filled = filled if lower else filled.T
    matrix = np.zeros((cities, cities), dtype=stream.dtype)
    matrix[filled] = matrix.T[filled] = stream
    return matrix


def _display(entries: Entries, ids: list[int], metric: str) -> Floats | None:
    """Coordinates for drawing, in the order of `ids`, or None if the file has none."""
    name = "DISPLAY_DATA_SECTION"
    if name not in entries and metric == EXPLICIT:
        name = "NODE_COORD_SECTION"
    if name not in entries or not any(entries[name].rows()):
        return None
    shown, points = _nodes(entries, name, len(ids), (2, 3))
    ordered = np.empty_like(points)
    ordered[np.argsort(ids)] = points[np.argsort(shown)]
    return ordered


def _fixed_edges(entries: Entries, ids: list[int]) -> list[Edge]:
    if (section := entries.get("FIXED_EDGES_SECTION")) is None:
        return []
    index = {node: city for city, node in enumerate(ids)}
    ends = []
    for line, words in section.rows():
        for node in _numbers(line, words).tolist():
            if node in index:
                ends.append(index[node])
            elif node != -1:
                raise InputError(f"line {line}: a fixed edge names {node:g}, which is no city.")
    if len(ends) % 2:
        raise InputError(f"line {section.line}: FIXED_EDGES_SECTION must list pairs of cities.")
    return list(zip(ends[::2], ends[1::2], strict=True))


def warn_if_metric_unsuitable(problem: Problem) -> None:
    """Warn if the coordinates do not suit the file's EDGE_WEIGHT_TYPE."""
    if problem.metric == "GEO" and (np.abs(problem.values) > (90, 360)).any():
        logger.warning(
            "GEO takes a latitude and a longitude, but some of these numbers cannot be degrees. "
            "Pass --metric euclidean if they are plane coordinates."
        )
    if problem.metric == EXPLICIT or problem.geographic or not problem.integral:
        return
    sample = np.arange(0, problem.cities, max(1, problem.cities // 100))
    others = np.arange(0, problem.cities, max(1, problem.cities // 2000))
    gaps = METRICS["euclidean"].measure(problem.values[sample, None], problem.values[others])
    collapsed = (problem.distances(sample[:, None], others) == 0) & (gaps > 0)
    if collapsed.any(axis=1).mean() > 0.1:
        logger.warning(
            "%s rounds many distances between different cities to 0. "
            "Pass --metric euclidean to measure without rounding.",
            problem.metric,
        )
