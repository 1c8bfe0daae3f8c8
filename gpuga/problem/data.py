"""ProblemData: a problem's fields, and the methods that measure and check its tours.

It is the base class of `model.Problem`, which documents the fields and adds the constructors.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.problem.arrays import FORBIDDEN, Array, Indices, checked_tour, host_array
from gpuga.problem.metrics import EXPLICIT, METRICS, Floats, is_spherical
from gpuga.problem.network import RoadNetwork

Edge = tuple[int, int]


class _Labels:
    """The field `labels`. Given as None, it is built on first use, which saves a reader's time."""

    def __get__(self, problem: Any, owner: type | None = None) -> tuple[str, ...]:
        if problem is None:
            raise AttributeError("labels")  # as for any field without a default
        if "labels" not in vars(problem):
            nodes = range(1, problem.cities + 1) if problem.nodes is None else problem.nodes
            vars(problem)["labels"] = tuple(map(str, nodes))
        labels: tuple[str, ...] = vars(problem)["labels"]
        return labels

    def __set__(self, problem: Any, labels: tuple[str, ...] | None) -> None:
        if labels is not None:
            vars(problem)["labels"] = labels


@dataclass(frozen=True, eq=False, repr=False)
class ProblemData:
    name: str
    metric: str
    values: Array
    labels: tuple[str, ...]
    fixed_edges: tuple[Edge, ...]
    symmetric: bool
    coordinates: Floats | None
    previous: Array | None = None
    direct: Array | None = None
    nodes: tuple[Any, ...] | None = None
    network: RoadNetwork | None = None

    def __post_init__(self) -> None:
        for array in (self.values, self.coordinates, self.previous, self.direct):
            if array is not None:
                array.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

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
            0-based indices, which end at the first city unless `open` is set. With `stops`, they
            index the nodes of the whole graph. None unless the problem was read with `revisit`
            or `stops`.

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
        if self.previous is None and self.network is None:
            return None
        origins, destinations = (ends.tolist() for ends in self._legs(tour, open))
        nodes = range(self.cities) if self.network is None else self.network.stops.tolist()
        walk = [nodes[origins[0] if origins else 0]]
        for origin, destination in zip(origins, destinations, strict=True):
            walk += [*self.passed(origin, destination), nodes[destination]]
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
            The cities in between, in order. Empty unless the problem was read with `revisit` or
            `stops`.

        Examples
        --------
        >>> import gpuga
        >>> roads = [("a", "b", 1), ("b", "c", 2)]
        >>> gpuga.solve(roads, revisit=True).problem.passed(2, 0)
        [1]
        """
        if self.network is not None:
            distance = max(0, self.values[origin, destination])
            return self.network.passed(origin, destination, distance)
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


# Set here, since in the class it would count as the field's default.
ProblemData.labels = _Labels()  # type: ignore[assignment]
