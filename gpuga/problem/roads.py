"""Replace a problem's distances by shortest-path distances, so that a tour may revisit cities.

The reader calls this for the `revisit` option.
"""

from dataclasses import replace

import numpy as np

from gpuga.errors import InputError
from gpuga.problem import limits
from gpuga.problem.arrays import FORBIDDEN, checked_matrix, exceeds_float_precision
from gpuga.problem.metrics import EXPLICIT
from gpuga.problem.model import Problem, assemble


def over_shortest_paths(problem: Problem) -> Problem:
    """Return the problem with shortest-path distances, and the predecessors of those paths."""
    if problem.metric != EXPLICIT or problem.previous is not None:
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
    shortened = assemble(problem.name, EXPLICIT, values, problem.labels, problem.fixed_edges)
    return replace(
        shortened,
        coordinates=problem.coordinates,
        previous=previous.astype(np.int16),
        direct=is_direct,
    )
