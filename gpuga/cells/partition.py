"""One cut of a tour into cells: their stack, and the tour that their answers make."""

from dataclasses import replace

import numpy as np

from gpuga.cells.full_instance import FullInstance, Tour
from gpuga.schemes.host import NEIGHBOURS, build_tree
from gpuga.search.stream import Answers
from gpuga.state.host import CellArrays, Changes, NeighbourLists
from gpuga.state.plan import launch
from gpuga.state.struct import F64, I32, I64
from gpuga.weights.problem_batch import ProblemBatch


class Partition:
    """`chosen` are the cities that go into cells, and `lists` their neighbours among each other.
    Borders follow the axes of `points`, which are the chosen ones as turned for this cut."""

    def __init__(
        self,
        full_instance: FullInstance,
        tour: Tour,
        chosen: I32,
        lists: NeighbourLists,
        points: F64,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        self._full_instance, self._tour, self._ring = (
            full_instance,
            tour,
            full_instance.new_ring(tour.order),
        )
        owners = np.full(full_instance.cities, -1, np.int32)
        order = build_tree(full_instance.host, points, count).cities
        sizes = np.diff(np.arange(count + 1) * len(chosen) // count)
        owners[chosen[order]] = np.repeat(np.arange(count), sizes)
        stride, axes = int(sizes.max()), full_instance.points.shape[1]
        if full_instance.cities > len(
            full_instance.points
        ):  # the dummy goes with either end of the path
            owners[-1] = owners[tour.order[rng.choice([0, -2])]]
            stride += 1
        self._cells = cells = CellArrays(
            stride=stride,
            axes=axes,
            room=NEIGHBOURS,
            owners=owners,
            ranks=np.empty(full_instance.cities, np.int32),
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
        whole = (full_instance.weights, self._ring)
        dealing = launch("host.cells.assign_cities", 1, *whole, cells)
        describing = launch(
            "host.cells.describe_cells", count, *whole, lists, cells, divisible=True
        )
        full_instance.host.run([dealing, describing], len(chosen))
        # With fewer than two free edges, a cell has only the tour that it came with.
        self.open_cells: I64 = np.flatnonzero((cells.sizes - cells.fixed >= 2) & (cells.sizes > 3))

    def stack(self, part: I64) -> ProblemBatch:
        cells, count = self._cells, len(part)
        sizes = cells.sizes[part]
        stride = int(sizes.max())
        has_dummy = (part == cells.owners[-1]) & (
            self._full_instance.cities > len(self._full_instance.points)
        )
        return ProblemBatch(
            cities=sizes,
            rules=np.full(count, self._full_instance.encoding.rule),
            symmetric=np.ones(count, np.int64),
            located=sizes - has_dummy,
            fixed=cells.fixed[part],
            values=cells.points[part],
            partners=cells.partners[part],
            largest=np.full(count, self._full_instance.encoding.largest_weight),
            units=np.tile(self._full_instance.encoding.scaling.units, (count, 1)),
            targets=np.full(count, -1),
            has_initial=np.ones(count, np.int64),
            initial_tours=np.broadcast_to(np.arange(stride, dtype=np.uint16), (count, stride)),
            lists=(
                cells.neighbours[part, : stride * NEIGHBOURS],
                cells.distances[part, : stride * NEIGHBOURS],
            ),
        )

    def receive(self, part: I64, answers: Answers) -> None:
        """Note the cells of a stack that came back shorter."""
        cells, stride = self._cells, answers.tours.shape[1]
        begun = np.flatnonzero(answers.counts)
        self._tours[part[begun], :stride] = answers.tours[begun]
        self._gains[part[begun]] = cells.lengths[part[begun]] - answers.lengths[begun]

    def merged(self) -> Tour:
        """Never longer than the tour that was cut.

        Each cell took the others to stand still, so together they may leave several loops. If
        joining those costs all that was gained, the best cell is taken alone, which leaves none.
        """
        if self._gains.max() <= 0:
            return self._tour
        together = self._with(np.flatnonzero(self._gains > 0))
        if self._tour.length - together.length >= self._gains.max():
            return together
        return self._with(np.array([self._gains.argmax()]))

    def _with(self, changed: I64) -> Tour:
        ring = replace(self._ring, links=self._ring.links.copy())
        arguments = (ring, self._cells, Changes(changed, self._tours))
        relinking = launch("host.cells.relink_cells", len(changed), *arguments, divisible=True)
        self._full_instance.host.run([relinking], len(changed) * self._cells.stride // 10)
        return self._full_instance.join(ring.links)
