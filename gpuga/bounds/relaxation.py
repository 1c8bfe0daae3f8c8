"""The linear relaxation of a graph's TSP in HiGHS: a column for each edge, and a row for each node
and cut. Nothing that HiGHS returns is trusted: `pricing` turns its dual values into exact bounds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from gpuga.bounds import cuts
from gpuga.bounds.cuts import CutPool
from gpuga.bounds.graph import COST_BITS, Flags, Graph, Table
from gpuga.bounds.pricing import Duals, OutOfTimeError
from gpuga.problem.arrays import Indices
from gpuga.problem.metrics import Floats

Status = highspy.HighsModelStatus

# HiGHS's tolerances are absolute, so costs are scaled to make a tour's mean edge about this.
MEAN_EDGE = 2.0**17
# Between long integer tours, a difference of 1 is kept above those tolerances while floats allow.
LEAST_UNIT, LARGEST_SCALE = 2.0**-14, 2.0**-18
OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "threads": 1,
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest edge starts anew after every cut
}
INTERRUPTIBLE_NODES = 1_000  # a smaller LP is solved within a few milliseconds
UNLIMITED = 2**31 - 1
MOST_IDLE_SOLVES = 4


class SolverError(Exception):
    """HiGHS could not solve an LP."""


@dataclass(frozen=True)
class Solution:
    """An LP's optimum, or only a dual ray if the LP is infeasible."""

    cost: float
    values: Floats | None
    row_duals: Floats


class Relaxation:
    """The first columns are the forced edges, and the first rows give each node two edges."""

    def __init__(self, graph: Graph, keep_going: Callable[[], bool]) -> None:
        self.graph, self.keep_going = graph, keep_going
        self.pool = CutPool(graph.nodes)
        self.edges = np.zeros((2, 0), np.int64)
        self.costs, self.lower, self.upper = np.zeros((3, 0), np.int64)
        self.rows = np.zeros(0, np.int64)  # the cuts in the LP, by their index in the pool
        self._idle = np.zeros(0, np.int64)  # for how many solves each cut has had no dual value
        self._inner = np.zeros(0, bool)  # for each set of the pool: see `cuts.row_entries`
        self._scale = MEAN_EDGE * graph.nodes / 2.0**COST_BITS
        if graph.problem.integral:
            self._scale = min(max(self._scale, LEAST_UNIT * float(graph.unit)), LARGEST_SCALE)
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in OPTIONS.items():
            self._highs.setOptionValue(name, value)
        if graph.nodes > INTERRUPTIBLE_NODES:
            self._highs.cbSimplexInterrupt += lambda event: event.interrupt(not keep_going())
        twos, none = np.full(graph.nodes, 2.0), np.zeros(0, np.int32)
        self._highs.addRows(graph.nodes, twos, twos, 0, none, none, np.zeros(0))
        self.add_edges(graph.forced, forced=True)

    def add_edges(self, edges: Table, forced: bool = False) -> None:
        if not (count := edges.shape[1]):
            return
        edges = np.ascontiguousarray(edges)
        costs = np.zeros(count, np.int64) if forced else self.graph.costs(*edges)
        lower, upper = np.full(count, int(forced)), np.ones(count, np.int64)
        rows, columns, coefficients = self._entries(self.rows, edges)
        rows = np.concatenate([*edges, rows + self.graph.nodes])
        columns = np.concatenate([np.arange(count), np.arange(count), columns])
        coefficients = np.concatenate([np.ones(2 * count), coefficients])
        order = np.argsort(columns, kind="stable")
        starts = np.searchsorted(columns[order], np.arange(count))
        entries = len(rows), starts, rows[order], coefficients[order]
        self._highs.addCols(count, costs * self._scale, lower, upper, *entries)
        self.edges, self.costs = np.hstack([self.edges, edges]), np.append(self.costs, costs)
        self.lower, self.upper = np.append(self.lower, lower), np.append(self.upper, upper)

    def delete_edges(self, unwanted: Flags) -> None:
        self._highs.deleteCols(int(unwanted.sum()), np.flatnonzero(unwanted))
        self.edges = np.ascontiguousarray(self.edges[:, ~unwanted])
        self.costs, self.lower, self.upper = (
            each[~unwanted] for each in (self.costs, self.lower, self.upper)
        )

    def set_bounds(self, lower: Indices, upper: Indices) -> None:
        changed = np.flatnonzero((lower != self.lower) | (upper != self.upper))
        self._highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        self.lower, self.upper = lower, upper

    def add_cuts(self, rows: Indices) -> None:
        """Add cuts of the pool, each set in whichever of its two forms has fewer entries."""
        pool = self.pool
        sets, owners = pool.sets_of(rows)
        ones = np.ones(len(self.costs))
        border = cuts.border_sums(
            pool.nodes, self.edges, ones, pool.members, pool.first_member, sets
        )
        members, of_set = pool.members_of(sets)
        degrees = np.bincount(self.edges.ravel(), minlength=pool.nodes)
        inner = np.bincount(of_set, degrees[members], len(sets)) < 3 * border
        self._inner = np.append(self._inner, np.zeros(pool.first_set[-1] - len(self._inner), bool))
        self._inner[sets] = inner
        sizes = np.bincount(of_set, minlength=len(sets))
        least = pool.demands[rows] - 2 * np.bincount(owners, sizes * inner, len(rows))
        row, columns, coefficients = self._entries(rows, self.edges)
        entries = len(row), np.searchsorted(row, np.arange(len(rows))), columns, coefficients
        self._highs.addRows(len(rows), least, np.full(len(rows), np.inf), *entries)
        self.rows = np.append(self.rows, rows)
        self._idle = np.append(self._idle, np.zeros(len(rows), np.int64))

    def delete_idle_cuts(self) -> None:
        """Keep the LP small. The cuts stay in the pool."""
        idle = self._idle > MOST_IDLE_SOLVES
        if idle.sum() > 5 + len(idle) // 10:
            self._highs.deleteRows(int(idle.sum()), np.flatnonzero(idle) + self.graph.nodes)
            self.rows, self._idle = self.rows[~idle], self._idle[~idle]

    def solve(self) -> Solution:
        highs = self._highs
        for _ in range(2):
            if not self.keep_going():
                raise OutOfTimeError
            highs.run()
            status = highs.getModelStatus()
            if status == Status.kOptimal:
                found = highs.getSolution()
                duals = np.array(found.row_dual) / self._scale
                self._idle = np.where(duals[self.graph.nodes :] > 0, 0, self._idle + 1)
                cost = highs.getObjectiveValue() / self._scale
                return Solution(cost, np.array(found.col_value), duals)
            if status == Status.kInfeasible:
                _, exists, ray = highs.getDualRay()
                if exists:
                    return Solution(np.inf, None, np.array(ray))
            if status == Status.kInterrupt:
                raise OutOfTimeError
            if status == Status.kNotset:
                # HiGHS refuses a number of threads that differs from an earlier user's.
                highs.setOptionValue("threads", 0)
            highs.clearSolver()
        raise SolverError

    def estimate_branches(self, column: int, iterations: int) -> tuple[float, float]:
        """Roughly the LP's cost without an edge and with it, from a few simplex iterations."""
        highs, costs = self._highs, []
        basis = highs.getBasis()
        highs.setOptionValue("simplex_iteration_limit", iterations)
        for value in (0, 1):
            highs.changeColBounds(column, value, value)
            highs.run()
            infeasible = highs.getModelStatus() == Status.kInfeasible
            costs.append(np.inf if infeasible else highs.getObjectiveValue() / self._scale)
            highs.changeColBounds(column, 0, 1)
            highs.setBasis(basis)
        highs.setOptionValue("simplex_iteration_limit", UNLIMITED)
        return costs[0], costs[1]

    def duals(self, solution: Solution) -> Duals:
        """The solution's dual values, as if every set counted the edges that leave it."""
        nodes = self.graph.nodes
        of_nodes, of_rows = solution.row_duals[:nodes], np.maximum(solution.row_duals[nodes:], 0)
        sets, owners = self.pool.sets_of(self.rows)
        inner = self._inner[sets] & (of_rows[owners] > 0)
        members, of_set = self.pool.members_of(sets[inner])
        of_nodes = of_nodes - np.bincount(members, of_rows[owners[inner]][of_set], nodes)
        return Duals(self.pool, of_nodes, self.rows, of_rows, ray=solution.values is None)

    def least_cost(self, duals: Duals) -> tuple[int, Indices]:
        """The exact bound for tours of the LP's own edges, and those edges' reduced costs."""
        reduced = duals.reduce(self.edges, self.costs)
        used = np.where(reduced < 0, self.upper, self.lower) == 1
        return duals.constant + sum(reduced[used].tolist()), reduced

    def _entries(self, rows: Indices, edges: Table) -> tuple[Indices, Indices, Indices]:
        pool = self.pool
        sets, owners = pool.sets_of(rows)
        return cuts.row_entries(
            pool.nodes, edges, pool.members, pool.first_member, sets, owners, self._inner[sets]
        )
