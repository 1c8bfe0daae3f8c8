"""Compiled work on the host, for problems too large for a table: k-d trees and neighbours."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace

import numpy as np

from gpuga.clock import Clock
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.state.host import AXES, NeighbourLists, Tree, TreeSpace
from gpuga.state.plan import Device, KeepGoing, Launch, Workspace, launch
from gpuga.state.population import SPATIAL, Runs, Weights
from gpuga.state.struct import F64
from gpuga.weights.problem_batch import ProblemBatch, join

NEIGHBOURS = 10
LEAF_CITIES = 12
LEAVES_PER_SLICE = 4096
COST_PER_CITY = 100


@dataclass(frozen=True)
class Host:
    device: CpuDevice
    clock: Clock

    def run(self, launches: Sequence[Launch], cities: int) -> None:
        with self.clock.paused():
            self.device.load(launches)
        runs = Runs(*np.zeros((3, 1), np.int64))
        self.device.prepare(launches, runs, cities * COST_PER_CITY).run()


@contextmanager
def host_of(device: Device | None, clock: Clock) -> Iterator[Host]:
    if isinstance(device, CpuDevice):
        yield Host(device, clock)
        return
    with closing(CpuDevice()) as cpu:
        yield Host(cpu, clock)


def point_weights(rule: int, points: F64, dummies: int = 0) -> Weights:
    table, narrow = np.zeros(1, np.int32), np.zeros(1, np.uint16)
    located = len(points)
    return Weights(located + dummies, rule, 1, located, 0, table, narrow, points, narrow)


def build_tree(host: Host, points: F64, leaves: int) -> Tree:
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
    return build_tree(host, points, 1 << (len(points) // LEAF_CITIES).bit_length())


def list_nearest(
    host: Host, weights: Weights, tree: Tree, keep_going: KeepGoing = lambda: True
) -> NeighbourLists | None:
    """None if it was given up."""
    count = min(NEIGHBOURS, tree.count - 1)
    lists = NeighbourLists(count, *np.empty((2, weights.located, count), np.int32))
    lengths = dict.fromkeys(("squares", "places", "nearest", "chosen"), count)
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
    """A problem with no table is too large to try every city as a neighbour."""
    if problem_batch.tabled or problem_batch.lists:
        return problem_batch
    with host_of(device, clock) as host:
        return join(
            [
                _with_own_lists(host, problem_batch[row : row + 1])
                for row in range(len(problem_batch))
            ]
        )


def _with_own_lists(host: Host, problem_batch: ProblemBatch) -> ProblemBatch:
    rule, located = int(problem_batch.rules[0]), int(problem_batch.located[0])
    points = problem_batch.values[0, : located * (3 if rule >= SPATIAL else 2)].reshape(located, -1)
    lists = list_nearest(host, point_weights(rule, points), search_tree(host, points))
    assert lists
    cities, distances = lists.cities, lists.distances
    if problem_batch.stride > located:  # the dummy is nearest to all
        cities = np.insert(cities[:, :-1], 0, located, axis=1)
        cities = np.vstack([cities, np.arange(lists.count)])
        distances = np.pad(distances[:, :-1], ((0, 1), (1, 0)))
    return replace(
        problem_batch, lists=(cities.astype(np.uint16).reshape(1, -1), distances.reshape(1, -1))
    )
