"""The pool of cutting planes, and the compiled loops that evaluate cuts on edges.

A cut is a list of node sets. Every tour crosses the borders of those sets at least `demand` times
in all: twice for the one set of a subtour cut, and 3k + 1 times for a comb's handle and k teeth.
`relaxation`, `pricing` and `branch_and_cut` use this module. Edges have the shape (2, edges).
"""

from __future__ import annotations

import numpy as np

from gpuga.bounds.compiling import compiled
from gpuga.bounds.graph import ABSENT, Flags, Table
from gpuga.bounds.separation import Cuts
from gpuga.problem.arrays import Indices
from gpuga.problem.metrics import Floats

# A sum of negative reduced costs stops here, before it overflows.
SATURATED = -(2**62)


class CutPool:
    """Every cut that has been in the LP, as flat arrays. A cut is known by its index."""

    def __init__(self, nodes: int) -> None:
        self.nodes = nodes
        self.members = np.zeros(0, np.int64)
        self.first_member = np.zeros(1, np.int64)  # of each set
        self.first_set = np.zeros(1, np.int64)  # of each cut
        self.demands = np.zeros(0, np.int64)
        self._index: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self.demands)

    def add(self, cuts: Cuts) -> Indices:
        """Store the cuts that are new, and return the distinct indices of all of them."""
        members, first_member, first_set = cuts
        # Two cuts with one hash would only make the pool miss the second.
        positions = dict(zip(hashes(*cuts).tolist(), range(len(first_set)), strict=False))
        fresh = [key for key in positions if key not in self._index]
        if fresh:
            self._index.update(zip(fresh, range(len(self), len(self) + len(fresh)), strict=True))
            sets, of_set = concatenated_ranges(first_set, np.array([positions[k] for k in fresh]))
            entries, of_entry = concatenated_ranges(first_member, sets)
            counts, sizes = np.bincount(of_set), np.bincount(of_entry)
            self.members = np.append(self.members, members[entries])
            self.first_member = np.append(self.first_member, self.first_member[-1] + sizes.cumsum())
            self.first_set = np.append(self.first_set, self.first_set[-1] + counts.cumsum())
            # A comb with k teeth has k + 1 sets.
            self.demands = np.append(self.demands, np.where(counts == 1, 2, 3 * counts - 2))
        return np.array([self._index[key] for key in positions], np.int64)

    def sets_of(self, cuts: Indices) -> tuple[Indices, Indices]:
        """The sets of these cuts, and for each set the position of its cut in `cuts`."""
        return concatenated_ranges(self.first_set, cuts)

    def members_of(self, sets: Indices) -> tuple[Indices, Indices]:
        """The members of these sets, and for each member the position of its set in `sets`."""
        entries, owners = concatenated_ranges(self.first_member, sets)
        return self.members[entries], owners

    def violations(self, cuts: Indices, edges: Table, values: Floats) -> Floats:
        """How far the edges' values fall short of each cut's demand."""
        sets, owners = self.sets_of(cuts)
        sums = border_sums(self.nodes, edges, values, self.members, self.first_member, sets)
        return self.demands[cuts].astype(np.float64) - np.bincount(owners, sums, len(cuts))


@compiled
def mixed(value: int) -> int:
    """SplitMix64's finaliser."""
    bits = np.uint64(value) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return int(np.int64((bits ^ bits >> np.uint64(31)) >> np.uint64(1)))


@compiled
def hashes(members: Indices, first_member: Indices, first_set: Indices) -> Indices:
    """A hash of each cut that ignores the order of its sets."""
    found = np.zeros(len(first_set) - 1, np.int64)
    for cut in range(len(found)):
        for index in range(first_set[cut], first_set[cut + 1]):
            of_set = 0
            for node in members[first_member[index] : first_member[index + 1]]:
                of_set ^= mixed(node)
            found[cut] ^= mixed(of_set)
    return found


@compiled
def concatenated_ranges(starts: Indices, chosen: Indices) -> tuple[Indices, Indices]:
    """range(starts[i], starts[i + 1]) for each chosen i, and which choice each entry came from."""
    total = 0
    for index in chosen:
        total += starts[index + 1] - starts[index]
    entries, owners = np.empty(total, np.int64), np.empty(total, np.int64)
    total = 0
    for owner, index in enumerate(chosen):
        for entry in range(starts[index], starts[index + 1]):
            entries[total], owners[total] = entry, owner
            total += 1
    return entries, owners


@compiled
def adjacency(nodes: int, edges: Table) -> tuple[Indices, Indices, Indices]:
    """Each node's first entry, then the neighbour and the edge of every entry."""
    starts = np.zeros(nodes + 2, np.int64)
    for node in edges.ravel():
        starts[node + 2] += 1
    for index in range(nodes):
        starts[index + 2] += starts[index + 1]
    neighbours, incident = np.empty(edges.size, np.int64), np.empty(edges.size, np.int64)
    for edge in range(edges.shape[1]):
        for side in range(2):
            entry = starts[edges[side, edge] + 1]
            starts[edges[side, edge] + 1] += 1
            neighbours[entry], incident[entry] = edges[1 - side, edge], edge
    return starts, neighbours, incident


@compiled
def border_sums(
    nodes: int, edges: Table, values: Floats, members: Indices, first_member: Indices, sets: Indices
) -> Floats:
    """For each set, the sum of the values of the edges that leave it."""
    starts, neighbours, incident = adjacency(nodes, edges)
    marks, sums = np.zeros(nodes, np.int64), np.zeros(len(sets), np.float64)
    for position, index in enumerate(sets):
        own = members[first_member[index] : first_member[index + 1]]
        for node in own:
            marks[node] = position + 1
        for node in own:
            for entry in range(starts[node], starts[node + 1]):
                if marks[neighbours[entry]] != position + 1:
                    sums[position] += values[incident[entry]]
    return sums


@compiled
def subtract_on_borders(
    nodes: int,
    edges: Table,
    costs: Indices,
    members: Indices,
    first_member: Indices,
    sets: Indices,
    duals: Indices,
) -> None:
    """Subtract each set's dual value from the costs of the edges that leave it."""
    starts, neighbours, incident = adjacency(nodes, edges)
    marks = np.zeros(nodes, np.int64)
    for position, index in enumerate(sets):
        own = members[first_member[index] : first_member[index + 1]]
        for node in own:
            marks[node] = position + 1
        for node in own:
            for entry in range(starts[node], starts[node + 1]):
                if marks[neighbours[entry]] != position + 1:
                    costs[incident[entry]] -= duals[position]


@compiled
def row_entries(
    nodes: int,
    edges: Table,
    members: Indices,
    first_member: Indices,
    sets: Indices,
    rows: Indices,
    inner: Flags,
) -> tuple[Indices, Indices, Indices]:
    """The row, the edge and the coefficient of each entry of some cuts, in order of rows.

    `rows` gives each set's row. A set counts the edges that leave it, or, if it is `inner`, -2 for
    each edge within it: with two edges at every node, the two differ by twice the set's size.
    """
    starts, neighbours, incident = adjacency(nodes, edges)
    room = 0
    for index in sets:
        for node in members[first_member[index] : first_member[index + 1]]:
            room += starts[node + 1] - starts[node]
    found = np.empty((3, room), np.int64)
    marks, entry_of = np.zeros(nodes, np.int64), np.zeros(edges.shape[1], np.int64)
    count = 0
    for position, index in enumerate(sets):
        own = members[first_member[index] : first_member[index + 1]]
        for node in own:
            marks[node] = position + 1
        for node in own:
            for entry in range(starts[node], starts[node + 1]):
                within = marks[neighbours[entry]] == position + 1
                if within != inner[position]:
                    continue
                edge, row = incident[entry], rows[position]
                last = entry_of[edge]
                if last >= count or found[0, last] != row or found[1, last] != edge:
                    found[0, count], found[1, count], found[2, count] = row, edge, 0
                    entry_of[edge] = count
                    count += 1
                found[2, entry_of[edge]] += -1 if within else 1  # an inner edge is met twice
    return found[0, :count], found[1, :count], found[2, :count]


@compiled
def reduce_block(
    rows: Indices,
    columns: Indices,
    costs: Table,
    totals: Indices,
    members: Indices,
    first_member: Indices,
    sets: Indices,
    duals: Indices,
    starts: Indices,
    neighbours: Indices,
) -> Table:
    """The reduced costs from `rows` to `columns`, with ABSENT for edges of the adjacency lists.

    `rows` and the members of each set must be in ascending order.

    A node's total is its own dual value plus those of its sets. A set that holds both ends of an
    edge is in both totals but is not crossed, so its value is added back twice.
    """
    reduced = np.empty(costs.shape, np.int64)
    shared, skipped = np.zeros(len(totals), np.int64), np.zeros(len(totals), np.int64)
    passed, holds = np.zeros(len(sets), np.int64), np.zeros(len(sets), np.bool_)
    for row, node in enumerate(rows):
        for position, index in enumerate(sets):
            first, stop = first_member[index], first_member[index + 1]
            entry = first + passed[position]
            while entry < stop and members[entry] < node:
                entry += 1
            passed[position] = entry - first
            if (entry < stop and members[entry] == node) != holds[position]:
                holds[position] = not holds[position]
                change = 2 * duals[position] if holds[position] else -2 * duals[position]
                for member in members[first:stop]:
                    shared[member] += change
        for entry in range(starts[node], starts[node + 1]):
            skipped[neighbours[entry]] = row + 1
        for column, other in enumerate(columns):
            cost = costs[row, column]
            if cost == ABSENT or skipped[other] == row + 1:
                reduced[row, column] = ABSENT
            else:
                reduced[row, column] = cost - totals[node] - totals[other] + shared[other]
    return reduced


@compiled
def add_to_members(
    totals: Indices, members: Indices, first_member: Indices, sets: Indices, values: Indices
) -> None:
    for position, index in enumerate(sets):
        for node in members[first_member[index] : first_member[index + 1]]:
            totals[node] += values[position]


@compiled
def keep_cheapest(
    rows: Indices, columns: Indices, costs: Table, cheapest: Table, partners: Table
) -> None:
    """Merge a block into each node's ascending list of cheapest edges."""
    last = cheapest.shape[1] - 1
    for row, first in enumerate(rows):
        for column, second in enumerate(columns):
            # A hash breaks ties, or else all nodes would list the same few partners.
            key = costs[row, column] + (((first + 1) * (second + 7) * 2654435761 >> 12) & 255)
            for node, other in ((first, second), (second, first)):
                if key < cheapest[node, last]:
                    rank = last
                    while rank and cheapest[node, rank - 1] > key:
                        cheapest[node, rank] = cheapest[node, rank - 1]
                        partners[node, rank] = partners[node, rank - 1]
                        rank -= 1
                    cheapest[node, rank], partners[node, rank] = key, other


@compiled
def negative_sum(values: Indices) -> int:
    """The sum of the negative values, or SATURATED if it is no greater than that."""
    total = 0
    for value in values:
        if value < 0:
            total = max(total + value, SATURATED)
    return total
