"""The kernel that builds one level of a k-d tree (Bentley, 1975), launched by `build_tree`."""

import math

from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.state.host import AXES, Tree
from gpuga.state.population import Work


@inline
def start_of(tree: Tree, depth: int, index: int) -> int:
    """Return the index of the first point of node `index` at the given depth."""
    return (index * tree.leaves >> depth) * tree.count // tree.leaves


@compiled
def partition(tree: Tree, axis: int, low: int, middle: int, high: int) -> None:
    """Quickselect: reorder points `low` to `high` so that, along the axis, none before `middle` is
    greater than any from `middle` on.
    """
    points, cities, mixed = tree.points, tree.cities, low + high
    while low < high:
        # Use a pseudo-random pivot, because sorted and periodic inputs are common.
        mixed = (mixed * 48271 + 1) % 0x7FFFFFFF
        pivot, left, right = points[AXES * (low + mixed % (high - low + 1)) + axis], low, high
        while left <= right:
            while points[AXES * left + axis] < pivot:
                left += 1
            while points[AXES * right + axis] > pivot:
                right -= 1
            if left <= right:
                one, other = points[AXES * left :], points[AXES * right :]
                for each in range(AXES):
                    one[each], other[each] = other[each], one[each]
                cities[left], cities[right] = cities[right], cities[left]
                left, right = left + 1, right - 1
        low, high = left if right < middle else low, right if middle < left else high


def split_nodes(work: Work, tree: Tree) -> None:
    """Compute each node's bounding box, and split its points along the widest axis."""
    for index in range(work.first, work.last):
        low, high = start_of(tree, tree.depth, index), start_of(tree, tree.depth, index + 1)
        box, widest = tree.boxes[2 * AXES * ((1 << tree.depth) + index) :], 0
        for axis in range(AXES):
            least, most = math.inf, -math.inf
            for point_index in range(low, high):
                least = min(least, tree.points[AXES * point_index + axis])
                most = max(most, tree.points[AXES * point_index + axis])
            box[axis], box[AXES + axis] = least, most
            widest = axis if most - least > box[AXES + widest] - box[widest] else widest
        middle = start_of(tree, tree.depth + 1, 2 * index + 1)
        if low < middle < high:
            partition(tree, widest, low, middle, high - 1)
