"""Reading a problem from a Python object, such as an array, a data frame or a graph.

`reader.as_problem` calls `read_object`. Other libraries' objects are recognised by their
attributes, so those libraries are never imported.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.documents import read_document
from gpuga.formats.frames import read_frame
from gpuga.formats.graphs import is_graph, read_graph
from gpuga.formats.options import ReadOptions
from gpuga.formats.tables.matrix_checks import matrix_problem
from gpuga.formats.tables.numeric_arrays import read_array
from gpuga.problem import arrays
from gpuga.problem.metrics import EXPLICIT, UNDIRECTED, decimal_degrees, is_spherical
from gpuga.problem.model import Problem, assemble, from_points
from gpuga.problem.roads import between_stops


def read_object(source: Any, options: ReadOptions) -> Problem:
    if hasattr(source, "get_weight") and hasattr(source, "render"):
        source = Problem.from_tsplib95(source)
    if isinstance(source, Problem):
        return with_metric(_without_edges(source, options.no_edge), options)
    if is_graph(source):
        return read_graph(source, options)
    if arrays.is_sparse(source):
        return _read_sparse(source, options)
    if arrays.is_frame(source):
        columns = (source[name] for name in list(source.columns)[:8])
        values = chain(getattr(source, "index", ()), source.columns, chain.from_iterable(columns))
        return _with_own_labels(read_frame(source, options), values)
    if isinstance(source, Mapping):
        lists = (value for value in source.values() if isinstance(value, list | tuple))
        return _with_own_labels(read_document(dict(source), options), chain(source, *lists))
    if hasattr(source, "shape"):
        return read_array(arrays.host_array(source, "the array", options.allows_vectors), options)
    if not isinstance(source, Iterable) or isinstance(source, bytes) or hasattr(source, "read"):
        raise InputError(
            f"cannot make a problem of {type(source).__name__}: "
            "pass a path, a TSPLIB name, coordinates, a distance matrix or a Problem."
        )
    rows = list(source)
    fields = (row.values() if isinstance(row, dict) else row for row in rows)
    return _with_own_labels(read_document(rows, options), chain.from_iterable(fields))


def _read_sparse(matrix: Any, options: ReadOptions) -> Problem:
    if options.allows_vectors:
        raise InputError("vectors cannot be sparse: pass a dense array, as from toarray().")
    edges = arrays.sparse_edges(matrix, both_ways=options.metric == UNDIRECTED)
    if options.stops and not (options.wants_points or options.columns):
        edges = edges[0], arrays.mark_forbidden(edges[1], options.no_edge), edges[2]
        problem = between_stops(options.name, matrix.shape[0], edges, options.stops)
        return options.report(problem, f"stops among {matrix.shape[0]:,} nodes")
    dense = arrays.edge_matrix(matrix.shape[0], *edges)
    return matrix_problem(dense, None, options, "a sparse matrix")


def _with_own_labels(problem: Problem, values: Iterable[Any]) -> Problem:
    """Restore the objects among `values` that the table readers converted to text labels."""
    if problem.nodes is None or problem.nodes != problem.labels:
        return problem
    missing, own = set(problem.labels), {}
    for value in values:
        if not isinstance(value, float | list | dict) and (text := str(value)) in missing:
            own[text] = value
            missing.remove(text)
            if not missing:
                return replace(problem, nodes=tuple(own[label] for label in problem.labels))
    return problem


def _without_edges(problem: Problem, no_edge: float | None) -> Problem:
    if no_edge is None or problem.metric != EXPLICIT:
        return problem
    values = np.where(problem.values == no_edge, arrays.FORBIDDEN, problem.values)
    np.fill_diagonal(values, 0)
    parts = problem.nodes, problem.fixed_edges, problem.coordinates
    return assemble(problem.name, EXPLICIT, values, *parts)


def with_metric(problem: Problem, options: ReadOptions) -> Problem:
    """Replace the problem's own metric with the one in `options`, if there is one."""
    options.refuse_columns("a TSPLIB file or a Problem")
    metric = options.metric
    if metric is None or metric == problem.metric:
        return problem
    if not options.wants_points or problem.metric == EXPLICIT:
        raise InputError(
            f"--metric {metric} does not apply to a problem whose metric is {problem.metric}: "
            "leave it out."
        )
    is_geo = problem.metric == "GEO" and is_spherical(metric)
    points = decimal_degrees(problem.values) if is_geo else problem.values
    return from_points(problem.name, metric, points, problem.nodes, problem.fixed_edges)
