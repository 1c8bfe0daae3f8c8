"""EdgeList: the checks and options that apply to every graph, whatever format it came from.

The readers of edge tables (`tables.edges`) and of graph objects and files (`graphs`) finish here.
"""

import logging
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.number_formats import are_consecutive, choose_number_format
from gpuga.formats.syntax.table import field_text
from gpuga.problem import arrays
from gpuga.problem.arrays import Array, Indices
from gpuga.problem.metrics import DIRECTED, EXPLICIT, UNDIRECTED
from gpuga.problem.model import Problem, assemble
from gpuga.problem.roads import between_stops

logger = logging.getLogger("gpuga")


class EdgeList(NamedTuple):
    nodes: list[Any]
    ends: Indices  # a row for each edge, with its origin and destination as indices into `nodes`
    values: list[Any]  # each edge's distance, as a number or as text
    locate: Callable[[int], str]  # describes an edge's position in the input, for errors
    is_multigraph: bool = False

    def problem(self, options: ReadOptions, source: str, delimiter: str | None = None) -> Problem:
        """Build the problem. `source` describes the columns in the log."""
        nodes, ends = self.nodes, self.ends
        labels = list(map(str, nodes))
        order = sorted(range(len(nodes)), key=lambda node: (len(labels[node]), labels[node]))
        if are_consecutive([labels[node] for node in order]):  # so that node 5 is city 5
            nodes, ends = [nodes[node] for node in order], np.argsort(order)[ends]
        kept = np.flatnonzero(ends[:, 0] != ends[:, 1])
        distances = self._distances(kept, options.no_edge, delimiter)
        forward, backward = (ends[kept] @ key for key in ((len(nodes), 1), (1, len(nodes))))
        one_way = _shortest(forward, distances)
        two_way = _shortest(np.minimum(forward, backward), distances)
        both_ways = _runs_both_ways(np.isin(backward, forward), (one_way == two_way).all(), options)
        shortest = two_way if both_ways else one_way
        # Of two roads between one pair, a shortest path takes the shorter.
        is_parallel = self.is_multigraph or options.revisit or options.stops
        for edge in [] if is_parallel else np.flatnonzero(shortest != distances)[:1]:
            first = kept[(forward == forward[edge]).argmax()]
            flag = "--revisit" if one_way[edge] != distances[edge] else "--metric directed"
            origin, destination = (labels[node] for node in self.ends[first])
            raise InputError(
                f"{self.locate(first)}: {origin} to {destination} is also listed with another "
                f"distance. Keep one of them, or pass {flag}."
            )
        edges = ends[kept], shortest, both_ways
        source = f"{len(kept):,} {'two-way' if both_ways else 'one-way'} edges {source}"
        if options.stops:
            problem = between_stops(options.name, nodes, edges, options.stops)
            return options.report(problem, f"stops among {len(nodes):,} nodes, with {source}")
        matrix = arrays.checked_matrix(arrays.edge_matrix(len(nodes), *edges))
        if forbidden := int((matrix < 0).sum()) // (1 + both_ways):
            source += f", and {forbidden:,} forbidden"
        return options.report(assemble(options.name, EXPLICIT, matrix, nodes), source)

    def _distances(self, kept: Indices, no_edge: float | None, delimiter: str | None) -> Array:
        """Return the distances of the edges `kept`, checked to be numbers from 0 up."""
        if set(map(type, self.values)) <= {int, float}:
            numbers = arrays.host_array(self.values, "distances")
        else:
            fields = list(map(field_text, self.values))
            number_format = choose_number_format(fields[:20_000], delimiter)
            number_format.warn()
            numbers = number_format.exact_values(fields)
        distances = arrays.mark_forbidden(numbers[kept], no_edge)
        for edge in np.flatnonzero(~(distances.astype(np.float64) > -arrays.NOISE))[:1]:
            text = field_text(self.values[kept[edge]])[:40]
            raise InputError(
                f"{self.locate(kept[edge])}: the distance is {repr(text) if text else 'missing'}. "
                + arrays.distance_advice(float(distances[edge]))
            )
        return np.maximum(distances, 0)


def _shortest(pairs: Indices, distances: Array) -> Array:
    """Give each edge the least distance among the edges with the same number in `pairs`."""
    _, first, inverse = np.unique(pairs, return_index=True, return_inverse=True)
    shortest = distances[first]
    np.minimum.at(shortest, inverse, distances)
    return shortest[inverse]


def _runs_both_ways(returns: Array, is_symmetric: bool, options: ReadOptions) -> bool:
    """Decide whether each listed edge may also be travelled in reverse.

    `returns` marks the edges whose reverse is listed, and `is_symmetric` says that all those have
    the same distance in both directions.
    """
    if options.metric in (DIRECTED, UNDIRECTED):
        return options.metric == UNDIRECTED
    if returns.all() or not returns.any():
        return not returns.any()
    if is_symmetric or returns.mean() < 0.5:
        raise InputError(
            "some pairs are listed in both directions and others in one. Pass --metric directed "
            "if those are one-way, or --metric undirected if every edge runs both ways."
        )
    logger.warning("Distances differ by direction, so a pair listed once is taken as one-way.")
    return False
