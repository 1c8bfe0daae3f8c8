"""Any problem and route as a symmetric TSP with exact integer costs, for the rest of this package.

An open path is closed by a dummy city. An asymmetric problem gets two nodes a city, joined by a
forced edge (Jonker and Volgenant, 1983). Costs are fixed-point numbers that are only ever rounded
down, so a lower bound on the cost of a tour gives a lower bound on its length.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpuga.bounds import regions
from gpuga.bounds.certificate import Length
from gpuga.problem.arrays import Array, Indices
from gpuga.problem.metrics import EXPLICIT
from gpuga.problem.model import Problem
from gpuga.problem.route import Route
from gpuga.weights.forced import forced_edges

Table = NDArray[np.int64]
Flags = NDArray[np.bool_]
Block = tuple[Indices, Indices, Table]  # row nodes, column nodes, and the costs between them
# For some row nodes: the cost, for each node, from which its edges to those rows do not matter.
Reach = Callable[[Indices], Indices]

# A float problem is proved when no tour is shorter by more than this share, just under 1e-9.
TOLERANCE = Fraction(1, 2**30)
# NumPy may compute a float distance differently in its last bits for arrays of different shapes.
FLOAT_MARGIN = 1 - 2.0**-44
COST_BITS = 52  # of the best tour's cost, which leaves room for dual values in 64 bits
LARGEST_COST = 2 ** (COST_BITS + 1)
ABSENT = 2**62  # the cost of an edge that no tour may choose
# Above this length, the LP's tolerances could hide a difference of 1 between integer tours.
LONG_INTEGER = 2**32
BLOCK_ENTRIES = 2**18
MOST_CACHED_CITIES = 4_000  # 64 MB for the triangle of a symmetric problem


class Graph:
    """Nodes are numbered so that near ones are mostly close: along the tour, or region by region.

    A tour's length is at least `offset + unit * cost`. Forced edges are left out of `costs` and
    `blocks`, and their length is part of the offset.
    """

    def __init__(self, problem: Problem, route: Route, tour: Indices, limit: Length) -> None:
        """`tour` ends with the dummy city of a path. Only tours shorter than `limit` matter."""
        self.problem, self.route = problem, route
        self.directed = not problem.symmetric
        large = problem.cities > MOST_CACHED_CITIES
        self.has_regions = large and problem.metric in regions.TRIANGLE_METRICS
        order = tour.copy()
        if self.has_regions:
            order[: problem.cities] = regions.spatial_order(problem.values)
        self.city_of = np.repeat(order, 1 + self.directed)
        self.nodes = len(self.city_of)
        self._tour = np.argsort(order)[tour] if self.has_regions else np.arange(self.nodes)
        self._cached: list[Block] = []
        self._dummy_distance = 0
        self._potentials: Indices | None = None

        pairs = np.array(forced_edges(problem, route), np.int64).reshape(-1, 2)
        self.forced = self._forced_nodes(order, pairs)
        self._partners = np.full((2, self.nodes), -1)
        for first, second in (*self.forced.T.tolist(), *self.forced[::-1].T.tolist()):
            self._partners[int(self._partners[0, first] >= 0), first] = second
        self.free_degree = (self._partners < 0).sum(axis=0)

        real = pairs[(pairs < problem.cities).all(axis=1)]
        self.offset = sum(map(Fraction, problem.distances(*real.T).tolist()), Fraction(0))
        self._divisor = 1
        if problem.integral and problem.metric == EXPLICIT:
            self._divisor = _common_divisor(problem.values)
        if problem.integral and limit > LONG_INTEGER * self._divisor:
            self._subtract_potentials()
        span = (Fraction(limit) - self.offset) / self._divisor
        magnitude = span.numerator.bit_length() - span.denominator.bit_length() + 1
        self._shift = COST_BITS - magnitude
        self.unit = self._divisor / Fraction(2) ** self._shift

    def costs(self, firsts: Indices, seconds: Indices) -> Table:
        """The costs between nodes, broadcast together; ABSENT for a forbidden or forced edge."""
        distances, absent = self._distances(firsts, seconds)
        if self._potentials is not None:
            distances = distances - self._potentials[firsts] - self._potentials[seconds]
        return np.where(absent, ABSENT, self._fixed_point(distances))

    def blocks(self, reach: Reach) -> Iterator[Block]:
        """Yield each edge's cost once, in ascending rows. Edges out of reach may be left out."""
        if self._cached:
            yield from self._cached
            return
        made = []
        for rows, columns in self._near_pairs(reach) if self.has_regions else self._all_pairs():
            costs = self.costs(rows[:, None], columns)
            if not self.directed:
                costs[:, : len(rows)][rows[:, None] >= columns[: len(rows)]] = ABSENT
            if self.problem.cities <= MOST_CACHED_CITIES:
                made.append((rows, columns, costs))
            yield rows, columns, costs
        self._cached = made

    def tour_edges(self) -> Table:
        """The given tour's edges, less those that are forced."""
        edges = np.stack([self._tour, np.roll(self._tour, -1)])
        return edges[:, self.costs(*edges) != ABSENT]

    def cutoff(self, limit: Length) -> int:
        """The least cost that shows a tour to be no shorter than `limit`."""
        if not self.problem.integral:
            return math.ceil((Fraction(limit) * (1 - TOLERANCE) - self.offset) / self.unit)
        shorter = (limit - 1) // self._divisor * self._divisor
        return math.floor((shorter - self.offset) / self.unit) + 1

    def lower_bound(self, cost: int) -> Length:
        """A length that no tour of at least this cost is below."""
        exact = self.offset + self.unit * max(cost, 0)
        if self.problem.integral:
            return math.ceil(exact / self._divisor) * self._divisor
        nearest = float(exact)
        return nearest if nearest <= exact else math.nextafter(nearest, 0)

    def cities_along(self, cycle: Indices) -> Indices:
        """A cycle through all nodes, from node 0, as a tour that ends with a path's dummy city."""
        if self.directed:
            cycle = (cycle if cycle[1] == 1 else np.roll(cycle[::-1], 1))[::2]
        tour = self.city_of[cycle]
        return np.roll(tour, -1 - int(tour.argmax()))

    def _all_pairs(self) -> Iterator[tuple[Indices, Indices]]:
        nodes = np.arange(self.nodes)
        rows = nodes[1::2].copy() if self.directed else nodes
        height = max(32, BLOCK_ENTRIES // len(rows))
        for top in range(0, len(rows), height):
            yield rows[top : top + height], nodes[::2].copy() if self.directed else nodes[top:]

    def _near_pairs(self, reach: Reach) -> Iterator[tuple[Indices, Indices]]:
        cities, size = self.problem.cities, regions.REGION_CITIES
        for region, top in enumerate(range(0, cities, size)):
            rows = np.arange(top, min(top + size, cities))
            least = np.repeat(self._least_costs[region, region:], size)[: cities - top]
            near = top + np.flatnonzero(least < reach(rows)[top:cities])
            yield rows, np.append(near, np.arange(cities, self.nodes))

    @cached_property
    def _least_costs(self) -> Table:
        distances = regions.least_distances(self.problem, self.city_of[: self.problem.cities])
        return self._fixed_point(distances)

    def _fixed_point(self, distances: Array) -> Table:
        costs: Table
        if distances.dtype.kind == "f":
            with np.errstate(over="ignore"):
                scaled = np.ldexp(distances * FLOAT_MARGIN, self._shift)
            costs = np.minimum(np.maximum(scaled, 0), LARGEST_COST).astype(np.int64)
        elif self._shift >= 0:
            costs = np.minimum(distances, LARGEST_COST >> self._shift) << self._shift
        else:
            costs = np.minimum(distances >> -self._shift, LARGEST_COST)
        return np.asarray(costs)

    def _forced_nodes(self, order: Indices, pairs: Table) -> Table:
        positions = np.argsort(order)
        origins, destinations = positions[pairs].T
        if not self.directed:
            return np.stack([origins, destinations])
        # A tour arrives at a city's even node and leaves from its odd node.
        inner = np.arange(self.nodes).reshape(-1, 2).T
        return np.hstack([inner, np.stack([2 * origins + 1, 2 * destinations])])

    def _distances(self, firsts: Indices, seconds: Indices) -> tuple[Array, Flags]:
        problem = self.problem
        origins, destinations = self.city_of[firsts], self.city_of[seconds]
        absent = origins == destinations
        if self.directed:
            leaves, arrives = firsts % 2 == 1, seconds % 2 == 0
            absent |= leaves != arrives
            if not leaves.all():
                pair = origins, destinations
                origins, destinations = np.where(leaves, *pair), np.where(leaves, *pair[::-1])
        if self.forced.size:
            for partners in self._partners:
                absent |= partners[firsts] == seconds
        ends = origins % problem.cities, destinations % problem.cities
        # `Problem.distances` would turn integers into floats to return inf for a forbidden edge.
        found = problem.values[ends] if problem.metric == EXPLICIT else problem.distances(*ends)
        if self._divisor > 1:
            found = found // self._divisor
        if self.route.open:
            dummy = (origins == problem.cities) | (destinations == problem.cities)
            found = np.where(dummy, self._dummy_distance, found)
        return found, absent | (found < 0)

    def _subtract_potentials(self) -> None:
        """Move what every tour must pay at each node into the offset, to keep the costs small."""
        if self.problem.cities > MOST_CACHED_CITIES:
            return
        nodes = np.arange(self.nodes)
        real = self.city_of < self.problem.cities

        def nearest(node: int, among: Indices, potentials: Indices) -> int:
            distances, absent = self._distances(np.array([node]), among)
            usable = (distances - potentials[among])[~absent]
            return int(usable.min()) if len(usable) else 0

        potentials = np.zeros(self.nodes, np.int64)
        if self.route.open:
            self._dummy_distance = min(
                nearest(n, nodes[real], potentials) for n in nodes[real].tolist()
            )
            dummy_edges = int(self.free_degree[~real].sum())
            self.offset -= self._divisor * self._dummy_distance * dummy_edges
        potentials = np.array([nearest(node, nodes, potentials) // 2 for node in range(self.nodes)])
        for node in range(self.nodes):
            potentials[node] = nearest(node, nodes, potentials)
        self._potentials = potentials
        paid = zip(potentials.tolist(), self.free_degree.tolist(), strict=True)
        self.offset += self._divisor * sum(potential * degree for potential, degree in paid)


def _common_divisor(matrix: Array) -> int:
    divisor = 0
    for row in matrix:
        divisor = math.gcd(divisor, int(np.gcd.reduce(row[row > 0])))
        if divisor == 1:
            break
    return divisor or 1
