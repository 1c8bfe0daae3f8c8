"""Builds the initial tour for the rounds of cells, with the greedy edge heuristic.

Unlike a space-filling curve, it connects distant clusters well, which no cell could repair later.
"""

from itertools import combinations

import numpy as np

from gpuga.cells.full_instance import FullInstance, Tour
from gpuga.problem.arrays import Array
from gpuga.state.host import Edges
from gpuga.state.plan import launch

# In the first pass over all cities, a more distant neighbour rarely still has a free link.
FIRST_PASS_NEIGHBOURS = 5
MIN_CITIES_FOR_TREE = 4


def greedy_tour(instance: FullInstance) -> Tour:
    linked, real_cities = instance.new_linked_tour(), len(instance.points)
    cities = np.arange(instance.cities, dtype=np.int32)
    other_ends = cities.copy()

    def match(ones: Array, others: Array) -> Array:
        """Add each of these edges that closes no cycle, and return the ends of all the paths."""
        edges = Edges(ones.astype(np.int32), others.astype(np.int32), other_ends)
        instance.host.run([launch("host.loops.match_edges", len(ones), linked, edges)], 1)
        return cities[linked.links[:, 1] < 0]

    fixed, sides = np.nonzero(instance.partners > cities[:, None])
    ends = match(fixed, instance.partners[fixed, sides])
    neighbours, ranks = instance.neighbours, FIRST_PASS_NEIGHBOURS
    while len(ends := ends[ends < real_cities]) >= MIN_CITIES_FOR_TREE:
        if not ranks:
            neighbours = instance.neighbours_among(ends)
        others, distances = (
            each[ends, : ranks or None] for each in (neighbours.cities, neighbours.distances)
        )
        order = np.sort(distances.ravel().astype(np.int64) << 32 | np.arange(others.size))
        order &= 0xFFFFFFFF
        ends, ranks = match(ends[order // others.shape[1]], others.ravel()[order]), 0
    last_pairs = list(combinations(cities[linked.links[:, 1] < 0].tolist(), 2))
    one, other = match(*np.array(last_pairs).T)
    linked.links[[one, other], 1] = other, one
    return instance.join(linked.links)
