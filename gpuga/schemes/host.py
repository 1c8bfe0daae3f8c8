"""k-d trees and neighbour lists for problems too large for a distance matrix.

The kernels run on the CPU whichever device does the search. gpuga.cells and gpuga.search call this.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gpuga.clock import Clock
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.state.host import AXES, NeighbourLists, Tree, TreeSpace
from gpuga.state.plan import Device, KeepGoing, Launch, Workspace, launch
from gpuga.state.population import IDLE, RUNNING, SPATIAL, Runs, Weights
from gpuga.state.struct import F64
from gpuga.weights.problem_batch import ProblemBatch, join

# Candidate neighbours per city in a symmetric problem.
NEIGHBOURS = 10
LEAF_CITIES = 12
# Leaves processed between checks for a time limit or an interruption.
LEAVES_PER_SLICE = 4096
COST_PER_CITY = 100


@dataclass(frozen=True)
class Host:
    """Runs host kernels on a CPU device, without counting compilation on the clock."""

    device: CpuDevice
    clock: Clock

    def run(self, launches: Sequence[Launch], cities: int, chosen: ArrayLike = (True,)) -> None:
        """Run the launches once for each run that `chosen` marks.

        `cities` is the size of the work, which guides threading.
        """
        with self.clock.paused():
            self.device.load(launches)
        status = np.where(chosen, RUNNING, IDLE)
        runs = Runs(np.zeros_like(status), np.zeros_like(status), status)
        self.device.prepare(launches, runs, cities * COST_PER_CITY).run()


@contextmanager
def open_host(device: Device | None, clock: Clock) -> Iterator[Host]:
    """Yield a Host on `device` if that is a CPU, or else on a temporary CPU device."""
    if isinstance(device, CpuDevice):
        yield Host(device, clock)
        return
    with closing(CpuDevice()) as cpu:
        yield Host(cpu, clock)


def point_weights(rule: int, points: F64, dummies: int = 0) -> Weights:
    """Return the Weights of a symmetric problem given by coordinates, with no fixed edges."""
    table, narrow = np.zeros(1, np.int32), np.zeros(1, np.uint16)
    real_cities = len(points)
    return Weights(real_cities + dummies, rule, 1, real_cities, 0, table, narrow, points, narrow)


def build_tree(host: Host, points: F64, leaves: int) -> Tree:
    """Build a k-d tree that divides the points evenly among `leaves` leaves."""
    count, depth = len(points), (leaves - 1).bit_length()
    padded = np.zeros((count, AXES))
    padded[:, : points.shape[1]] = points
    boxes = np.empty((2 << depth, 2, AXES))
    tree = Tree(count, leaves, depth, padded, np.arange(count, dtype=np.int32), boxes)
    levels = [
        launch("host.tree.split_nodes", 1 << level, replace(tree, depth=level), divisible=True)
        for level in range(depth + 1)
    ]
    host.run(levels, count)
    return tree


def search_tree(host: Host, points: F64) -> Tree:
    """Build a k-d tree for neighbour queries, with at most LEAF_CITIES points per leaf."""
    return build_tree(host, points, 1 << (len(points) // LEAF_CITIES).bit_length())


def list_nearest(
    host: Host, weights: Weights, tree: Tree, keep_going: KeepGoing = lambda: True
) -> NeighbourLists | None:
    """Return every city's candidate neighbours, or None if `keep_going` returns False first."""
    count = min(NEIGHBOURS, tree.count - 1)
    lists = NeighbourLists(count, *np.empty((2, weights.real_cities, count), np.int32))
    lengths = dict.fromkeys(("squares", "indices", "nearest", "distant", "chosen"), count)
    space = Workspace(TreeSpace, lengths | {"nodes": 2 * tree.depth + 2, "blockers": AXES * count})
    for first in range(0, tree.leaves, LEAVES_PER_SLICE):
        if first and not keep_going():
            return None
        leaves = range(tree.leaves)[first : first + LEAVES_PER_SLICE]
        arguments = (weights, tree, lists, space)
        listing = launch("host.nearest.list_nearest", leaves, *arguments, divisible=True)
        host.run([listing], len(leaves) * LEAF_CITIES)
    return lists


def with_neighbour_lists(problem_batch: ProblemBatch, device: Device, clock: Clock) -> ProblemBatch:
    """Add neighbour lists from k-d trees if the problems are too large for a table.

    For problems with a table, the device finds neighbours by exhaustive search instead.
    """
    if problem_batch.uses_table or problem_batch.lists:
        return problem_batch
    with open_host(device, clock) as host:
        return join(
            [
                _with_own_lists(host, problem_batch[row : row + 1])
                for row in range(len(problem_batch))
            ]
        )


def _with_own_lists(host: Host, problem_batch: ProblemBatch) -> ProblemBatch:
    """Add neighbour lists to a batch of one problem."""
    rule, real_cities = int(problem_batch.rules[0]), int(problem_batch.real_cities[0])
    points = problem_batch.values[0, : real_cities * (3 if rule >= SPATIAL else 2)].reshape(
        real_cities, -1
    )
    lists = list_nearest(host, point_weights(rule, points), search_tree(host, points))
    assert lists
    cities, distances = lists.cities, lists.distances
    if problem_batch.stride > real_cities:  # a dummy city is at distance 0, so it heads every list
        cities = np.insert(cities[:, :-1], 0, real_cities, axis=1)
        cities = np.vstack([cities, np.arange(lists.count)])
        distances = np.pad(distances[:, :-1], ((0, 1), (1, 0)))
    return replace(
        problem_batch, lists=(cities.astype(np.uint16).reshape(1, -1), distances.reshape(1, -1))
    )
