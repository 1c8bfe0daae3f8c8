"""Candidate neighbour lists from a k-d tree, launched by gpuga.schemes.host.

The lists follow the rule of `choose_neighbours` in common/neighbours.py, which defines blockers.
"""

import math

from gpuga.cpu.common.weights import weight
from gpuga.cpu.runtime.compiler import inline
from gpuga.state.host import AXES, NeighbourLists, Tree, TreeSpace
from gpuga.state.population import Weights, Work
from gpuga.state.struct import F64, I64

# Coordinates are passed as a tuple, which the compiler keeps in registers.
Point = tuple[float, float, float]
# Safety factors against rounding errors in `unblocked_radius_sq`.
LEAST_SINE, RADIUS_MARGIN = 1e-6, 1.001


@inline
def leaf_start(tree: Tree, leaf: int) -> int:
    """Return the index of a leaf's first point: `start_of` without its division."""
    return leaf * tree.count >> tree.depth


@inline
def point_at(tree: Tree, point_index: int) -> Point:
    coordinates = tree.points[AXES * point_index :]
    return coordinates[0], coordinates[1], coordinates[2]


@inline
def distance_sq(point: Point, there: F64) -> float:
    x, y, z = there[0] - point[0], there[1] - point[1], there[2] - point[2]
    return x * x + y * y + z * z


@inline
def box_distance_sq(point: Point, low: F64, high: F64) -> float:
    """Return the squared distance from a point to the box with corners `low` and `high`."""
    x = min(max(point[0], low[0]), high[0]) - point[0]
    y = min(max(point[1], low[1]), high[1]) - point[1]
    z = min(max(point[2], low[2]), high[2]) - point[2]
    return x * x + y * y + z * z


@inline
def holds_ball(point: Point, square: float, box: F64, is_flat: bool) -> bool:
    """Return whether no point outside a box is nearer to `point` than the root of `square`."""
    clearance = min(
        point[0] - box[0], box[AXES] - point[0], point[1] - box[1], box[AXES + 1] - point[1]
    )
    if not is_flat:
        clearance = min(clearance, point[2] - box[2], box[AXES + 2] - point[2])
    return clearance * clearance >= square


@inline
def is_blocked(space: TreeSpace, blockers: int, point: Point, low: F64, high: F64) -> bool:
    """Return whether a whole box is nearer to one blocker than to `point`, or is that point."""
    below = low[0] - point[0], low[1] - point[1], low[2] - point[2]
    above = high[0] - point[0], high[1] - point[1], high[2] - point[2]
    blocked = (distance_sq(point, low) == 0.0) & (distance_sq(point, high) == 0.0)
    for index in range(blockers):
        step = space.blockers[AXES * index :]
        x = ((below[0] if step[0] > 0.0 else above[0]) - 0.5 * step[0]) * step[0]
        y = ((below[1] if step[1] > 0.0 else above[1]) - 0.5 * step[1]) * step[1]
        z = ((below[2] if step[2] > 0.0 else above[2]) - 0.5 * step[2]) * step[2]
        blocked |= x + y + z > 0.0
    return blocked


@inline
def unblocked_radius_sq(space: TreeSpace, blockers: int) -> float:
    """In the plane, return a bound on the squared distance of any point that is not blocked.

    Such points lie in the polygon between the perpendicular bisectors of the edges to the blockers.
    Each side is followed anticlockwise to its corner. A side with no corner gives infinity.
    """
    radius_sq = 0.0 if blockers else math.inf
    for side in range(blockers):
        x, y, along = space.blockers[AXES * side], space.blockers[AXES * side + 1], math.inf
        for other in range(blockers):
            u, v = space.blockers[AXES * other], space.blockers[AXES * other + 1]
            dot, cross = x * u + y * v, x * v - y * u
            crosses = cross > LEAST_SINE * abs(dot)
            crossing = (u * u + v * v - dot) / (2.0 * cross if crosses else 1.0)
            along = min(along, crossing if crosses else math.inf)
        radius_sq = max(radius_sq, (x * x + y * y) * (0.25 + along * along))
    return radius_sq * RADIUS_MARGIN


@inline
def insert_candidate(space: TreeSpace, wanted: int, square: float, point_index: int) -> None:
    """Insert a point into the sorted list of the nearest so far, dropping the farthest."""
    squares, indices, index = space.squares, space.indices, wanted - 1
    while index and squares[index - 1] > square:
        squares[index], indices[index] = squares[index - 1], indices[index - 1]
        index -= 1
    squares[index], indices[index] = square, point_index


@inline
def search(
    tree: Tree,
    space: TreeSpace,
    leaf: int,
    point_index: int,
    wanted: int,
    blockers: int,
    skipped: int,
) -> None:
    """Search the tree for points nearer than those in `space`, from the point's own leaf upwards.

    If `wanted` is 1, blocked points are ignored. Otherwise points `skipped` to `skipped + wanted`
    are ignored, because the caller has already inserted them.
    """
    point, first_leaf, nodes = point_at(tree, point_index), 1 << tree.depth, space.nodes
    boxes, is_flat = tree.boxes, is_in_plane(tree)
    searched = nodes[0] = first_leaf + leaf  # the subtree that is complete once none is waiting
    waiting, farthest = 1, space.squares[wanted - 1]
    while True:
        if waiting:
            waiting -= 1
            node = nodes[waiting]
        elif searched == 1 or holds_ball(point, farthest, boxes[2 * AXES * searched :], is_flat):
            return
        else:
            node, searched = searched ^ 1, searched >> 1
        box = boxes[2 * AXES * node :]
        if box_distance_sq(point, box, box[AXES:]) >= farthest or (
            wanted == 1 and is_blocked(space, blockers, point, box, box[AXES:])
        ):
            continue
        if node < first_leaf:
            left, right = boxes[4 * AXES * node :], boxes[(4 * node + 2) * AXES :]
            nearer = box_distance_sq(point, right, right[AXES:]) < box_distance_sq(
                point, left, left[AXES:]
            )
            nodes[waiting], nodes[waiting + 1] = 2 * node + 1 - nearer, 2 * node + nearer
            waiting += 2
            continue
        index = node - first_leaf
        for other in range(leaf_start(tree, index), leaf_start(tree, index + 1)):
            there = tree.points[AXES * other :]
            square = distance_sq(point, there)
            if wanted == 1:
                is_ignored = is_blocked(space, blockers, point, there, there)
            else:
                is_ignored = (skipped <= other) & (other <= skipped + wanted)
            if (square < farthest) & (not is_ignored):  # one branch is predicted better than two
                insert_candidate(space, wanted, square, other)
                farthest = space.squares[wanted - 1]


@inline
def is_in_plane(tree: Tree) -> bool:
    """Return whether all the points have the same third coordinate."""
    root = tree.boxes[2 * AXES :]
    return root[2] == root[AXES + 2]


@inline
def key_of(weights: Weights, tree: Tree, point_index: int, other: int) -> int:
    """Return `weight << 32 | city`, by which a point's neighbours are sorted."""
    return weight(weights, tree.cities[point_index], tree.cities[other]) << 32 | tree.cities[other]


@inline
def find_nearest(tree: Tree, space: TreeSpace, leaf: int, point_index: int, wanted: int) -> None:
    """Put the nearest points into `space.nearest`, and their distances into `space.squares`."""
    # Start with the points adjacent in tree order. They win ties, so that coincident cities do not
    # all list the same few neighbours.
    skipped = max(0, min(point_index - wanted // 2, tree.count - wanted - 1))
    point = point_at(tree, point_index)
    for count in range(wanted):
        other = skipped + count + (skipped + count >= point_index)
        insert_candidate(space, count + 1, distance_sq(point, tree.points[AXES * other :]), other)
    search(tree, space, leaf, point_index, wanted, 0, skipped)
    for index in range(wanted):
        space.nearest[index] = space.indices[index]


@inline
def add_if_unblocked(space: TreeSpace, blockers: int, point: Point, there: F64) -> int:
    """Return 1 if the point `there` is not blocked, and so becomes the next blocker, or else 0."""
    step = space.blockers[AXES * blockers :]
    step[0], step[1], step[2] = there[0] - point[0], there[1] - point[1], there[2] - point[2]
    return 1 - is_blocked(space, blockers, point, there, there)


@inline
def insert_key(keys: I64, count: int, key: int) -> None:
    """Insert a key among `count` sorted keys."""
    while count and keys[count - 1] > key:
        keys[count] = keys[count - 1]
        count -= 1
    keys[count] = key


def list_nearest(
    work: Work, weights: Weights, tree: Tree, lists: NeighbourLists, space: TreeSpace
) -> None:
    """Fill the neighbour lists of the cities in each leaf.

    The tree must have at least three cities, and a power of two leaves.
    """
    wanted, most_blockers = lists.count, lists.count // 2
    for leaf in range(work.first, work.last):
        for point_index in range(leaf_start(tree, leaf), leaf_start(tree, leaf + 1)):
            point = point_at(tree, point_index)
            find_nearest(tree, space, leaf, point_index, wanted)
            listed_sq = space.squares[wanted - 1]
            blockers = is_blocker = 0  # `is_blocker` has a bit for each of the nearest points
            for index in range(wanted):
                if blockers < most_blockers:
                    there = tree.points[AXES * space.nearest[index] :]
                    added = add_if_unblocked(space, blockers, point, there)
                    blockers, is_blocker = blockers + added, is_blocker | added << index
            near_blockers = blockers
            while blockers < most_blockers:
                bound = unblocked_radius_sq(space, blockers) if is_in_plane(tree) else math.inf
                space.squares[0] = bound
                if bound >= listed_sq:  # otherwise every unblocked point was among the nearest
                    search(tree, space, leaf, point_index, 1, blockers, 0)
                if space.squares[0] == bound:
                    break
                space.distant[blockers - near_blockers] = other = space.indices[0]
                blockers += add_if_unblocked(space, blockers, point, tree.points[AXES * other :])
            # The list has all the blockers, and as many of the other nearest points as fit.
            count, room = 0, wanted - blockers
            for index in range(wanted + blockers - near_blockers):
                if index < wanted:
                    other = space.nearest[index]
                    is_filler = ~is_blocker >> index & 1
                    room -= is_filler
                    if is_filler & (room < 0):
                        continue
                else:
                    other = space.distant[index - wanted]
                insert_key(space.chosen, count, key_of(weights, tree, point_index, other))
                count += 1
            first = tree.cities[point_index] * wanted
            for index in range(wanted):
                lists.cities[first + index] = space.chosen[index] & 0xFFFFFFFF
                lists.distances[first + index] = space.chosen[index] >> 32
