"""Quick tests that prove that a graph has no tour. Passing them does not prove that it has one.

`encode` uses them to reject a problem, and `choose_scaling` to see which edges a tour needs.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gpuga.problem.arrays import Indices
from gpuga.problem.model import Problem
from gpuga.problem.route import Route

Graph = NDArray[np.bool_]


def infeasibility_reason(
    problem: Problem, route: Route, usable: Graph, forced: Indices
) -> str | None:
    """Explain why no route can use only the `usable` edges. None if no test shows that."""
    graph = _closed_graph(usable, route, problem.symmetric)
    if graph.sum() == len(graph) * (len(graph) - 1):
        return None
    labels = (*problem.labels, "the ends of the path")
    real = graph[: problem.cities, : problem.cities]
    reason = (
        _dead_end(graph, labels, problem.symmetric)
        or _unreachable(real | real.T, labels)
        or _unreachable(graph, labels)
        or _too_many_required_edges(graph, labels, forced, problem.symmetric)
        or _bottleneck(graph, labels)
    )
    roads = real | real.T if route.open else real
    if reason and problem.previous is None and not _unreachable(roads, labels):
        return f"{reason}. Pass --revisit to let the route pass a city more than once"
    return reason


def _closed_graph(usable: Graph, route: Route, symmetric: bool) -> Graph:
    """The adjacency matrix, with the dummy city that closes an open path."""
    graph = np.pad(usable, (0, int(route.open)), constant_values=True)
    if route.open:
        cities = np.arange(len(graph))
        if route.start is not None:
            graph[-1] = cities == route.start
        if route.end is not None:
            graph[:, -1] = cities == route.end
        if symmetric:
            graph[-1] = graph[:, -1] = graph[-1] | graph[:, -1]
    np.fill_diagonal(graph, False)
    return graph


def _dead_end(graph: Graph, labels: Sequence[str], symmetric: bool) -> str | None:
    for edges, way in ((graph, "from"), (graph.T, "to")):
        for city in np.flatnonzero(~edges.any(axis=1))[:1]:
            return f"no edge leads {way} {labels[city]}"
    if len(graph) > 2:
        for city in np.flatnonzero((graph if symmetric else graph | graph.T).sum(axis=1) < 2)[:1]:
            return f"{labels[city]} is a dead end, with one neighbour where a tour needs two"
    return None


def _unreachable(graph: Graph, labels: Sequence[str]) -> str | None:
    for edges, backwards in ((graph, False), (graph.T, True)):
        reached = frontier = np.arange(len(graph)) == 0
        while frontier.any() and not reached.all():
            frontier = edges[frontier].any(axis=0) & ~reached
            reached = reached | frontier
        if not reached.all():
            origin, destination = (reached.argmin(), 0) if backwards else (0, reached.argmin())
            return f"{labels[destination]} cannot be reached from {labels[origin]}"
    return None


def _too_many_required_edges(
    graph: Graph, labels: Sequence[str], forced: Indices, symmetric: bool
) -> str | None:
    """Look for a city that would need more edges than a tour gives it.

    A city with exactly as many edges as a tour needs must use them all. Several such cities may
    then require more edges of a shared neighbour than that neighbour can use.
    """
    degree = 1 + symmetric
    needed = graph & ((graph.sum(axis=1) == degree)[:, None] | (graph.sum(axis=0) == degree))
    origins, destinations = forced.T
    needed[origins, destinations] = True
    needed[destinations, origins] |= symmetric
    for edges in (needed, needed.T):
        for city in np.flatnonzero(edges.sum(axis=1) > degree)[:1]:
            others = ", ".join(labels[other] for other in np.flatnonzero(edges[city])[:3])
            return f"{labels[city]} would have to be next to all of {others}"
    return None


def _bottleneck(graph: Graph, labels: Sequence[str]) -> str | None:
    # A tour exists if every city is adjacent to half of the cities (Dirac's theorem, and
    # Ghouila-Houri's for directed graphs).
    if 2 * min(graph.sum(axis=0).min(), graph.sum(axis=1).min()) >= len(graph):
        return None
    if (city := _articulation_point(graph | graph.T)) is not None:
        return f"every route between two groups of cities passes through {labels[city]}"
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    successors = maximum_bipartite_matching(csr_array(graph), perm_type="column")
    for stranded in np.flatnonzero(successors < 0)[:1]:
        return f"{labels[stranded]} and other cities share too few neighbours"
    return None


def _articulation_point(graph: Graph) -> int | None:
    """A city whose removal splits a connected graph (Hopcroft and Tarjan, 1973)."""
    cities = len(graph)
    depth = np.full(cities, cities)
    lowest = depth.copy()
    depth[0] = 0
    path = [0]
    while True:
        city = path[-1]
        unvisited = graph[city] & (depth == cities)
        if unvisited.any():
            path.append(int(unvisited.argmax()))
            depth[path[-1]] = len(path) - 1
            continue
        path.pop()
        if len(path) <= 1:
            return 0 if (depth == cities).any() else None
        lowest[city] = min(lowest[city], depth[graph[city]].min())
        if lowest[city] >= depth[path[-1]]:
            return path[-1]
        lowest[path[-1]] = min(lowest[path[-1]], lowest[city])
