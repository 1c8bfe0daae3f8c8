"""The subtour bound of a graph, and branch and cut from there to a proof. `certify` calls it.

The method follows Applegate, Bixby, Chvátal and Cook, The Traveling Salesman Problem (2006).
HiGHS's own MIP solver is not used, since it discards subproblems by floating-point bounds. Here a
subproblem is discarded only on an exact bound from `pricing`.
"""

import heapq
import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import Delaunay, QhullError

from gpuga.bounds import cuts, separation
from gpuga.bounds.certificate import Length
from gpuga.bounds.graph import ABSENT, COST_BITS, LARGEST_COST, Graph, Table
from gpuga.bounds.pricing import AllEdges, ListedEdges, OutOfTimeError, distinct
from gpuga.bounds.relaxation import Relaxation, Solution, SolverError
from gpuga.bounds.separation import EPSILON
from gpuga.problem.arrays import Indices
from gpuga.problem.metrics import Floats

Decisions = tuple[tuple[int, int], ...]  # the columns that branching has fixed, with their values

NEAREST_EDGES = 5
DELAUNAY_CITIES = 500
ROUNDS_BETWEEN_PRICINGS = 5
MOST_LISTED_EDGES = 3_000_000
POOL_CUTS_CHECKED = 4_000
# Cutting stops once this many rounds have closed less than a share of the gap to the best tour.
STALL_ROUNDS = 3
LIKELY_GAP = 0.05  # between the LP and the optimum, relative to the LP
ROOT_STALL_SHARE, BRANCH_STALL_SHARE = 0.01, 0.1
SUBTOUR_STALL_ROUNDS, SUBTOUR_STALL_SHARE = 20, 0.001
STRONG_CANDIDATES, STRONG_ITERATIONS = 6, 40
RESCALE_RATIO = 2**8


class RescaleError(Exception):
    """The best tour has become so much shorter that the graph's costs are too coarse for it."""


class BranchAndCut:
    """Looks for tours shorter than `limit`. `bound` is a cost that none of them is below."""

    def __init__(self, graph: Graph, limit: Length, keep_going: Callable[[], bool]) -> None:
        self.graph, self.limit, self.keep_going = graph, limit, keep_going
        self.cutoff = graph.cutoff(limit)
        self.bound = 0
        self.tour: Indices | None = None  # the best that was found, of length `limit`
        self._proving = False
        self._lp = Relaxation(graph, keep_going)
        self._all_edges = AllEdges(graph, keep_going)
        self._outside: AllEdges | ListedEdges = self._all_edges
        self._seeds = itertools.count(1)
        self._gains: dict[int, tuple[float, float]] = {}  # pseudocosts, by column

    def run(self, prove: bool) -> None:
        """Raise `bound` to the subtour bound, or to `cutoff` if `prove` and time allows."""
        self._proving = prove
        try:
            nearest, self.bound = self._all_edges.nearest(NEAREST_EDGES)
            if self.bound >= self.cutoff:
                return
            first = [nearest, self.graph.tour_edges(), _delaunay_edges(self.graph)]
            self._lp.add_edges(distinct(np.hstack(first)))
            _, solution = self._cut_and_price(self.bound, root=True)
            if prove and solution and self._eliminate_edges(solution):
                self._branch()
        except (OutOfTimeError, SolverError, RescaleError):
            pass

    def _cut_and_price(self, bound: int, root: bool) -> tuple[int, Solution | None]:
        """Solve the current subproblem's LP. Return its bound, and its solution unless pruned."""
        lp, costs = self._lp, []
        unpriced = ROUNDS_BETWEEN_PRICINGS - 1
        cost_at_deletion = -math.inf
        while True:
            solution = lp.solve()
            costs.append(solution.cost)
            rows = self._separate(solution, costs, root)
            edges = np.zeros((2, 0), np.int64)
            unpriced += 1
            if not len(rows) or unpriced >= ROUNDS_BETWEEN_PRICINGS:
                priced, edges = self._price(solution)
                bound, unpriced = max(bound, priced), 0
                if root:
                    self.bound = bound
                lp.add_edges(edges)
                if bound >= self.cutoff:
                    return bound, None
                if edges.size:
                    costs.clear()
                elif solution.values is None:
                    raise SolverError
                elif not len(rows):
                    return bound, solution
            # Deleting cuts only after a gain rules out cycling.
            if solution.cost > cost_at_deletion + 2 ** (COST_BITS - 30):
                cost_at_deletion = solution.cost
                lp.delete_idle_cuts()
            if len(rows):
                lp.add_cuts(rows)

    def _price(self, solution: Solution) -> tuple[int, Table]:
        """The exact bound over all edges, and the edges that could lower the LP's cost."""
        duals = self._lp.duals(solution)
        if duals.ray and self._outside is self._all_edges:
            raise SolverError  # the root's LP holds a whole tour, so it cannot be infeasible
        priced = self._outside.price(duals, self._lp.edges)
        if priced.loss == cuts.SATURATED:
            return 0, priced.edges
        bound = self._lp.least_cost(duals)[0] + priced.loss
        if duals.ray:
            bound = self.cutoff if bound > 0 else 0
        return bound, priced.edges

    def _separate(self, solution: Solution, costs: list[float], root: bool) -> Indices:
        """The violated cuts that are worth another round. A tour is recorded on the way."""
        lp, none = self._lp, np.zeros(0, np.int64)
        if solution.values is None:
            return none
        used = solution.values > EPSILON
        edges, values = np.ascontiguousarray(lp.edges[:, used]), solution.values[used]
        integral = len(values) == self.graph.nodes
        if integral and self._proving:
            self._record_tour(edges)
        if solution.cost >= self.cutoff:
            return none

        def stalled(rounds: int, share: float) -> bool:
            # The gap to a bad tour overstates what cuts can gain.
            gap = self.cutoff - costs[-1]
            gap = min(gap, max(LIKELY_GAP * costs[-1], gap / 1000))
            return len(costs) > rounds and costs[-1] - costs[-1 - rounds] < share * gap

        if stalled(SUBTOUR_STALL_ROUNDS, SUBTOUR_STALL_SHARE) and not (integral and self._proving):
            return none
        rows = lp.pool.add(separation.find_subtours(self.graph.nodes, edges.T.copy(), values))
        share = ROOT_STALL_SHARE if root else BRANCH_STALL_SHARE
        if self._proving and not integral and not stalled(STALL_ROUNDS, share):
            rows = np.append(rows, self._violated_combs(edges, values, search=not len(rows)))
        in_lp = np.zeros(len(lp.pool), bool)
        in_lp[lp.rows] = True
        return np.unique(rows[~in_lp[rows]])

    def _violated_combs(self, edges: Table, values: Floats, search: bool) -> Indices:
        """The most violated of the pool's latest cuts, after adding new combs if `search`."""
        pool, most = self._lp.pool, 20 + self.graph.nodes // 10
        found = np.zeros(0, np.int64)
        if search:
            seed = next(self._seeds)
            found = pool.add(
                separation.find_combs(pool.nodes, edges.T.copy(), values, seed, 2 * most)
            )
        start = max(0, len(pool) - POOL_CUTS_CHECKED)
        rows = np.append(found[found < start], np.arange(start, len(pool)))
        violations = pool.violations(rows, edges, values)
        order = np.argsort(-violations, kind="stable")[:most]
        return rows[order[violations[order] > separation.LEAST_COMB_VIOLATION]]

    def _record_tour(self, edges: Table) -> None:
        """If these edges form a tour that is shorter than the limit, make it the best one."""
        graph = self.graph
        if (cycle := _single_cycle(graph.nodes, edges)) is None:
            return
        tour = graph.cities_along(cycle)
        length = graph.problem.length(tour[: graph.problem.cities], graph.route.open)
        if length < self.limit:
            self.tour, self.limit, self.cutoff = tour, length, graph.cutoff(length)
            if self.cutoff < 2**COST_BITS // RESCALE_RATIO:
                raise RescaleError

    def _eliminate_edges(self, solution: Solution) -> bool:
        """Fix the edges whose reduced cost alone closes the gap. False if too many are left."""
        lp = self._lp
        duals = lp.duals(solution)
        bound, reduced = lp.least_cost(duals)
        loss = self._all_edges.price(duals, lp.edges).loss
        gap = self.cutoff - bound - loss
        if loss == cuts.SATURATED or gap > LARGEST_COST:
            raise SolverError
        listed = self._all_edges.below(duals, lp.edges, gap, MOST_LISTED_EDGES)
        if listed is None:
            return False
        self._outside = ListedEdges(self.graph, listed)
        lp.set_bounds(np.where(-reduced >= gap, 1, lp.lower), lp.upper)
        lp.delete_edges((reduced >= gap) & (lp.lower == 0))
        return True

    def _branch(self) -> None:
        """Best-first search. Among equal bounds the deepest goes first, to reach a tour."""
        lp, graph = self._lp, self.graph
        always = np.flatnonzero(lp.lower)
        ticket = itertools.count()
        waiting: list[tuple[Length, int, int, int, Decisions]] = [(0, 0, 0, self.bound, ())]
        try:
            while waiting:
                *_, bound, decisions = waiting[0]
                children: list[Decisions] = []
                if bound < self.cutoff:
                    lower, upper = np.zeros_like(lp.lower), np.ones_like(lp.upper)
                    lower[always] = 1
                    for column, value in decisions:
                        lower[column] = upper[column] = value
                    lp.set_bounds(lower, upper)
                    bound, solution = self._cut_and_price(bound, root=False)
                    if solution and (chosen := self._choose_column(solution)) is not None:
                        children = [(*decisions, (chosen, value)) for value in (1, 0)]
                heapq.heappop(waiting)
                for child in children:
                    entry = graph.lower_bound(bound), -len(child), next(ticket), bound, child
                    heapq.heappush(waiting, entry)
        finally:
            self.bound = min((entry[3] for entry in waiting), default=self.cutoff)

    def _choose_column(self, solution: Solution) -> int | None:
        """The edge to branch on, or None if the subproblem holds no tour but a recorded one."""
        lp, values = self._lp, solution.values
        assert values is not None
        free = lp.lower < lp.upper
        fractional = np.flatnonzero(free & (values > EPSILON) & (values < 1 - EPSILON))
        if len(fractional):
            return self._strongest(solution.cost, fractional, values[fractional])
        # The LP's solution is a tour, but rounding kept the exact bound below the cutoff.
        if lp.lower.sum() >= self.graph.nodes:
            self._record_tour(np.ascontiguousarray(lp.edges[:, lp.lower == 1]))
            return None
        if not len(used := np.flatnonzero(free & (values > 0.5))):
            raise SolverError
        return int(used[lp.costs[used].argmax()])

    def _strongest(self, cost: float, columns: Indices, values: Floats) -> int:
        """Strong branching on a few edges, chosen by their earlier gains or else by closeness to
        one half. The best edge has the largest product of its two gains.
        """
        gap = max(self.cutoff - cost, 1)
        promise = np.minimum(values, 1 - values) * np.sqrt(self._lp.costs[columns] + 1.0)
        order = np.argsort(-promise, kind="stable").tolist()
        known = [each for each in order if columns[each] in self._gains]
        fresh = [each for each in order if columns[each] not in self._gains]

        def score(each: int) -> float:
            down, up = self._gains[columns[each]]
            return float(down * values[each] * up * (1 - values[each]))

        known.sort(key=score, reverse=True)
        tried = known[: STRONG_CANDIDATES // 2]
        tried += fresh[: STRONG_CANDIDATES - len(tried)]
        for each in tried:
            if not self.keep_going():
                raise OutOfTimeError
            estimates = self._lp.estimate_branches(int(columns[each]), STRONG_ITERATIONS)
            down, up = (min(max(estimate - cost, gap / 1000), gap) for estimate in estimates)
            self._gains[columns[each]] = down / values[each], up / (1 - values[each])
        return int(columns[max(tried, key=score)])


def _delaunay_edges(graph: Graph) -> Table:
    """Edges that link clusters of points, which pricing would take many rounds to find."""
    problem, none = graph.problem, np.zeros((2, 0), np.int64)
    if problem.cities < DELAUNAY_CITIES or problem.values.shape[1] != 2:
        return none
    nodes = np.flatnonzero(graph.city_of < problem.cities)
    try:
        triangles = nodes[
            Delaunay(problem.values[graph.city_of[nodes]], qhull_options="QJ").simplices
        ]
    except (QhullError, IndexError):
        return none
    edges = np.stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])
    return edges[:, graph.costs(*edges) != ABSENT]


def _single_cycle(nodes: int, edges: Table) -> Indices | None:
    """The nodes in order from node 0, if the edges form one cycle through all of them."""
    if (np.bincount(edges.ravel(), minlength=nodes) != 2).any():
        return None
    neighbours = cuts.adjacency(nodes, edges)[1].tolist()
    cycle, node = [0], neighbours[0]
    while node != 0:
        first, second = neighbours[2 * node : 2 * node + 2]
        cycle.append(node)
        node = second if first == cycle[-2] else first
    return np.array(cycle) if len(cycle) == nodes else None
