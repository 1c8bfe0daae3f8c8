"""The first tour: greedy matching, which links far-apart clusters about as well as near cities."""

from itertools import combinations

import numpy as np

from gpuga.cells.full_instance import FullInstance, Tour
from gpuga.problem.arrays import Array
from gpuga.state.host import Edges
from gpuga.state.plan import launch

# Among all the cities, later neighbours are seldom still free.
FIRST_RANKS = 5
FEWEST_FOR_A_TREE = 4


def greedy_tour(full_instance: FullInstance) -> Tour:
    ring, located = full_instance.new_ring(), len(full_instance.points)
    cities = np.arange(full_instance.cities, dtype=np.int32)
    far_ends = cities.copy()

    def match(ones: Array, others: Array) -> Array:
        """Return the cities that still end a path."""
        edges = Edges(ones.astype(np.int32), others.astype(np.int32), far_ends)
        full_instance.host.run([launch("host.loops.match_edges", len(ones), ring, edges)], 1)
        return cities[ring.links[:, 1] < 0]

    bound, sides = np.nonzero(full_instance.partners > cities[:, None])
    ends = match(bound, full_instance.partners[bound, sides])
    lists, ranks = full_instance.lists, FIRST_RANKS
    while len(ends := ends[ends < located]) >= FEWEST_FOR_A_TREE:
        if not ranks:
            lists = full_instance.lists_among(ends)
        others, distances = (
            each[ends, : ranks or None] for each in (lists.cities, lists.distances)
        )
        order = np.sort(distances.ravel().astype(np.int64) << 32 | np.arange(others.size))
        order &= 0xFFFFFFFF
        ends, ranks = match(ends[order // others.shape[1]], others.ravel()[order]), 0
    last_pairs = list(combinations(cities[ring.links[:, 1] < 0].tolist(), 2))
    one, other = match(*np.array(last_pairs).T)
    ring.links[[one, other], 1] = other, one
    return full_instance.join(ring.links)
