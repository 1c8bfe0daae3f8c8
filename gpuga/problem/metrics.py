"""Distance formulas between points, and the table of metrics by name.

`Problem` and `gpuga.weights` compute distances with these. The order of operations in TSPLIB's
formulas matters: the published optima depend on the exact rounding.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import InputError

Floats = NDArray[np.float64]

EARTH_RADIUS_KM = 6371.0088
TSPLIB_RADIUS_KM = 6378.388
TSPLIB_PI = 3.141592

# These metric names declare that the input holds distances, not coordinates. DIRECTED and
# UNDIRECTED also say whether an edge that is listed once may be travelled in reverse.
EXPLICIT, DIRECTED, UNDIRECTED = "explicit", "directed", "undirected"
GIVEN_DISTANCES = (EXPLICIT, DIRECTED, UNDIRECTED)


@dataclass(frozen=True)
class Metric:
    """A distance formula over arrays of points whose last axis holds the coordinates."""

    measure: Callable[[Floats, Floats], Floats]
    axes: tuple[int, ...] = (2,)  # the numbers of coordinates that a point may have
    integral: bool = True  # every distance is a whole number
    spherical: bool = False  # points are latitude, then longitude


def _differences(origins: Floats, destinations: Floats) -> list[Floats]:
    return [origins[..., axis] - destinations[..., axis] for axis in range(origins.shape[-1])]


def _squared(origins: Floats, destinations: Floats) -> Floats:
    return reduce(np.add, [step * step for step in _differences(origins, destinations)])


def _euclidean(origins: Floats, destinations: Floats) -> Floats:
    return reduce(np.hypot, _differences(origins, destinations))


def _manhattan(origins: Floats, destinations: Floats) -> Floats:
    return reduce(np.add, [np.abs(step) for step in _differences(origins, destinations)])


def _chebyshev(origins: Floats, destinations: Floats) -> Floats:
    return reduce(np.maximum, [np.abs(step) for step in _differences(origins, destinations)])


def _rounded(origins: Floats, destinations: Floats) -> Floats:
    return np.floor(np.sqrt(_squared(origins, destinations)) + 0.5)


def _ceiling(origins: Floats, destinations: Floats) -> Floats:
    return np.ceil(np.sqrt(_squared(origins, destinations)))


def _rounded_manhattan(origins: Floats, destinations: Floats) -> Floats:
    return np.floor(_manhattan(origins, destinations) + 0.5)


def _rounded_chebyshev(origins: Floats, destinations: Floats) -> Floats:
    return np.floor(_chebyshev(origins, destinations) + 0.5)


def _pseudo_euclidean(origins: Floats, destinations: Floats) -> Floats:
    root = np.sqrt(_squared(origins, destinations) / 10)
    nearest = np.floor(root + 0.5)
    return np.where(nearest < root, nearest + 1, nearest)


def _central_angle(origins: Floats, destinations: Floats) -> Floats:
    start, stop = np.radians(origins), np.radians(destinations)
    # The absolute value makes both directions agree to the last bit.
    north, east = (np.sin(np.abs(step) / 2) ** 2 for step in _differences(start, stop))
    haversine = north + np.cos(start[..., 0]) * np.cos(stop[..., 0]) * east
    angle: Floats = 2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
    return angle


def _haversine(origins: Floats, destinations: Floats) -> Floats:
    return EARTH_RADIUS_KM * _central_angle(origins, destinations)


def _world_metres(origins: Floats, destinations: Floats) -> Floats:
    return np.floor(1000 * TSPLIB_RADIUS_KM * _central_angle(origins, destinations) + 1)


def decimal_degrees(points: Floats) -> Floats:
    """Convert TSPLIB's DDD.MM (degrees, then minutes after the point) to decimal degrees."""
    degrees = np.trunc(points)
    converted: Floats = degrees + 5 * (points - degrees) / 3
    return converted


def _geographical(origins: Floats, destinations: Floats) -> Floats:
    start, stop = (TSPLIB_PI * decimal_degrees(points) / 180 for points in (origins, destinations))
    north, east = (np.cos(np.abs(step)) for step in _differences(start, stop))
    across = np.cos(start[..., 0] + stop[..., 0])
    cosine = 0.5 * ((1 + east) * north - (1 - east) * across)
    kilometres: Floats = np.floor(TSPLIB_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1)) + 1)
    return kilometres


METRICS = {
    "euclidean": Metric(_euclidean, axes=(2, 3), integral=False),
    "manhattan": Metric(_manhattan, axes=(2, 3), integral=False),
    "chebyshev": Metric(_chebyshev, axes=(2, 3), integral=False),
    "haversine": Metric(_haversine, integral=False, spherical=True),
    "EUC_2D": Metric(_rounded),
    "EUC_3D": Metric(_rounded, axes=(3,)),
    "CEIL_2D": Metric(_ceiling),
    "MAN_2D": Metric(_rounded_manhattan),
    "MAN_3D": Metric(_rounded_manhattan, axes=(3,)),
    "MAX_2D": Metric(_rounded_chebyshev),
    "MAX_3D": Metric(_rounded_chebyshev, axes=(3,)),
    "ATT": Metric(_pseudo_euclidean),
    "GEO": Metric(_geographical, spherical=True),
    "GEOM": Metric(_world_metres, spherical=True),
}
# SciPy's pdist computes these for vectors of any length, and the problem then holds the matrix.
VECTOR_METRICS = (
    *("braycurtis", "canberra", "correlation", "cosine", "dice", "hamming", "jaccard"),
    *("jensenshannon", "mahalanobis", "matching", "minkowski", "rogerstanimoto"),
    *("russellrao", "seuclidean", "sokalsneath", "sqeuclidean", "yule"),
)
# The metrics of METRICS that also apply to vectors of any length, with SciPy's names for them.
NORMS = {"euclidean": "euclidean", "manhattan": "cityblock", "chebyshev": "chebyshev"}
METRIC_NAMES = (*METRICS, *GIVEN_DISTANCES, *VECTOR_METRICS)


def metric_name(text: str) -> str:
    """Return the canonical name of a metric, ignoring case, or raise InputError."""
    for name in METRIC_NAMES:
        if name.lower() == str(text).strip().lower().replace("cityblock", "manhattan"):
            return name
    raise InputError(f"unknown metric {text!r}: choose from {', '.join(METRIC_NAMES)}.")


def is_spherical(name: str | None) -> bool:
    return name in METRICS and METRICS[name].spherical
