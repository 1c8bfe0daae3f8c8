"""Candidate neighbour lists from a k-d tree, launched by gpuga.schemes.host.

The lists follow the rule of `choose_neighbours` in common/neighbours.py, which defines blockers.
"""

import math

from gpuga.cpu.common.neighbours import insert_sorted
from gpuga.cpu.common.weights import weight
from gpuga.cpu.host.tree import start_of
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.state.host import AXES, NeighbourLists, Tree, TreeSpace
from gpuga.state.population import Weights, Work
from gpuga.state.struct import F64


@inline
def box_distance_sq(point: F64, low: F64, high: F64) -> float:
    """Return the squared distance from a point to the box with corners `low` and `high`."""
    square = 0.0
    for axis in range(AXES):
        step = max(low[axis] - point[axis], point[axis] - high[axis], 0.0)
        square += step * step
    return square


@inline
def is_blocked(space: TreeSpace, blockers: int, point: F64, low: F64, high: F64) -> bool:
    """Return whether a whole box is nearer to one blocker than to `point`, or is that point."""
    for index in range(blockers):
        step, reach = space.blockers[AXES * index :], 0.0
        for axis in range(AXES):
            corner = low[axis] if step[axis] > 0.0 else high[axis]
            reach += (corner - point[axis] - 0.5 * step[axis]) * step[axis]
        if reach > 0.0:
            return True
    return box_distance_sq(point, high, low) == 0.0


@inline
def insert_candidate(space: TreeSpace, wanted: int, square: float, point_index: int) -> None:
    """Insert a point into the sorted list of the nearest so far, dropping the farthest."""
    index = wanted - 1
    while index and space.squares[index - 1] > square:
        space.squares[index], space.indices[index] = (
            space.squares[index - 1],
            space.indices[index - 1],
        )
        index -= 1
    space.squares[index], space.indices[index] = square, point_index


@compiled
def search(
    tree: Tree,
    space: TreeSpace,
    leaf: int,
    point_index: int,
    wanted: int,
    blockers: int,
    skipped: int,
) -> None:
    """Search the tree for points nearer than those in `space`, starting at the point's own leaf.

    If `wanted` is 1, blocked points are ignored. Otherwise points `skipped` to `skipped + wanted`
    are ignored, because the caller has already inserted them.
    """
    point, first_leaf, nodes = tree.points[AXES * point_index :], 1 << tree.depth, space.nodes
    for level in range(tree.depth):
        nodes[level] = (first_leaf + leaf >> tree.depth - 1 - level) ^ 1
    nodes[tree.depth], waiting = first_leaf + leaf, tree.depth + 1
    while waiting:
        waiting -= 1
        node = nodes[waiting]
        box = tree.boxes[2 * AXES * node :]
        if box_distance_sq(point, box, box[AXES:]) >= space.squares[wanted - 1] or (
            wanted == 1 and is_blocked(space, blockers, point, box, box[AXES:])
        ):
            continue
        if node < first_leaf:
            left, right = tree.boxes[4 * AXES * node :], tree.boxes[(4 * node + 2) * AXES :]
            nearer = box_distance_sq(point, right, right[AXES:]) < box_distance_sq(
                point, left, left[AXES:]
            )
            nodes[waiting], nodes[waiting + 1] = 2 * node + 1 - nearer, 2 * node + nearer
            waiting += 2
            continue
        index = node - first_leaf
        for other in range(
            start_of(tree, tree.depth, index), start_of(tree, tree.depth, index + 1)
        ):
            there = tree.points[AXES * other :]
            square = box_distance_sq(point, there, there)
            if square < space.squares[wanted - 1] and not (
                is_blocked(space, blockers, point, there, there)
                if wanted == 1
                else skipped <= other <= skipped + wanted
            ):
                insert_candidate(space, wanted, square, other)


@inline
def key_of(weights: Weights, tree: Tree, point_index: int, other: int) -> int:
    """Return `weight << 32 | city`, by which a point's neighbours are sorted."""
    return weight(weights, tree.cities[point_index], tree.cities[other]) << 32 | tree.cities[other]


def list_nearest(
    work: Work, weights: Weights, tree: Tree, lists: NeighbourLists, space: TreeSpace
) -> None:
    """Fill the neighbour lists of the cities in each leaf. Needs at least three cities."""
    wanted = lists.count
    for leaf in range(work.first, work.last):
        for point_index in range(
            start_of(tree, tree.depth, leaf), start_of(tree, tree.depth, leaf + 1)
        ):
            point = tree.points[AXES * point_index :]
            # Start with the points adjacent in tree order. They win ties, so that coincident cities
            # do not all list the same few neighbours.
            skipped = max(0, min(point_index - wanted // 2, tree.count - wanted - 1))
            for index in range(wanted):
                space.squares[index] = math.inf
            for other in range(skipped, skipped + wanted + 1):
                if other != point_index:
                    there = tree.points[AXES * other :]
                    insert_candidate(space, wanted, box_distance_sq(point, there, there), other)
            count = blockers = tried = 0
            search(tree, space, leaf, point_index, wanted, blockers, skipped)
            for index in range(wanted):
                space.nearest[index] = space.indices[index]
            while blockers < wanted // 2:
                if tried < wanted:
                    other, tried = space.nearest[tried], tried + 1
                else:
                    space.squares[0] = math.inf
                    search(tree, space, leaf, point_index, 1, blockers, skipped)
                    if space.squares[0] == math.inf:
                        break
                    other = space.indices[0]
                there = tree.points[AXES * other :]
                if not is_blocked(space, blockers, point, there, there):
                    for axis in range(AXES):
                        space.blockers[AXES * blockers + axis] = there[axis] - point[axis]
                    count = insert_sorted(
                        space.chosen, count, wanted, key_of(weights, tree, point_index, other)
                    )
                    blockers += 1
            for index in range(wanted):
                if count < wanted:
                    key = key_of(weights, tree, point_index, space.nearest[index])
                    count = insert_sorted(space.chosen, count, wanted, key)
            first = tree.cities[point_index] * wanted
            for index in range(wanted):
                lists.cities[first + index] = space.chosen[index] & 0xFFFFFFFF
                lists.distances[first + index] = space.chosen[index] >> 32
