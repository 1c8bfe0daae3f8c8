"""Candidate neighbours from a k-d tree, by the rule of common/neighbours.py."""

import math

from gpuga.cpu.common.neighbours import insert
from gpuga.cpu.common.weights import weight
from gpuga.cpu.host.tree import start_of
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.state.host import AXES, NeighbourLists, Tree, TreeSpace
from gpuga.state.population import Weights, Work
from gpuga.state.struct import F64


@inline
def squared_gap(point: F64, low: F64, high: F64) -> float:
    """To the box between two corners, which may be one point."""
    square = 0.0
    for axis in range(AXES):
        step = max(low[axis] - point[axis], point[axis] - high[axis], 0.0)
        square += step * step
    return square


@inline
def is_blocked(space: TreeSpace, blockers: int, point: F64, low: F64, high: F64) -> bool:
    """Whether all of a box is nearer to one of the blockers than to the point, or is the point."""
    for index in range(blockers):
        step, reach = space.blockers[AXES * index :], 0.0
        for axis in range(AXES):
            corner = low[axis] if step[axis] > 0.0 else high[axis]
            reach += (corner - point[axis] - 0.5 * step[axis]) * step[axis]
        if reach > 0.0:
            return True
    return squared_gap(point, high, low) == 0.0


@inline
def offer(space: TreeSpace, room: int, square: float, place: int) -> None:
    index = room - 1
    while index and space.squares[index - 1] > square:
        space.squares[index], space.places[index] = (
            space.squares[index - 1],
            space.places[index - 1],
        )
        index -= 1
    space.squares[index], space.places[index] = square, place


@compiled
def search(
    tree: Tree, space: TreeSpace, leaf: int, place: int, room: int, blockers: int, skipped: int
) -> None:
    """Improve the `room` nearest places, from the place's leaf upwards.

    With room for one, it looks past the blockers. With more, it skips the places first offered.
    """
    point, first_leaf, nodes = tree.points[AXES * place :], 1 << tree.depth, space.nodes
    for level in range(tree.depth):
        nodes[level] = (first_leaf + leaf >> tree.depth - 1 - level) ^ 1
    nodes[tree.depth], waiting = first_leaf + leaf, tree.depth + 1
    while waiting:
        waiting -= 1
        node = nodes[waiting]
        box = tree.boxes[2 * AXES * node :]
        if squared_gap(point, box, box[AXES:]) >= space.squares[room - 1] or (
            room == 1 and is_blocked(space, blockers, point, box, box[AXES:])
        ):
            continue
        if node < first_leaf:
            left, right = tree.boxes[4 * AXES * node :], tree.boxes[(4 * node + 2) * AXES :]
            nearer = squared_gap(point, right, right[AXES:]) < squared_gap(point, left, left[AXES:])
            nodes[waiting], nodes[waiting + 1] = 2 * node + 1 - nearer, 2 * node + nearer
            waiting += 2
            continue
        index = node - first_leaf
        for other in range(
            start_of(tree, tree.depth, index), start_of(tree, tree.depth, index + 1)
        ):
            there = tree.points[AXES * other :]
            square = squared_gap(point, there, there)
            if square < space.squares[room - 1] and not (
                is_blocked(space, blockers, point, there, there)
                if room == 1
                else skipped <= other <= skipped + room
            ):
                offer(space, room, square, other)


@inline
def key_of(weights: Weights, tree: Tree, place: int, other: int) -> int:
    return weight(weights, tree.cities[place], tree.cities[other]) << 32 | tree.cities[other]


def list_nearest(
    work: Work, weights: Weights, tree: Tree, lists: NeighbourLists, space: TreeSpace
) -> None:
    """The items are leaves. There are at least three cities."""
    room = lists.count
    for leaf in range(work.first, work.last):
        for place in range(start_of(tree, tree.depth, leaf), start_of(tree, tree.depth, leaf + 1)):
            point = tree.points[AXES * place :]
            # Ties go to the places beside this one, so that no city is everyone's.
            skipped = max(0, min(place - room // 2, tree.count - room - 1))
            for index in range(room):
                space.squares[index] = math.inf
            for other in range(skipped, skipped + room + 1):
                if other != place:
                    there = tree.points[AXES * other :]
                    offer(space, room, squared_gap(point, there, there), other)
            count = blockers = tried = 0
            search(tree, space, leaf, place, room, blockers, skipped)
            for index in range(room):
                space.nearest[index] = space.places[index]
            while blockers < room // 2:
                if tried < room:
                    other, tried = space.nearest[tried], tried + 1
                else:
                    space.squares[0] = math.inf
                    search(tree, space, leaf, place, 1, blockers, skipped)
                    if space.squares[0] == math.inf:
                        break
                    other = space.places[0]
                there = tree.points[AXES * other :]
                if not is_blocked(space, blockers, point, there, there):
                    for axis in range(AXES):
                        space.blockers[AXES * blockers + axis] = there[axis] - point[axis]
                    count = insert(space.chosen, count, room, key_of(weights, tree, place, other))
                    blockers += 1
            for index in range(room):
                if count < room:
                    key = key_of(weights, tree, place, space.nearest[index])
                    count = insert(space.chosen, count, room, key)
            first = tree.cities[place] * room
            for index in range(room):
                lists.cities[first + index] = space.chosen[index] & 0xFFFFFFFF
                lists.distances[first + index] = space.chosen[index] >> 32
