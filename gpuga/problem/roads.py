"""Shortest paths over a network of roads, for tours that may pass a place again."""

from dataclasses import replace

import numpy as np

from gpuga.errors import InputError
from gpuga.problem import limits
from gpuga.problem.arrays import FORBIDDEN, checked_matrix, is_vast
from gpuga.problem.metrics import EXPLICIT
from gpuga.problem.model import Problem, assemble


def over_shortest_paths(problem: Problem) -> Problem:
    """The problem whose distances are those of the shortest paths, and which remembers them."""
    if problem.metric != EXPLICIT or problem.previous is not None:
        return problem  # between coordinates, the direct way is the shortest already
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    limits.check_table(problem.cities, 48, "--revisit")
    direct = problem.values
    # Built from its entries, a sparse matrix keeps the roads of length 0.
    ends = tuple(index.astype(np.int32) for index in np.nonzero(direct != FORBIDDEN))
    roads = csr_array((direct[ends].astype(np.float64), ends), shape=direct.shape)
    lengths, previous = dijkstra(roads, return_predecessors=True)
    if problem.integral and is_vast(lengths):
        raise InputError("--revisit cannot add distances past 2**53 exactly. Use a larger unit.")
    if problem.symmetric:
        lengths = np.minimum(lengths, lengths.T)  # a sum of floats depends on its order
    # A detour must gain more than rounding does, and a fixed edge is taken as it is.
    is_direct = (direct != FORBIDDEN) & (direct <= lengths * (1 + 1e-14 * (not problem.integral)))
    for edge in problem.fixed_edges:
        for pair in (edge, edge[::-1])[: 1 + problem.symmetric]:
            is_direct[pair] = direct[pair] != FORBIDDEN
    lengths[is_direct] = direct[is_direct]
    values = checked_matrix(lengths)
    shortened = assemble(problem.name, EXPLICIT, values, problem.labels, problem.fixed_edges)
    return replace(
        shortened,
        coordinates=problem.coordinates,
        previous=previous.astype(np.int16),
        direct=is_direct,
    )
