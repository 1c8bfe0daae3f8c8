"""`FullInstance` is the whole of a large problem, as the rounds of cells use it on the host.

Its cities are renumbered in the order of a k-d tree, so that neighbours are close in memory.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuga.problem.arrays import Indices
from gpuga.schemes.host import Host, list_nearest, point_weights, search_tree
from gpuga.state.host import LinkedTour, NeighbourLists, Subtours, Tree
from gpuga.state.plan import KeepGoing, launch
from gpuga.state.population import ARC_ABOVE
from gpuga.state.struct import F64, I32
from gpuga.weights.encoding import Encoding
from gpuga.weights.equal_points import distinct_points
from gpuga.weights.forced import partners_of


@dataclass(frozen=True)
class Tour:
    order: I32  # rotated to end with the highest-numbered city, which is the dummy of a path
    length: int


class FullInstance:
    """Cities at the same point are merged into one, unless they have a fixed edge."""

    def __init__(self, encoding: Encoding, host: Host) -> None:
        assert encoding.points is not None
        self.encoding, self.host = encoding, host
        dummies = encoding.cities - len(encoding.points)
        partners = partners_of(encoding.chains, encoding.cities, True)
        has_fixed_edge = partners[:, 0] != np.arange(len(partners))
        kept, representatives = distinct_points(
            encoding.points, has_fixed_edge[: len(encoding.points)]
        )
        tree = search_tree(host, encoding.points[kept])
        self.cities = len(kept) + dummies
        originals = np.append(kept[tree.cities], np.arange(dummies) + len(encoding.points))
        # The number here of each of the encoding's cities.
        self._numbers = np.empty(encoding.cities, np.int32)
        self._numbers[originals] = np.arange(self.cities)
        self._numbers[: len(representatives)] = self._numbers[representatives]
        self.partners: I32 = self._numbers[partners[originals]]
        # The fixed edges form one path through all the cities.
        self.has_one_tour = len(encoding.chains.cities) == self.cities and len(encoding.chains) == 1
        self.points: F64 = encoding.points[originals[: len(kept)]]
        self.weights = point_weights(encoding.rule, self.points, dummies)
        # TSPLIB's GEO and GEOM metrics give a distance of 1 between cities at the same point.
        self.length_offset = (encoding.cities - self.cities) * (encoding.rule == ARC_ABOVE)
        self._tree: Tree | None = replace(tree, cities=np.arange(len(kept), dtype=np.int32))
        self.neighbours = NeighbourLists(0, *np.zeros((2, 1), np.int32))

    def find_neighbours(self, keep_going: KeepGoing) -> bool:
        """Fill `neighbours`. Return False if `keep_going` stopped the work."""
        if self._tree and (
            neighbours := list_nearest(self.host, self.weights, self._tree, keep_going)
        ):
            self.neighbours, self._tree = neighbours, None
        return self._tree is None

    def neighbours_among(self, cities: I32) -> NeighbourLists:
        """Return neighbour lists that hold only these cities. The other rows are undefined."""
        tree = search_tree(self.host, self.points[cities])
        neighbours = list_nearest(
            self.host, self.weights, replace(tree, cities=cities[tree.cities])
        )
        assert neighbours
        return neighbours

    def new_linked_tour(self, order: I32 | None = None) -> LinkedTour:
        order = np.empty(self.cities, np.int32) if order is None else order
        links = np.full((self.cities, 2), -1, np.int32)
        return LinkedTour(order, links, self.partners, np.zeros(1, np.int64))

    def join(self, links: I32) -> Tour:
        """Return the tour that these links form, after joining their subtours into one."""
        linked = replace(self.new_linked_tour(), links=links)
        subtours = Subtours(*np.empty((3, self.cities), np.int32))
        joining = launch(
            "host.loops.join_subtours", 1, self.weights, linked, self.neighbours, subtours
        )
        self.host.run([joining], 1)
        return Tour(linked.tour, self.length_offset + int(linked.length[0]))

    def import_tour(self, tour: Indices) -> Tour:
        """Convert a tour of the encoding. A merged city is visited where its first copy was."""
        order = self._numbers[tour]
        if len(order) > self.cities:
            order = order[np.sort(np.unique(order, return_index=True)[1])]
        links = np.empty((self.cities, 2), np.int32)
        links[order] = np.column_stack([np.roll(order, -1), np.roll(order, 1)])
        return self.join(links)

    def tour_from_positions(self, positions: Any) -> Tour:
        """Return the tour with each city at the given position, as far as fixed edges allow."""
        order = np.argsort(np.asarray(positions)[self._numbers], kind="stable")
        return self.import_tour(self.encoding.repaired(order))

    def export_tour(self, tour: Tour) -> Indices:
        """Convert to a tour of the encoding, in which merged cities follow each other."""
        positions = np.empty(self.cities, np.int64)
        positions[tour.order] = np.arange(self.cities)
        keys = np.sort(positions[self._numbers] << 32 | np.arange(len(self._numbers)))
        return keys & 0xFFFFFFFF
