"""`Partition` turns a tour into small problems, and merges their improved tours back into one."""

from dataclasses import replace

import numpy as np

from gpuga.cells.full_instance import FullInstance, Tour
from gpuga.schemes.host import NEIGHBOURS, build_tree
from gpuga.search.batches import BatchResult
from gpuga.state.host import CellArrays, Changes, NeighbourLists
from gpuga.state.plan import launch
from gpuga.state.struct import F64, I32, I64
from gpuga.weights.problem_batch import ProblemBatch


class Partition:
    """Splits the `chosen` cities into `count` cells of equal size, with a k-d tree over `points`.

    `points` are the chosen cities' coordinates, rotated so that each pass has new borders, and
    `neighbours` lists their nearest chosen cities. Wherever the tour leaves a cell and returns, the
    cell gets a fixed edge in place of that outside path.
    """

    def __init__(
        self,
        instance: FullInstance,
        tour: Tour,
        chosen: I32,
        neighbours: NeighbourLists,
        points: F64,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        self._instance, self._tour, self._linked = (
            instance,
            tour,
            instance.new_linked_tour(tour.order),
        )
        owners = np.full(instance.cities, -1, np.int32)
        order = build_tree(instance.host, points, count).cities
        sizes = np.diff(np.arange(count + 1) * len(chosen) // count)
        owners[chosen[order]] = np.repeat(np.arange(count), sizes)
        stride, axes = int(sizes.max()), instance.points.shape[1]
        if instance.cities > len(instance.points):  # the dummy goes with either end of the path
            owners[-1] = owners[tour.order[rng.choice([0, -2])]]
            stride += 1
        self._cells = cells = CellArrays(
            stride=stride,
            axes=axes,
            room=NEIGHBOURS,
            owners=owners,
            ranks=np.empty(instance.cities, np.int32),
            cities=np.empty((count, stride), np.int32),
            sizes=np.zeros(count, np.int64),
            lengths=np.zeros(count, np.int64),
            fixed=np.zeros(count, np.int64),
            points=np.zeros((count, stride * axes)),
            partners=np.zeros((count, 2 * stride), np.uint16),
            neighbours=np.zeros((count, stride * NEIGHBOURS), np.uint16),
            distances=np.zeros((count, stride * NEIGHBOURS), np.int32),
        )
        self._tours, self._gains = np.zeros((count, stride), np.uint16), np.zeros(count, np.int64)
        whole = (instance.weights, self._linked)
        assigning = launch("host.cells.assign_cities", 1, *whole, cells)
        describing = launch(
            "host.cells.build_cell_problems", count, *whole, neighbours, cells, divisible=True
        )
        instance.host.run([assigning, describing], len(chosen))
        self.numbers_per_cell = stride * axes
        # With fewer than two free edges, a cell has only the tour that it came with.
        self.improvable_cells: I64 = np.flatnonzero(
            (cells.sizes - cells.fixed >= 2) & (cells.sizes > 3)
        )

    def problem_batch(self, part: I64) -> ProblemBatch:
        cells, count = self._cells, len(part)
        sizes = cells.sizes[part]
        stride = int(sizes.max())
        has_dummy = (part == cells.owners[-1]) & (
            self._instance.cities > len(self._instance.points)
        )
        return ProblemBatch(
            cities=sizes,
            rules=np.full(count, self._instance.encoding.rule),
            symmetric=np.ones(count, np.int64),
            real_cities=sizes - has_dummy,
            fixed=cells.fixed[part],
            values=cells.points[part],
            partners=cells.partners[part],
            largest=np.full(count, self._instance.encoding.largest_weight),
            units=np.tile(self._instance.encoding.scaling.units, (count, 1)),
            targets=np.full(count, -1),
            bounds=np.full(count, -1),
            has_initial=np.ones(count, np.int64),
            initial_tours=np.broadcast_to(np.arange(stride, dtype=np.uint16), (count, stride)),
            lists=(
                cells.neighbours[part, : stride * NEIGHBOURS],
                cells.distances[part, : stride * NEIGHBOURS],
            ),
        )

    def receive(self, part: I64, result: BatchResult) -> None:
        """Record the new tours of these cells, and how much shorter each is."""
        cells, stride = self._cells, result.tours.shape[1]
        started = np.flatnonzero(result.history_sizes)
        self._tours[part[started], :stride] = result.tours[started]
        self._gains[part[started]] = cells.lengths[part[started]] - result.lengths[started]

    def merged(self) -> Tour:
        """Return the tour with the cells' improvements. It is never longer than the original.

        Each cell assumed that the rest of the tour was unchanged, so applying all the changes may
        create subtours. If joining those costs too much, only the best cell's change is applied.
        """
        if self._gains.max() <= 0:
            return self._tour
        together = self._merge(np.flatnonzero(self._gains > 0))
        if self._tour.length - together.length >= self._gains.max():
            return together
        return self._merge(np.array([self._gains.argmax()]))

    def _merge(self, changed: I64) -> Tour:
        linked = replace(self._linked, links=self._linked.links.copy())
        arguments = (linked, self._cells, Changes(changed, self._tours))
        relinking = launch("host.cells.relink_cells", len(changed), *arguments, divisible=True)
        self._instance.host.run([relinking], len(changed) * self._cells.stride // 10)
        return self._instance.join(linked.links)
