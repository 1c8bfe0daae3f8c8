"""One cut of a tour into cells: their stack, and the tour that their answers make."""

from dataclasses import replace

import numpy as np

from gpuga.cells.atlas import Atlas, Tour
from gpuga.schemes.host import build_tree
from gpuga.state.host import Cells, Changes, Lists
from gpuga.state.plan import launch
from gpuga.state.struct import F64, I32, I64, U16
from gpuga.weights.stack import Stack


class Cut:
    """`chosen` are the cities that go into cells, and `lists` their neighbours among each other."""

    def __init__(
        self,
        atlas: Atlas,
        tour: Tour,
        chosen: I32,
        lists: Lists,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        self._atlas, self._tour, self._ring = atlas, tour, atlas.new_ring(tour.order)
        owners = np.full(atlas.cities, -1, np.int32)
        order = build_tree(atlas.host, _turned(atlas.points[chosen], rng), count).cities
        sizes = np.diff(np.arange(count + 1) * len(chosen) // count)
        owners[chosen[order]] = np.repeat(np.arange(count), sizes)
        stride, axes = int(sizes.max()), atlas.points.shape[1]
        if atlas.cities > len(atlas.points):  # the dummy goes with either end of the path
            owners[-1] = owners[tour.order[rng.choice([0, -2])]]
            stride += 1
        self._cells = cells = Cells(
            stride=stride,
            axes=axes,
            owners=owners,
            ranks=np.empty(atlas.cities, np.int32),
            cities=np.empty((count, stride), np.int32),
            sizes=np.zeros(count, np.int64),
            fixed=np.zeros(count, np.int64),
            points=np.zeros((count, stride * axes)),
            partners=np.zeros((count, 2 * stride), np.uint16),
            neighbours=np.zeros((count, stride * lists.count), np.uint16),
            distances=np.zeros((count, stride * lists.count), np.int32),
        )
        whole = (atlas.weights, self._ring)
        dealing = launch("host.cells.deal_cities", 1, *whole, cells)
        describing = launch(
            "host.cells.describe_cells", count, *whole, lists, cells, divisible=True
        )
        atlas.host.run([dealing, describing], len(chosen))
        # With fewer than two free edges, a cell has only the tour that it came with.
        self.open_cells: I64 = np.flatnonzero(cells.sizes - cells.fixed >= 2)

    def stack(self, part: I64) -> Stack:
        cells, count = self._cells, len(part)
        sizes = cells.sizes[part]
        stride = int(sizes.max())
        room = cells.neighbours.shape[1] // cells.stride
        has_dummy = (part == cells.owners[-1]) & (self._atlas.cities > len(self._atlas.points))
        return Stack(
            cities=sizes,
            rules=np.full(count, self._atlas.encoding.rule),
            symmetric=np.ones(count, np.int64),
            located=sizes - has_dummy,
            fixed=cells.fixed[part],
            values=cells.points[part],
            partners=cells.partners[part],
            largest=np.full(count, self._atlas.encoding.largest_weight),
            units=np.tile(self._atlas.encoding.scaling.units, (count, 1)),
            targets=np.full(count, -1),
            planted=np.ones(count, np.int64),
            first_tours=np.broadcast_to(np.arange(stride, dtype=np.uint16), (count, stride)),
            lists=(cells.neighbours[part, : stride * room], cells.distances[part, : stride * room]),
        )

    def merged(self, changed: I64, tours: U16) -> Tour:
        """Each cell took the others to stand still, so together they may leave loops to be joined."""
        ring = replace(self._ring, links=self._ring.links.copy())
        padded = np.pad(tours, ((0, 0), (0, self._cells.stride - tours.shape[1])))
        arguments = (ring, self._cells, Changes(changed, padded))
        relinking = launch("host.cells.relink_cells", len(changed), *arguments, divisible=True)
        self._atlas.host.run([relinking], padded.size // 10)
        return self._atlas.join(ring.links)


def _turned(points: F64, rng: np.random.Generator) -> F64:
    """Turned by a drawn angle in each plane, so that old borders fall inside new cells."""
    turned = points.copy()
    for axis in range(1 if points.shape[1] == 2 else 3):
        # From the half angle's tangent, as sines differ from one machine to another.
        tangent = 2 * rng.random() - 1
        cosine, sine = np.array([1 - tangent * tangent, 2 * tangent]) / (1 + tangent * tangent)
        one, other = turned[:, axis].copy(), turned[:, (axis + 1) % points.shape[1]]
        turned[:, axis] = cosine * one - sine * other
        other[:] = sine * one + cosine * other
    return turned
