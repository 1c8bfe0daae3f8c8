"""A travelling salesman problem, in the user's own units and labels."""

import hashlib
import math
import operator
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.problem import catalogue
from gpuga.problem.arrays import (
    FORBIDDEN,
    Array,
    Indices,
    checked_matrix,
    checked_points,
    checked_tour,
    host_array,
    is_frame,
)
from gpuga.problem.metrics import (
    EXPLICIT,
    METRICS,
    Floats,
    decimal_degrees,
    is_spherical,
    metric_name,
)

Edge = tuple[int, int]


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Cities and the distances between them. Build one with `read` or a `from_` method."""

    name: str
    metric: str
    values: Array  # the points that the metric measures, or the matrix if it is EXPLICIT
    labels: tuple[str, ...]
    fixed_edges: tuple[Edge, ...]
    symmetric: bool
    coordinates: Floats | None  # for drawing: x then y, or longitude then latitude
    # Only over shortest paths: the city before the last on each path, and the legs with no detour.
    previous: Array | None = None
    direct: Array | None = None

    def __post_init__(self) -> None:
        for array in (self.values, self.coordinates, self.previous, self.direct):
            if array is not None:
                array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        return f"Problem({self.name!r}, cities={self.cities}, metric={self.metric!r})"

    @staticmethod
    def from_coordinates(
        xy: Any,
        metric: str | None = None,
        labels: Iterable[object] | None = None,
        name: str = "problem",
        fixed_edges: Iterable[Iterable[int]] = (),
    ) -> "Problem":
        """One row a city; Euclidean by default. On the globe, latitude comes first.

        A data frame's columns are chosen by their names, as a file's are.
        """
        metric = None if metric is None else metric_name(metric)
        if metric is not None and metric not in METRICS:
            raise InputError(f"the metric {metric} is for distances: use Problem.from_matrix.")
        if is_frame(xy):
            from gpuga.formats.frames import frame_points

            found = frame_points(xy, metric)
            xy, metric = found.values, found.metric
            labels = found.labels if labels is None else labels
        metric = metric or "euclidean"
        return assemble(name, metric, checked_points(xy, metric), labels, fixed_edges)

    @staticmethod
    def from_matrix(
        d: Any,
        labels: Iterable[object] | None = None,
        name: str = "problem",
        fixed_edges: Iterable[Iterable[int]] = (),
        coordinates: Any = None,
    ) -> "Problem":
        """`d[i][j]` is the distance from i to j; inf forbids it, and the diagonal is ignored."""
        if is_frame(d):
            from gpuga.formats.frames import frame_matrix

            d, own_labels = frame_matrix(d)
            labels = own_labels if labels is None else labels
        return assemble(name, EXPLICIT, checked_matrix(d), labels, fixed_edges, coordinates)

    @staticmethod
    def from_tsplib95(p: Any) -> "Problem":
        """Convert a problem that the tsplib95 package has loaded."""
        from gpuga.formats.tsplib import convert_tsplib95

        return convert_tsplib95(p)

    @property
    def cities(self) -> int:
        return len(self.values)

    @property
    def integral(self) -> bool:
        """Whether every distance is a whole number."""
        if self.metric == EXPLICIT:
            return self.values.dtype.kind == "i"
        return METRICS[self.metric].integral

    @property
    def geographic(self) -> bool:
        """Whether `coordinates` are longitudes and latitudes."""
        return is_spherical(self.metric)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of all that determines lengths. Saved runs hold it, so it must never change."""
        digest = hashlib.sha256()
        rows, columns = self.values.shape
        edges = " ".join(f"{origin}-{destination}" for origin, destination in self.fixed_edges)
        digest.update(f"{self.metric};{self.values.dtype.name};{rows};{columns};{edges};".encode())
        digest.update(np.ascontiguousarray(self.values, self.values.dtype.newbyteorder("<")).data)
        return digest.hexdigest()

    @cached_property
    def optimum(self) -> int | None:
        """The length of the shortest closed tour, if this is a TSPLIB instance."""
        cities = self.cities
        for instance in catalogue.instances().values():
            if instance.cities == cities and self.digest.startswith(instance.digest):
                return instance.optimum
        return None

    def distances(self, origins: Any, destinations: Any) -> Array:
        """Distances between 0-based cities, broadcast together; inf for a forbidden edge."""
        return self._between(self._indices(origins), self._indices(destinations))

    def length(self, tour: Any, open: bool = False) -> int | float:
        """The length of a 0-based tour: exact for whole distances, inf if an edge is forbidden."""
        legs = self._between(*self._legs(tour, open))
        if legs.dtype.kind == "i":
            return int(sum(legs.tolist()))
        try:
            return math.fsum(legs.tolist())
        except OverflowError:
            return math.inf

    def check_tour(self, tour: Any, open: bool = False) -> None:
        """Raise InputError if the tour uses a forbidden edge or leaves out a fixed one."""
        origins, destinations = self._legs(tour, open)
        for leg in np.flatnonzero(np.isinf(self._between(origins, destinations)))[:1]:
            edge = self.describe_edge(origins[leg], destinations[leg])
            raise InputError(f"the tour uses the forbidden edge {edge}.")
        if not self.fixed_edges:
            return
        following = dict(zip(origins.tolist(), destinations.tolist(), strict=True))
        for origin, destination in self.fixed_edges:
            backwards = self.symmetric and following.get(destination) == origin
            if following.get(origin) != destination and not backwards:
                edge = self.describe_edge(origin, destination)
                raise InputError(f"the tour leaves out the fixed edge {edge}.")

    def walk(self, tour: Any, open: bool = False) -> list[int] | None:
        """Every city passed, back to the start unless open; None unless read with `revisit`."""
        if self.previous is None:
            return None
        origins, destinations = (ends.tolist() for ends in self._legs(tour, open))
        walk = origins[:1] or [0]
        for origin, destination in zip(origins, destinations, strict=True):
            walk += [*self.passed(origin, destination), destination]
        return walk

    def passed(self, origin: int, destination: int) -> list[int]:
        """The cities on the way from one stop to the next."""
        if self.previous is None or self.direct is None or self.direct[origin, destination]:
            return []
        way, city = [], destination
        while (city := int(self.previous[origin, city])) != origin and city >= 0:
            way.append(city)
        return way[::-1]

    def describe_edge(self, origin: int, destination: int) -> str:
        return f"from {self.labels[origin]} to {self.labels[destination]}"

    def _between(self, origins: Indices, destinations: Indices) -> Array:
        if self.metric == EXPLICIT:
            found = np.asarray(self.values[origins, destinations])
            return np.where(found == FORBIDDEN, np.inf, found) if (found < 0).any() else found
        found = METRICS[self.metric].measure(self.values[origins], self.values[destinations])
        if self.geographic:  # GEO adds 1 even to a city's distance from itself
            found = np.where(origins == destinations, 0.0, found)
        return np.asarray(found, dtype=np.int64 if self.integral else np.float64)

    def _legs(self, tour: Any, open: bool) -> tuple[Indices, Indices]:
        order = checked_tour(tour, self.cities)
        return (order[:-1], order[1:]) if open else (order, np.concatenate((order[1:], order[:1])))

    def _indices(self, cities: Any) -> Indices:
        array = host_array(cities, "cities")
        if array.size and (
            array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= self.cities
        ):
            raise InputError(f"cities must be whole indices from 0 to {self.cities - 1}.")
        return array.astype(np.int64, copy=False)


def assemble(
    name: str,
    metric: str,
    values: Array,
    labels: Iterable[object] | None = None,
    fixed_edges: Iterable[Iterable[int]] = (),
    display: Any = None,
) -> Problem:
    """Build a problem that owns `values`, from `checked_points` or `checked_matrix`."""
    cities = len(values)
    names = tuple(map(str, range(1, cities + 1) if labels is None else labels))
    if len(names) != cities:
        raise InputError(f"there are {cities} cities but {len(names)} labels.")
    symmetric = metric != EXPLICIT or np.array_equal(values, values.T)
    coordinates = None
    if display is not None:
        coordinates = checked_points(display, "euclidean")[:, :2]
        if len(coordinates) != cities:
            raise InputError(f"there are {cities} cities but {len(coordinates)} points to draw.")
    if is_spherical(metric):
        coordinates = (decimal_degrees(values) if metric == "GEO" else values)[:, ::-1].copy()
    elif metric != EXPLICIT and coordinates is None:
        coordinates = values[:, :2]
    edges = _checked_edges(fixed_edges, cities, symmetric)
    return Problem(str(name), metric, values, names, edges, symmetric, coordinates)


def _checked_edges(
    edges: Iterable[Iterable[int]], cities: int, symmetric: bool
) -> tuple[Edge, ...]:
    try:
        pairs = [(operator.index(first), operator.index(second)) for first, second in edges]
    except (TypeError, ValueError):
        raise InputError("fixed_edges must be pairs of 0-based city indices.") from None
    for pair in pairs:
        if pair[0] == pair[1] or min(pair) < 0 or max(pair) >= cities:
            raise InputError(
                f"the fixed edge {pair} must join two different cities from 0 to {cities - 1}."
            )
    return tuple(sorted({(min(pair), max(pair)) if symmetric else pair for pair in pairs}))
