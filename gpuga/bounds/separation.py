"""Finds subtour and comb inequalities that an LP solution violates, for `branch_and_cut`.

Each cut is valid for all tours by its form alone, so rounding here can only miss a cut. Both
searches shrink the support graph, which is the edges that have a value, into groups of nodes.
"""

from __future__ import annotations

import numpy as np

from gpuga.bounds.compiling import compiled
from gpuga.bounds.graph import Flags, Table
from gpuga.problem.arrays import Indices
from gpuga.problem.metrics import Floats

# Three arrays: the members of all sets, each set in ascending order; the index of each set's first
# member; and the index of each cut's first set.
Cuts = tuple[Indices, Indices, Indices]

EPSILON = 1e-6
LEAST_SUBTOUR_VIOLATION = 1e-4
LEAST_COMB_VIOLATION = 0.02


@compiled
def root_of(parents: Indices, node: int) -> int:
    """The root in a union-find forest, whose paths it halves."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@compiled
def contract(
    group_of: Indices, groups: int, edges: Table, values: Floats, chosen: Flags
) -> tuple[int, Table, Floats]:
    """Merge the ends of the chosen edges. Update `group_of`, and return the smaller graph."""
    parents, labels = np.arange(groups), np.arange(groups)
    for edge in range(len(values)):
        if chosen[edge]:
            first, second = root_of(parents, edges[edge, 0]), root_of(parents, edges[edge, 1])
            parents[max(first, second)] = min(first, second)
    left = 0
    for group in range(groups):
        if parents[group] == group:
            labels[group], left = left, left + 1
        else:
            labels[group] = labels[parents[group]]
    for node in range(len(group_of)):
        group_of[node] = labels[group_of[node]]
    # Parallel edges are found through a linked list of the edges at each lower end.
    heads, links = np.full(left, -1), np.full(len(values), -1)
    merged, sums = np.empty(edges.shape, np.int64), np.zeros(len(values))
    count = 0
    for edge in range(len(values)):
        first, second = labels[edges[edge, 0]], labels[edges[edge, 1]]
        low, high = min(first, second), max(first, second)
        if low != high:
            twin = heads[low]
            while twin >= 0 and merged[twin, 1] != high:
                twin = links[twin]
            if twin < 0:
                twin, count = count, count + 1
                merged[twin, 0], merged[twin, 1] = low, high
                links[twin], heads[low] = heads[low], twin
            sums[twin] += values[edge]
    return left, merged[:count], sums[:count]


@compiled
def flow_network(groups: int, edges: Table, capacities: Floats) -> tuple[Table, Floats]:
    """Linked lists of arcs, with scratch space for `minimum_cut`; and the room left on each arc.

    Arc 2e + side leads to edges[e, side], so arc ^ 1 is its reverse.
    """
    network = np.empty((7, max(groups + 1, edges.size)), np.int64)
    heads, links, targets = network[0], network[1], network[2]
    network[:] = -1
    room = np.zeros(edges.size)
    for arc in range(edges.size):
        edge, side = arc // 2, arc % 2
        if capacities[edge] > EPSILON:
            origin = edges[edge, 1 - side]
            targets[arc], room[arc] = edges[edge, side], capacities[edge]
            links[arc], heads[origin] = heads[origin], arc
    return network, room


@compiled
def minimum_cut(
    network: Table, room: Floats, source: int, first_sink: int, last_sink: int, enough: float
) -> tuple[float, Indices]:
    """The maximum flow to a range of sinks, and the source's side unless the flow is `enough`."""
    heads, links, targets = network[0], network[1], network[2]
    queue, arrival, is_used, used = network[3], network[4], network[5], network[6]
    flow, reached, used_count = 0.0, 1, 0
    while flow < enough:
        queue[0], arrival[source] = source, 0
        head, reached, sink = 0, 1, -1
        while head < reached and sink < 0:
            arc = heads[queue[head]]
            head += 1
            while arc >= 0:
                node = targets[arc]
                if arrival[node] < 0 and room[arc] > 1e-9:
                    arrival[node], queue[reached] = arc, node
                    reached += 1
                    if node >= first_sink and node <= last_sink:
                        sink = node
                arc = links[arc]
        if sink >= 0:
            node, extra = sink, np.inf
            while node != source:
                node, extra = targets[arrival[node] ^ 1], min(extra, room[arrival[node]])
            node, flow = sink, flow + extra
            while node != source:
                arc = arrival[node]
                room[arc] -= extra
                room[arc ^ 1] += extra
                if is_used[arc] < 0:
                    is_used[arc], used[used_count] = 1, arc
                    used_count += 1
                node = targets[arc ^ 1]
        for index in range(reached):
            arrival[queue[index]] = -1
        if sink < 0:
            break
    for index in range(used_count):  # leave the network without flow
        arc = used[index]
        is_used[arc] = -1
        room[arc] = room[arc ^ 1] = (room[arc] + room[arc ^ 1]) / 2
    return flow, queue[:reached]


@compiled
def nodes_of(group_of: Indices, groups: int, chosen: Indices) -> Indices:
    """The nodes of the chosen groups or all the others, whichever are fewer: the border is one."""
    is_chosen = np.zeros(groups, np.bool_)
    for group in chosen:
        is_chosen[group] = True
    count = 0
    for group in group_of:
        count += is_chosen[group]
    wanted = 2 * count <= len(group_of)
    members = np.full(count if wanted else len(group_of) - count, 0)
    count = 0
    for node in range(len(group_of)):
        if is_chosen[group_of[node]] == wanted:
            members[count] = node
            count += 1
    return members


@compiled
def flattened(sets: list[Indices]) -> tuple[Indices, Indices]:
    starts = np.full(len(sets) + 1, 0)
    for index in range(len(sets)):
        starts[index + 1] = starts[index] + len(sets[index])
    members = np.full(starts[-1], 0)
    for index in range(len(sets)):
        for rank in range(len(sets[index])):
            members[starts[index] + rank] = sets[index][rank]
    return members, starts


@compiled
def find_subtours(nodes: int, edges: Table, values: Floats) -> Cuts:
    """Violated subtour cuts; at least one if there is any. `edges` has a row for each edge.

    Shrinking an edge of value 1 keeps some violated cut (Padberg and Rinaldi, 1990). In what is
    left, each group is cut off from all earlier groups, which finds the minimum cut.
    """
    group_of, groups = np.arange(nodes), nodes
    sets = [group_of for _ in range(0)]
    while groups > 2:
        for edge in range(len(values)):
            if values[edge] > 1 + LEAST_SUBTOUR_VIOLATION:
                sets.append(nodes_of(group_of, groups, edges[edge]))
        before = groups
        groups, edges, values = contract(group_of, groups, edges, values, values > 1 - EPSILON)
        if groups in (1, before):
            break
        degrees = np.zeros(groups)
        for edge in range(len(values)):
            degrees[edges[edge, 0]] += values[edge]
            degrees[edges[edge, 1]] += values[edge]
        for group in range(groups):
            if degrees[group] < 2 - LEAST_SUBTOUR_VIOLATION:
                sets.append(nodes_of(group_of, groups, np.full(1, group)))
    network, room = flow_network(groups, edges, values)
    for group in range(1, groups):
        flow, side = minimum_cut(network, room, group, 0, group - 1, 2 - LEAST_SUBTOUR_VIOLATION)
        if flow < 2 - LEAST_SUBTOUR_VIOLATION:
            sets.append(nodes_of(group_of, groups, side))
    members, starts = flattened(sets)
    return members, starts, np.arange(len(sets) + 1)


@compiled
def gomory_hu(groups: int, edges: Table, capacities: Floats) -> tuple[Floats, Table]:
    """A tree of minimum cuts (Gusfield, 1990): the capacity of each group's cut, and the tree.

    The tree's rows are the groups in depth-first order, then each group's first and stop index in
    that order: its cut. The root is an extra group without edges, so each component is a cut too.
    """
    network, room = flow_network(groups, edges, capacities)
    parents, flows = np.full(groups + 1, groups), np.zeros(groups + 1)
    for source in range(groups):
        sink = parents[source]
        flows[source], side = minimum_cut(network, room, source, sink, sink, np.inf)
        swaps = False
        for group in side:
            swaps |= group == parents[sink]
            if group != source and parents[group] == sink:
                parents[group] = source
        if swaps:
            parents[source], parents[sink] = parents[sink], source
            flows[source], flows[sink] = flows[sink], flows[source]
    children, siblings = np.full(groups + 1, -1), np.full(groups + 1, -1)
    for group in range(groups):
        siblings[group], children[parents[group]] = children[parents[group]], group
    tree = np.empty((3, groups), np.int64)
    group, count = groups, 0
    while group != groups or children[group] >= 0:
        child = children[group]
        if child >= 0:
            children[group], tree[0, count], tree[1, child] = siblings[child], child, count
            group, count = child, count + 1
        else:
            tree[2, group] = count
            group = parents[group]
    return flows, tree


@compiled
def best_teeth(
    edges: Table, values: Floats, ranks: Indices, first: int, stop: int
) -> tuple[float, list[int]]:
    """An odd number of the edges that leave a handle, and what making it odd costs in violation.

    The teeth are the edges above 0.5. If their number is even, the nearest to 0.5 joins or leaves.
    """
    teeth, price, nearest = [first for _ in range(0)], np.inf, -1
    for edge in range(len(values)):
        one, other = ranks[edges[edge, 0]], ranks[edges[edge, 1]]
        if ((first <= one) & (one < stop)) != ((first <= other) & (other < stop)):
            if values[edge] > 0.5:
                teeth.append(edge)
            if abs(1 - 2 * values[edge]) < price:
                price, nearest = abs(1 - 2 * values[edge]), edge
    if len(teeth) % 2:
        return 0.0, teeth
    if nearest >= 0 and values[nearest] <= 0.5:
        teeth.append(nearest)
        return price, teeth
    return price, [edge for edge in teeth if edge != nearest]


@compiled
def find_combs(nodes: int, edges: Table, values: Floats, state: int, most: int) -> Cuts:
    """Violated combs: the blossoms of the support graph as random edges of value 1 are shrunk.

    A blossom is a handle and an odd number of edges that leave it, its teeth. The handles to try
    are the cuts of a Gomory-Hu tree (Letchford, Reinelt and Theis, 2008). After shrinking, a tooth
    is two groups, one on each side of the handle's border. A tour crosses that tooth's border at
    least 4 times, or else twice and the handle's border within the tooth. That makes 3 crossings
    for each tooth, and one more in all, because every border is crossed an even number of times.
    """
    group_of, groups = np.arange(nodes), nodes
    # Two teeth must never be the same edge, so merge any that are listed twice.
    groups, edges, values = contract(group_of, groups, edges, values, values < 0)
    sets, first_sets = [group_of for _ in range(0)], [0]
    while groups >= 6 and len(first_sets) <= most:
        flows, tree = gomory_hu(groups, edges, np.minimum(values, 1 - values))
        for group in range(groups):
            first, stop = tree[1, group], tree[2, group]
            if flows[group] < 1 - LEAST_COMB_VIOLATION and stop - first >= 3:
                price, teeth = best_teeth(edges, values, tree[1], first, stop)
                if flows[group] + price < 1 - LEAST_COMB_VIOLATION and len(teeth) >= 3:
                    sets.append(nodes_of(group_of, groups, tree[0, first:stop]))
                    for tooth in teeth:
                        sets.append(nodes_of(group_of, groups, edges[tooth]))
                    first_sets.append(len(sets))
        chosen = values > 1 - EPSILON
        if not chosen.any():
            break
        for edge in range(len(values)):
            state = state * 48271 % 2147483647  # Park and Miller's generator
            chosen[edge] &= state & 1024 > 0
        groups, edges, values = contract(group_of, groups, edges, values, chosen)
    members, starts = flattened(sets)
    return members, starts, np.array(first_sets)
