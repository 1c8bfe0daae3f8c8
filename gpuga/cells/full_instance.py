"""The whole problem as cells see it: each point once, numbered so that neighbours lie together."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuga.problem.arrays import Array, Indices
from gpuga.schemes.host import Host, list_nearest, point_weights, search_tree
from gpuga.state.host import LinkedTour, NeighbourLists, Subtours, Tree
from gpuga.state.plan import KeepGoing, launch
from gpuga.state.population import ARC_ABOVE
from gpuga.state.struct import F64, I32
from gpuga.weights.encoding import Encoding
from gpuga.weights.forced import partners_of


@dataclass(frozen=True)
class Tour:
    order: I32  # it ends with the last city, which is the dummy if there is one
    length: int


class FullInstance:
    """Cities that share a point, and have no fixed edge, count as one."""

    def __init__(self, encoding: Encoding, host: Host) -> None:
        assert encoding.points is not None
        self.encoding, self.host = encoding, host
        dummies = encoding.cities - len(encoding.points)
        partners = partners_of(encoding.chains, encoding.cities, True)
        is_bound = partners[:, 0] != np.arange(len(partners))
        kept, stand_ins = _distinct(encoding.points, is_bound[: len(encoding.points)])
        tree = search_tree(host, encoding.points[kept])
        self.cities = len(kept) + dummies
        originals = np.append(kept[tree.cities], np.arange(dummies) + len(encoding.points))
        # Each of the encoding's cities, by its number here.
        self._numbers = np.empty(encoding.cities, np.int32)
        self._numbers[originals] = np.arange(self.cities)
        self._numbers[: len(stand_ins)] = self._numbers[stand_ins]
        self.partners: I32 = self._numbers[partners[originals]]
        # With only one edge free, there is only one tour.
        self.is_all_fixed = (
            sum(map(len, encoding.chains)) == self.cities and len(encoding.chains) == 1
        )
        self.points: F64 = encoding.points[originals[: len(kept)]]
        self.weights = point_weights(encoding.rule, self.points, dummies)
        # TSPLIB's rules for the globe put a unit even between cities at one point.
        self.base = (encoding.cities - self.cities) * (encoding.rule == ARC_ABOVE)
        self._tree: Tree | None = replace(tree, cities=np.arange(len(kept), dtype=np.int32))
        self.lists = NeighbourLists(0, *np.zeros((2, 1), np.int32))

    def find_lists(self, keep_going: KeepGoing) -> bool:
        if self._tree and (lists := list_nearest(self.host, self.weights, self._tree, keep_going)):
            self.lists, self._tree = lists, None
        return self._tree is None

    def lists_among(self, cities: I32) -> NeighbourLists:
        """Only the rows of these cities are filled."""
        tree = search_tree(self.host, self.points[cities])
        lists = list_nearest(self.host, self.weights, replace(tree, cities=cities[tree.cities]))
        assert lists
        return lists

    def new_ring(self, order: I32 | None = None) -> LinkedTour:
        order = np.empty(self.cities, np.int32) if order is None else order
        links = np.full((self.cities, 2), -1, np.int32)
        return LinkedTour(order, links, self.partners, np.zeros(1, np.int64))

    def join(self, links: I32) -> Tour:
        """The tour that these links make, once their loops are joined."""
        ring = replace(self.new_ring(), links=links)
        subtours = Subtours(*np.empty((3, self.cities), np.int32))
        joining = launch("host.loops.join_subtours", 1, self.weights, ring, self.lists, subtours)
        self.host.run([joining], 1)
        return Tour(ring.tour, self.base + int(ring.length[0]))

    def take(self, tour: Indices) -> Tour:
        """From a tour of the encoding. Of the cities at one point, the first keeps its place."""
        order = self._numbers[tour]
        if len(order) > self.cities:
            order = order[np.sort(np.unique(order, return_index=True)[1])]
        links = np.empty((self.cities, 2), np.int32)
        links[order] = np.column_stack([np.roll(order, -1), np.roll(order, 1)])
        return self.join(links)

    def tour_by(self, positions: Any) -> Tour:
        """Each city at its given position, as far as the fixed edges allow."""
        order = np.argsort(np.asarray(positions)[self._numbers], kind="stable")
        return self.take(self.encoding.repaired(order))

    def give(self, tour: Tour) -> Indices:
        """As a tour of the encoding."""
        positions = np.empty(self.cities, np.int64)
        positions[tour.order] = np.arange(self.cities)
        keys = np.sort(positions[self._numbers] << 32 | np.arange(len(self._numbers)))
        return keys & 0xFFFFFFFF


def _distinct(points: F64, is_bound: Array) -> tuple[Indices, Indices]:
    """The cities that are kept, and for each city the one that stands for it."""
    stand_ins = np.arange(len(points))
    # Equal points have equal sums, and sorting those is far quicker than sorting rows.
    sums = sum(points[:, axis] * (np.pi**axis) for axis in range(points.shape[1]))
    ordered = np.sort(sums)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeated):
        suspects = np.flatnonzero(np.isin(sums, repeated) & ~is_bound)
        suspects = suspects[np.lexsort(points[suspects].T)]
        is_first = np.diff(points[suspects], axis=0, prepend=np.nan).any(axis=1)
        stand_ins[suspects] = suspects[is_first][np.cumsum(is_first) - 1]
    return np.flatnonzero(stand_ins == np.arange(len(points))), stand_ins
