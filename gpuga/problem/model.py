"""The public Problem class: cities and distances in the user's own units and labels.

The readers build problems with `assemble`. Pickles name this module, so Problem must stay here.
"""

import hashlib
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.problem import catalogue
from gpuga.problem.arrays import (
    Array,
    checked_matrix,
    checked_points,
    host_array,
    is_frame,
    vector_distances,
)
from gpuga.problem.converters import converters
from gpuga.problem.data import Edge as Edge
from gpuga.problem.data import ProblemData
from gpuga.problem.metrics import (
    EXPLICIT,
    GIVEN_DISTANCES,
    NORMS,
    VECTOR_METRICS,
    decimal_degrees,
    is_spherical,
    metric_name,
)


@dataclass(frozen=True, eq=False, repr=False)
class Problem(ProblemData):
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
        The label of each city. Without labels in the input, they are "1", "2", "3", ...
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
    nodes : tuple or None
        The labels as the input gave them, such as a graph's node objects. None if the input had
        no labels.
    network : object or None
        With `stops`, the whole graph. Its `labels` and `nodes` describe the indices of a walk.

    Examples
    --------
    >>> import gpuga
    >>> problem = gpuga.Problem.from_coordinates([(0, 0), (3, 0), (3, 4)])
    >>> problem.cities, problem.length([0, 1, 2])
    (3, 12.0)
    """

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
            latitude and longitude columns. The first three, and SciPy's `pdist` metrics such as
            "cosine", also take vectors of any length; the problem then holds their matrix.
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
        if metric in GIVEN_DISTANCES:
            raise InputError(f"the metric {metric} is for distances: use Problem.from_matrix.")
        if is_frame(xy):
            found = converters().frame_points(xy, metric)
            labels = found.nodes if labels is None else labels
            return assemble(name, found.metric, found.values, labels, fixed_edges)
        if metric is None:  # without a metric, long rows are more likely a mistake than vectors
            xy = checked_points(xy, "euclidean")
        return from_points(name, metric or "euclidean", xy, labels, fixed_edges)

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


def from_points(
    name: str,
    metric: str,
    points: Any,
    labels: Iterable[object] | None = None,
    fixed_edges: Iterable[Iterable[int]] = (),
    locate: Callable[[int], str] = lambda city: f"city {city + 1}",
) -> Problem:
    """Check points and build their Problem. Vectors that the search cannot measure become a matrix.

    `locate` describes a row in errors.
    """
    points = host_array(points, "coordinates", booleans=True)
    is_long = metric in NORMS and points.ndim == 2 and points.shape[1] not in (0, 2, 3)
    if metric in VECTOR_METRICS or is_long:
        matrix = vector_distances(points, metric, locate)
        return assemble(name, EXPLICIT, matrix, labels, fixed_edges)
    return assemble(name, metric, checked_points(points, metric, locate), labels, fixed_edges)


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
    nodes = None if labels is None else tuple(labels)
    if nodes is not None and len(nodes) != cities:
        raise InputError(f"there are {cities} cities but {len(nodes)} labels.")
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
    lazy: Any = None  # the labels are built on first use
    return Problem(str(name), metric, values, lazy, edges, symmetric, coordinates, nodes=nodes)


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
