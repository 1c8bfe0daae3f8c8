"""Exact lower bounds from approximate dual values, and the search for edges that the LP lacks.

Give each node any number y, and each cut any number z >= 0. An edge's reduced cost is its cost less
the y of its ends and the z of each border that it crosses. Every tour then costs at least

    2 * sum(y) + sum(z * demand) + the sum of its edges' reduced costs.

That holds for all y and z, so the LP's values are rounded to integers and the sum is taken exactly.
An inaccurate LP makes the bound weaker, never wrong (Applegate et al., 2006, section 5.4).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gpuga.bounds import cuts
from gpuga.bounds.cuts import CutPool
from gpuga.bounds.graph import ABSENT, Block, Graph, Table
from gpuga.problem.arrays import Indices
from gpuga.problem.metrics import Floats

LARGEST_DUAL_SUM = 2.0**58  # a reduced cost adds up four such sums and a cost, in 64 bits
NEW_EDGES_A_NODE = 3
# Reduced costs that are this little below zero are rounding noise, and not worth a column.
NOISE = 2**9


class OutOfTimeError(Exception):
    """`keep_going` returned False. The best bound so far still holds."""


class Duals:
    """Integer dual values. A ray shows an LP to be infeasible, and so ignores the costs."""

    def __init__(
        self, pool: CutPool, of_nodes: Floats, rows: Indices, of_rows: Floats, ray: bool = False
    ) -> None:
        self.pool, self.ray = pool, ray
        positive = of_rows > 0
        rows, of_rows = rows[positive], of_rows[positive]
        self.sets, owners = pool.sets_of(rows)
        size = float(np.abs(of_nodes).max() + of_rows[owners].sum())
        if not np.isfinite(size):
            of_nodes, of_rows = np.zeros_like(of_nodes), np.zeros_like(of_rows)
        elif size > LARGEST_DUAL_SUM or (ray and size > 0):
            of_nodes, of_rows = (LARGEST_DUAL_SUM * (each / size) for each in (of_nodes, of_rows))
        self.of_nodes = np.rint(of_nodes).astype(np.int64)
        of_cuts = np.rint(of_rows).astype(np.int64)
        self.of_sets = of_cuts[owners]
        demanded = zip(of_cuts.tolist(), pool.demands[rows].tolist(), strict=True)
        self.constant: int = 2 * sum(self.of_nodes.tolist()) + sum(z * d for z, d in demanded)

    def reduce(self, edges: Table, costs: Indices) -> Indices:
        """The reduced costs of some edges."""
        pool = self.pool
        reduced: Indices = (0 if self.ray else costs) - self.of_nodes[edges].sum(axis=0)
        sets = pool.members, pool.first_member, self.sets, self.of_sets
        cuts.subtract_on_borders(pool.nodes, edges, reduced, *sets)
        return reduced

    def reduce_all(self, graph: Graph, skipped: Table, below: int) -> Iterator[Block]:
        """Blocks of reduced costs that hold every edge with one `below` that, unless skipped."""
        pool, totals = self.pool, self.of_nodes.copy()
        arrays = pool.members, pool.first_member
        cuts.add_to_members(totals, *arrays, self.sets, self.of_sets)
        members, owners = pool.members_of(self.sets)
        by_node = np.argsort(members, kind="stable")
        members, owners = members[by_node], owners[by_node]

        def members_among(rows: Indices) -> Indices:
            first, stop = np.searchsorted(members, [rows[0], rows[-1] + 1])
            return np.bincount(owners[first:stop], minlength=len(self.sets))

        def reach(rows: Indices) -> Indices:
            # A set that holds all the rows is not crossed by their edges to its other members.
            holding = members_among(rows) == len(rows)
            reaches: Indices = totals + (totals[rows].max() + below)
            cuts.add_to_members(reaches, *arrays, self.sets[holding], -2 * self.of_sets[holding])
            return reaches

        lists = cuts.adjacency(graph.nodes, skipped)[:2]
        for rows, columns, costs in graph.blocks(reach):
            met = members_among(rows) > 0
            sets = *arrays, self.sets[met], self.of_sets[met]
            yield rows, columns, cuts.reduce_block(rows, columns, costs, totals, *sets, *lists)


@dataclass(frozen=True)
class Priced:
    """The outcome of pricing the edges outside the LP."""

    loss: int  # the sum of their negative reduced costs; cuts.SATURATED if that is too large
    edges: Table  # the most promising of them


class AllEdges:
    """Prices the complete graph, without holding all its costs at once."""

    def __init__(self, graph: Graph, keep_going: Callable[[], bool]) -> None:
        self.graph, self.keep_going = graph, keep_going

    def nearest(self, count: int) -> tuple[Table, int]:
        """Each node's cheapest edges, and the lower bound that they give."""
        lists = _CheapestEdges(self.graph.nodes, count, ABSENT)
        radii = np.zeros(0, np.int64)
        if self.graph.has_regions:
            # No node needs an edge that is dearer than several to nodes with near numbers.
            nodes, steps = np.arange(self.graph.nodes)[:, None], np.arange(-count - 2, count + 3)
            radii = np.sort(self.graph.costs(nodes, (nodes + steps) % len(nodes)))[:, count - 1]
        for block in self._checked(
            self.graph.blocks(lambda r: np.maximum(radii, radii[r].max()) + 1)
        ):
            lists.merge(block)
        used = (np.arange(count) < self.graph.free_degree[:, None]) & (lists.partners >= 0)
        costs = self.graph.costs(used.nonzero()[0], lists.partners[used])
        # Breaking ties may have put a slightly dearer edge first.
        return lists.edges(), sum(np.maximum(costs - NOISE, 0).tolist()) // 2

    def price(self, duals: Duals, in_lp: Table) -> Priced:
        lists, loss = _CheapestEdges(self.graph.nodes, NEW_EDGES_A_NODE, -NOISE), 0
        for block in self._checked(duals.reduce_all(self.graph, in_lp, 0)):
            if own := cuts.negative_sum(block[2].ravel()):
                loss += own
                lists.merge(block)
        return Priced(max(loss, cuts.SATURATED), lists.edges())

    def below(self, duals: Duals, in_lp: Table, gap: int, most: int) -> Table | None:
        """The edges outside the LP with a reduced cost below `gap`; None if more than `most`."""
        found, count = [], 0
        for rows, columns, reduced in self._checked(duals.reduce_all(self.graph, in_lp, gap)):
            row, column = (reduced < gap).nonzero()
            found.append(np.stack([rows[row], columns[column]]))
            if (count := count + len(row)) > most:
                return None
        return np.hstack(found)

    def _checked(self, blocks: Iterator[Block]) -> Iterator[Block]:
        for index, block in enumerate(blocks):
            if index and not self.keep_going():
                raise OutOfTimeError
            yield block


class ListedEdges:
    """Prices the few edges outside the LP that a shorter tour could still use."""

    def __init__(self, graph: Graph, edges: Table) -> None:
        self.edges, self.costs = edges, graph.costs(*edges)

    def price(self, duals: Duals, in_lp: Table) -> Priced:
        """The edges that are returned leave the list, so the caller must add them to the LP."""
        reduced = duals.reduce(self.edges, self.costs)
        chosen = np.flatnonzero(reduced < -NOISE)
        chosen = chosen[np.argsort(reduced[chosen], kind="stable")[: duals.pool.nodes]]
        priced = Priced(cuts.negative_sum(reduced), self.edges[:, chosen])
        if len(chosen):
            self.edges = np.ascontiguousarray(np.delete(self.edges, chosen, axis=1))
            self.costs = np.delete(self.costs, chosen)
        return priced


class _CheapestEdges:
    def __init__(self, nodes: int, count: int, below: int) -> None:
        self.costs = np.full((nodes, count), below)
        self.partners = np.full((nodes, count), -1)

    def merge(self, block: Block) -> None:
        cuts.keep_cheapest(*block, self.costs, self.partners)

    def edges(self) -> Table:
        listed = self.partners >= 0
        return distinct(np.stack([listed.nonzero()[0], self.partners[listed]]))


def distinct(edges: Table) -> Table:
    """Each edge once, with its lower node first."""
    keys = np.sort(np.minimum(*edges) << 32 | np.maximum(*edges))
    keys = np.concatenate([keys[:1], keys[1:][keys[1:] != keys[:-1]]])
    return np.stack([keys >> 32, keys & (2**32 - 1)])
