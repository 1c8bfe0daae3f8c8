"""Checked copies of the arrays that callers hand in: points, matrices and tours."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import InputError
from gpuga.problem import limits
from gpuga.problem.metrics import METRICS, Floats

Array = NDArray[Any]
Indices = NDArray[np.int64]

# Integers have no infinity, and no real distance is negative.
FORBIDDEN = -1
NOISE = 1e-9  # what rounding leaves of a zero


def is_frame(thing: object) -> bool:
    return hasattr(thing, "columns") and hasattr(thing, "to_numpy")


def host_array(thing: Any, what: str) -> Array:
    """A NumPy array of real numbers. Python integers that a float would round stay objects."""
    if hasattr(thing, "__cuda_array_interface__") and hasattr(thing, "get"):
        thing = thing.get()
    elif hasattr(thing, "to_numpy"):
        thing = thing.to_numpy()
    elif hasattr(thing, "toarray"):
        raise InputError(f"{what} cannot be sparse: pass a dense array.")
    try:
        if isinstance(thing, np.ma.MaskedArray):
            thing = np.ma.filled(thing.astype(np.float64), np.nan)
        array = np.asarray(thing)
        if array.dtype.kind in "US":
            return array.astype(np.float64)
        if array.dtype.kind == "O":
            array.astype(np.float64)
        elif array.dtype.kind not in "iuf":
            raise TypeError(f"found values of type {array.dtype}")
        elif isinstance(thing, list | tuple) and array.dtype.kind == "f" and is_vast(array):
            return np.array(thing, dtype=object)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be real numbers in rows of one length: {error}.") from None
    return array


def is_vast(values: Floats) -> bool:
    """Whether some value is past the integers that a float holds exactly."""
    return bool(((values >= 2.0**53) & (values < np.inf)).any())


def checked_points(
    thing: Any, metric: str, place: Callable[[int], str] = lambda city: f"city {city + 1}"
) -> Floats:
    """Points that `metric` can measure. `place` names a city's position in messages."""
    rule = METRICS[metric]
    array = host_array(thing, "coordinates")
    if array.size == 0:
        raise InputError("the list of cities is empty.")
    if array.ndim != 2 or array.shape[1] not in rule.axes:
        raise InputError(
            f"the metric {metric} needs one row a city with {' or '.join(map(str, rule.axes))} "
            f"coordinates, but the shape is {array.shape}."
        )
    if len(array) > limits.MOST_CITIES:
        raise limits.too_many_cities()
    points: Floats = np.array(array, dtype=np.float64, order="C") + 0.0  # -0.0 would alter digests
    # Past these, a rounded distance overflows 64 bits or a square overflows a float.
    bound = 1e18 if rule.integral else 1e150
    for city, axis in np.argwhere(~(np.abs(points) <= bound))[:1]:
        raise InputError(
            f"{place(city)} has the coordinate {points[city, axis]}: "
            f"it must be a number within ±{bound:g}."
        )
    if metric in ("haversine", "GEOM"):
        for city, axis in np.argwhere(np.abs(points) > (90, 360))[:1]:
            raise InputError(
                f"{place(city)} has the {('latitude', 'longitude')[axis]} {points[city, axis]:g}, "
                f"outside {('-90 to 90', '-360 to 360')[axis]} degrees. Name the columns with "
                "--columns LATITUDE,LONGITUDE, or pass --metric euclidean for plane coordinates."
            )
    return points


def cell_place(row: int, column: int) -> str:
    return f"row {row + 1}, column {column + 1}"


def distance_advice(value: float) -> str:
    flag = f"--no-edge {'blank' if math.isnan(value) else format(value, '.15g')}"
    return f"Give a number from 0 up, or inf to forbid the edge; {flag} forbids all such."


def forbidding(distances: Array, no_edge: float | None) -> Array:
    """The distances with inf in place of the value that means no road, which may be NaN."""
    if no_edge is None:
        return distances
    floats = distances.astype(np.float64)
    marked = np.isnan(floats) if math.isnan(no_edge) else floats == no_edge
    return np.where(marked, np.inf, distances.astype(object) if is_vast(floats) else floats)


def is_sparse(thing: object) -> bool:
    return hasattr(thing, "tocsr") and hasattr(thing, "toarray")


def unsparse(sparse: Any, both_ways: bool = False) -> Array:
    """An entry that is not stored is no edge. A single triangle runs both ways."""
    if len(sparse.shape) != 2 or sparse.shape[0] != sparse.shape[1]:
        raise InputError(f"a distance matrix must be square, but the shape is {sparse.shape}.")
    limits.check_table(sparse.shape[0], 28, "a sparse matrix")
    entries = sparse.tocsr().tocoo()
    rows, columns, data = entries.row, entries.col, host_array(entries.data, "distances")
    matrix = np.full(sparse.shape, np.inf, dtype=object if is_vast(data) else np.float64)
    if both_ways or (rows <= columns).all() or (rows >= columns).all():
        matrix[columns, rows] = data
    matrix[rows, columns] = data
    return matrix


def condensed_cities(array: Array) -> int:
    """How many cities have these distances, in the order of SciPy's pdist; 0 if none do."""
    cities = (1 + math.isqrt(1 + 8 * array.size)) // 2
    if array.ndim != 1 or not array.size or cities * (cities - 1) // 2 != array.size:
        return 0
    side = math.isqrt(array.size)
    is_flattened = side > 1 and side * side == array.size and not array[:: side + 1].any()
    return 0 if is_flattened else cities


def uncondensed(distances: Array) -> Array:
    cities = condensed_cities(distances)
    limits.check_table(cities, 30, "a distance matrix")
    matrix = np.zeros((cities, cities), dtype=distances.dtype)
    above = ~np.tri(cities, dtype=bool)
    matrix[above] = matrix.T[above] = distances
    return matrix


def checked_matrix(thing: Any, place: Callable[[int, int], str] = cell_place) -> Array:
    """A matrix with a zero diagonal and FORBIDDEN for inf: int64 if it is whole, else float64."""
    array = unsparse(thing) if is_sparse(thing) else host_array(thing, "distances")
    if condensed_cities(array):
        array = uncondensed(array)
    if array.size == 0:
        raise InputError("the distance matrix is empty.")
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise InputError(f"a distance matrix must be square, but the shape is {array.shape}.")
    limits.check_table(len(array), 20, "a distance matrix")
    matrix = np.array(array, dtype=np.float64, order="C")
    np.fill_diagonal(matrix, 0)
    if not (valid := matrix >= 0).all():
        valid = matrix >= -NOISE * min(1, matrix.max(where=valid, initial=0))
        matrix[valid & (matrix < 0)] = 0
    if not valid.all():
        row, column = divmod(int(valid.argmin()), len(matrix))
        value = matrix[row, column]
        fault = "missing or not a number (NaN)" if np.isnan(value) else f"negative ({value:g})"
        raise InputError(
            f"the distance at {place(row, column)} is {fault}. {distance_advice(value)}"
        )
    matrix += 0.0
    matrix[np.isinf(matrix)] = FORBIDDEN
    if matrix.max() > 2.0**63 or any((row != np.floor(row)).any() for row in matrix):
        return matrix
    vast = matrix >= 2.0**53
    exact = [int(value) for value in array[vast]]
    if exact and max(exact) >= 2**63:
        return matrix
    matrix[vast] = 0
    integers = matrix.astype(np.int64)
    integers[vast] = exact
    return integers


def checked_tour(tour: Any, cities: int) -> Indices:
    """The tour as an array, if it visits each of the cities 0 to `cities` - 1 once.

    It may end by repeating its start.
    """
    array = host_array(tour, "a tour")
    if array.shape == (cities + 1,) and array[0] == array[-1]:
        array = array[:-1]
    if array.ndim != 1 or len(array) != cities:
        found = len(array) if array.ndim == 1 else f"the shape {array.shape}"
        raise InputError(f"a tour must list all {cities} cities once, but this one has {found}.")
    if array.dtype.kind in "iu" and (np.sort(array) == np.arange(cities)).all():
        return array.astype(np.int64)
    values = array.astype(np.float64)
    valid = (values >= 0) & (values < cities) & (values == np.floor(values))
    if not valid.all():
        raise InputError(
            f"a tour holds indices from 0 to {cities - 1}, but this one has {array[~valid][0]}."
        )
    indices = values.astype(np.int64)
    visits = np.bincount(indices, minlength=cities)
    if visits.max() > 1:
        raise InputError(
            f"the tour visits index {visits.argmax()} more than once, and {visits.argmin()} never."
        )
    return indices
