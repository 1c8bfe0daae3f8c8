"""Problems whose distances are those of shortest paths through a graph.

The reader calls `over_shortest_paths` for the `revisit` option, and `between_stops` for `stops`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpuga.errors import InputError, NoTourError
from gpuga.problem import limits
from gpuga.problem.arrays import FORBIDDEN, Array, Indices, checked_matrix, exceeds_float_precision
from gpuga.problem.metrics import EXPLICIT
from gpuga.problem.model import Problem, assemble
from gpuga.problem.network import RoadNetwork
from gpuga.problem.route import find_stops

DISTANCES_PER_SEARCH = 2**22  # bounds the memory of one call of dijkstra


def over_shortest_paths(problem: Problem) -> Problem:
    """Return the problem with shortest-path distances, and the predecessors of those paths."""
    if problem.metric != EXPLICIT or problem.previous is not None or problem.network:
        return problem  # a straight line between coordinates is already the shortest path
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    limits.check_table(problem.cities, 48, "--revisit")
    direct = problem.values
    # Building from explicit entries keeps edges of length 0, which a dense conversion would drop.
    ends = tuple(index.astype(np.int32) for index in np.nonzero(direct != FORBIDDEN))
    roads = csr_array((direct[ends].astype(np.float64), ends), shape=direct.shape)
    lengths, previous = dijkstra(roads, return_predecessors=True)
    if problem.integral and exceeds_float_precision(lengths):
        raise InputError("--revisit cannot add distances past 2**53 exactly. Use a larger unit.")
    if problem.symmetric:
        lengths = np.minimum(lengths, lengths.T)  # a sum of floats depends on its order
    # Keep the direct edge unless a detour is shorter by more than rounding error. A fixed edge is
    # always taken directly.
    is_direct = (direct != FORBIDDEN) & (direct <= lengths * (1 + 1e-14 * (not problem.integral)))
    for edge in problem.fixed_edges:
        for pair in (edge, edge[::-1])[: 1 + problem.symmetric]:
            is_direct[pair] = direct[pair] != FORBIDDEN
    lengths[is_direct] = direct[is_direct]
    values = checked_matrix(lengths)
    shortened = assemble(problem.name, EXPLICIT, values, problem.nodes, problem.fixed_edges)
    return replace(
        shortened,
        coordinates=problem.coordinates,
        previous=previous.astype(np.int16),
        direct=is_direct,
    )


def between_stops(
    name: str,
    nodes: Sequence[Any] | int,
    edges: tuple[Indices, Array, bool],
    stops: Sequence[Any],
) -> Problem:
    """Build the problem of visiting `stops`, with one shortest-path search from each stop.

    `nodes` are the graph's own nodes, or their number if they have no labels. `edges` holds the
    distinct pairs of node indices, their distances, and whether they run both ways.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    ends, distances, both_ways = edges
    if isinstance(nodes, int):  # text counts from 1 as on the command line, and integers from 0
        is_typed = all(isinstance(stop, str) for stop in stops)
        nodes = list(map(str, range(1, nodes + 1))) if is_typed else range(nodes)
    own, labels = tuple(nodes), tuple(map(str, nodes))
    chosen = np.array(find_stops(stops, labels, own))
    limits.check_table(len(chosen), 32, "--stops")
    distances = distances.astype(np.float64)
    is_edge = (ends[:, 0] != ends[:, 1]) & (distances != np.inf)
    ends, distances = ends[is_edge], distances[is_edge]
    for edge in np.flatnonzero(~(distances >= 0))[:1]:
        origin, destination = (labels[node] for node in ends[edge])
        raise InputError(f"the distance from {origin} to {destination} is negative or NaN.")
    if both_ways:
        ends, distances = np.vstack([ends, ends[:, ::-1]]), np.tile(distances, 2)
    # csr_array adds up repeated entries, so keep only the first of each.
    first = np.unique(ends @ (len(own), 1), return_index=True)[1]
    graph = csr_array((distances[first], ends[first].T.astype(np.int32)), (len(own), len(own)))
    step = max(1, DISTANCES_PER_SEARCH // len(own))
    searches = np.split(chosen, range(step, len(chosen), step))
    lengths = np.vstack([dijkstra(graph, indices=some)[:, chosen] for some in searches])
    if exceeds_float_precision(lengths):
        raise InputError("--stops cannot add distances past 2**53 exactly. Use a larger unit.")
    for one, other in chosen[np.argwhere(np.isinf(lengths) & np.isinf(lengths.T))[:1]]:
        raise NoTourError(f"there is no tour: no path joins {labels[one]} and {labels[other]}.")
    problem = assemble(name, EXPLICIT, checked_matrix(lengths), [own[node] for node in chosen])
    return replace(problem, network=RoadNetwork(graph, labels, own, chosen))


def among_stops(problem: Problem, stops: Sequence[Any]) -> Problem:
    """Apply `between_stops` to a problem that has a matrix."""
    if problem.metric != EXPLICIT or problem.fixed_edges:
        raise InputError("--stops needs a graph or a distance matrix, without fixed edges.")
    is_edge = problem.values != FORBIDDEN
    edges = np.argwhere(is_edge), problem.values[is_edge], False
    return between_stops(problem.name, problem.nodes or problem.cities, edges, stops)
