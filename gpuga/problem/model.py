"""The public Problem class: cities and distances in the user's own units and labels.

The readers build problems with `assemble`. Pickles name this module, so Problem must stay here.
"""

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
from gpuga.problem.converters import converters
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
    """A travelling salesman problem: cities and the distances between them.

    Build a problem with `gpuga.read`, `from_coordinates`, `from_matrix` or `from_tsplib95`, not by
    calling the class. A problem is immutable, and can be pickled.

    Attributes
    ----------
    name : str
        The name used in messages and output files.
    metric : str
        The distance formula, such as "euclidean" or "EUC_2D", or "explicit" for a matrix.
    values : numpy.ndarray
        The points, one row a city. If the metric is "explicit", the distance matrix, in which -1
        marks a forbidden edge.
    labels : tuple of str
        The label of each city.
    fixed_edges : tuple of (int, int)
        Edges that every tour must use, as 0-based indices.
    symmetric : bool
        Whether every distance is the same in both directions.
    coordinates : numpy.ndarray or None
        Positions for drawing: x then y, or longitude then latitude.
    previous : numpy.ndarray or None
        With `revisit`, ``previous[i, j]`` is the city before j on the shortest path from i.
    direct : numpy.ndarray or None
        With `revisit`, ``direct[i, j]`` says that the path from i to j is a single edge.

    Examples
    --------
    >>> import gpuga
    >>> problem = gpuga.Problem.from_coordinates([(0, 0), (3, 0), (3, 4)])
    >>> problem.cities, problem.length([0, 1, 2])
    (3, 12.0)
    """

    name: str
    metric: str
    values: Array
    labels: tuple[str, ...]
    fixed_edges: tuple[Edge, ...]
    symmetric: bool
    coordinates: Floats | None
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
        """Build a problem from points.

        Parameters
        ----------
        xy : array-like or data frame
            One row a city, with two or three coordinates. For a spherical metric, latitude comes
            first. A data frame's columns are chosen by name, as a file's are.
        metric : str, optional
            "euclidean", "manhattan", "chebyshev", "haversine" (great-circle kilometres) or a TSPLIB
            type such as "EUC_2D". The default is "euclidean", or "haversine" for a data frame with
            latitude and longitude columns.
        labels : iterable, optional
            A label for each city, converted to text. The default is a data frame's own labels, or
            else "1", "2", "3", ...
        name : str, default "problem"
            The name used in messages and output files.
        fixed_edges : iterable of pairs of int, optional
            Edges that every tour must use, as 0-based indices.

        Returns
        -------
        Problem

        Raises
        ------
        InputError
            If the metric is unknown, a coordinate is missing or out of range, or the labels or
            fixed edges do not match the cities.

        Examples
        --------
        >>> import gpuga
        >>> gpuga.Problem.from_coordinates([(0, 0), (3, 0), (3, 4)], metric="manhattan")
        Problem('problem', cities=3, metric='manhattan')
        """
        metric = None if metric is None else metric_name(metric)
        if metric is not None and metric not in METRICS:
            raise InputError(f"the metric {metric} is for distances: use Problem.from_matrix.")
        if is_frame(xy):
            found = converters().frame_points(xy, metric)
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
        """Build a problem from a distance matrix, which may be asymmetric.

        Parameters
        ----------
        d : array-like, data frame or SciPy sparse matrix
            ``d[i][j]`` is the distance from city i to city j. The diagonal is ignored. An entry
            that is inf, or absent from a sparse matrix, forbids the edge. SciPy's condensed form is
            also accepted.
        labels : iterable, optional
            A label for each city, converted to text. The default is a data frame's own labels, or
            else "1", "2", "3", ...
        name : str, default "problem"
            The name used in messages and output files.
        fixed_edges : iterable of pairs of int, optional
            Edges that every tour must use, as 0-based indices.
        coordinates : array-like, optional
            One point a city, used only for drawing.

        Returns
        -------
        Problem

        Raises
        ------
        InputError
            If the matrix is not square, is too large, or has a negative or NaN distance, or if the
            other arguments do not match the cities.

        Examples
        --------
        >>> import gpuga
        >>> gpuga.Problem.from_matrix([[0, 1, 9], [9, 0, 1], [1, 9, 0]]).symmetric
        False
        """
        if is_frame(d):
            d, own_labels = converters().frame_matrix(d)
            labels = own_labels if labels is None else labels
        return assemble(name, EXPLICIT, checked_matrix(d), labels, fixed_edges, coordinates)

    @staticmethod
    def from_tsplib95(p: Any) -> "Problem":
        """Convert a problem that the tsplib95 package has loaded.

        Parameters
        ----------
        p : tsplib95.models.StandardProblem
            A TSP or ATSP, with or without a special distance function.

        Returns
        -------
        Problem

        Raises
        ------
        InputError
            If `p` is not a tsplib95 problem, or is of an unsupported type such as CVRP.

        Examples
        --------
        >>> import gpuga, tsplib95
        >>> points = {1: (0, 0), 2: (3, 0), 3: (3, 4)}
        >>> p = tsplib95.models.StandardProblem(edge_weight_type="EUC_2D", node_coords=points)
        >>> gpuga.Problem.from_tsplib95(p).length([0, 1, 2])
        12
        """
        problem: Problem = converters().tsplib95(p)
        return problem

    @property
    def cities(self) -> int:
        """The number of cities."""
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
        """The SHA-256, in hexadecimal, of the metric, the values and the fixed edges.

        Checkpoints and sweep stores identify a problem by its digest, so the digest of a given
        problem is the same in every release.
        """
        digest = hashlib.sha256()
        rows, columns = self.values.shape
        edges = " ".join(f"{origin}-{destination}" for origin, destination in self.fixed_edges)
        digest.update(f"{self.metric};{self.values.dtype.name};{rows};{columns};{edges};".encode())
        digest.update(np.ascontiguousarray(self.values, self.values.dtype.newbyteorder("<")).data)
        return digest.hexdigest()

    @cached_property
    def optimum(self) -> int | None:
        """The published length of the shortest closed tour of a TSPLIB instance, else None."""
        cities = self.cities
        for instance in catalogue.instances().values():
            if instance.cities == cities and self.digest.startswith(instance.digest):
                return instance.optimum
        return None

    def distances(self, origins: Any, destinations: Any) -> Array:
        """Compute the distances between pairs of cities.

        Parameters
        ----------
        origins, destinations : int or array-like of int
            0-based indices, which are broadcast against each other.

        Returns
        -------
        numpy.ndarray
            The distances, with inf for a forbidden edge.

        Raises
        ------
        InputError
            If an index is not a whole number or is out of range.

        Examples
        --------
        >>> import gpuga
        >>> problem = gpuga.Problem.from_matrix([[0, 3, 4], [3, 0, 5], [4, 5, 0]])
        >>> problem.distances(0, [1, 2]).tolist()
        [3, 4]
        """
        return self._between(self._indices(origins), self._indices(destinations))

    def length(self, tour: Any, open: bool = False) -> int | float:
        """Compute the length of a tour.

        Parameters
        ----------
        tour : sequence of int
            Every city once, as 0-based indices. A final repeat of the first city is ignored.
        open : bool, default False
            Treat the tour as a path that does not return to its first city.

        Returns
        -------
        int or float
            An exact int if all distances are whole numbers, and inf if an edge is forbidden.

        Raises
        ------
        InputError
            If the tour does not visit every city exactly once.

        Examples
        --------
        >>> import gpuga
        >>> problem = gpuga.Problem.from_matrix([[0, 3, 4], [3, 0, 5], [4, 5, 0]])
        >>> problem.length([0, 1, 2]), problem.length([0, 1, 2], open=True)
        (12, 8)
        """
        legs = self._between(*self._legs(tour, open))
        if legs.dtype.kind == "i":
            return int(sum(legs.tolist()))
        try:
            return math.fsum(legs.tolist())
        except OverflowError:
            return math.inf

    def check_tour(self, tour: Any, open: bool = False) -> None:
        """Check that a tour is valid for this problem.

        Parameters
        ----------
        tour : sequence of int
            Every city once, as 0-based indices. A final repeat of the first city is ignored.
        open : bool, default False
            Treat the tour as a path that does not return to its first city.

        Raises
        ------
        InputError
            If the tour misses or repeats a city, uses a forbidden edge or leaves out a fixed edge.

        Examples
        --------
        >>> import gpuga
        >>> problem = gpuga.Problem.from_matrix([[0, 3, 4], [3, 0, 5], [4, 5, 0]])
        >>> problem.check_tour([2, 0, 1])
        """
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
        """List every city that a tour passes when it follows shortest paths.

        Parameters
        ----------
        tour : sequence of int
            Every city once, as 0-based indices. A final repeat of the first city is ignored.
        open : bool, default False
            Treat the tour as a path that does not return to its first city.

        Returns
        -------
        list of int or None
            0-based indices, which end at the first city unless `open` is set. None unless the
            problem was read with `revisit`.

        Raises
        ------
        InputError
            If the tour does not visit every city exactly once.

        Examples
        --------
        >>> import gpuga
        >>> roads = [("a", "b", 1), ("b", "c", 2)]
        >>> gpuga.solve(roads, revisit=True).problem.walk([0, 1, 2])
        [0, 1, 2, 1, 0]
        """
        if self.previous is None:
            return None
        origins, destinations = (ends.tolist() for ends in self._legs(tour, open))
        walk = origins[:1] or [0]
        for origin, destination in zip(origins, destinations, strict=True):
            walk += [*self.passed(origin, destination), destination]
        return walk

    def passed(self, origin: int, destination: int) -> list[int]:
        """List the cities on the shortest path between two stops.

        Parameters
        ----------
        origin, destination : int
            0-based indices.

        Returns
        -------
        list of int
            The cities in between, in order. Empty unless the problem was read with `revisit`.

        Examples
        --------
        >>> import gpuga
        >>> roads = [("a", "b", 1), ("b", "c", 2)]
        >>> gpuga.solve(roads, revisit=True).problem.passed(2, 0)
        [1]
        """
        if self.previous is None or self.direct is None or self.direct[origin, destination]:
            return []
        way, city = [], destination
        while (city := int(self.previous[origin, city])) != origin and city >= 0:
            way.append(city)
        return way[::-1]

    def describe_edge(self, origin: int, destination: int) -> str:
        """Describe an edge by its cities' labels, for use in a message.

        Parameters
        ----------
        origin, destination : int
            0-based indices.

        Returns
        -------
        str

        Examples
        --------
        >>> import gpuga
        >>> problem = gpuga.Problem.from_matrix([[0, 3, 4], [3, 0, 5], [4, 5, 0]])
        >>> problem.describe_edge(0, 2)
        'from 1 to 3'
        """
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
    """Build a Problem from the result of `checked_points` or `checked_matrix`, without copying it.

    `display` holds optional coordinates for drawing.
    """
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
