"""Validation and conversion of the arrays that users pass: points, matrices and tours.

Problem's constructors and every reader call these functions. The `checked_` functions return a
copy, or raise an InputError that locates the fault.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.cuda.foreign_arrays import to_host
from gpuga.errors import InputError
from gpuga.problem import limits
from gpuga.problem.metrics import METRICS, Floats

Array = NDArray[Any]
Indices = NDArray[np.int64]

# Marks a forbidden edge in a stored matrix, because integer arrays cannot hold infinity.
FORBIDDEN = -1
NOISE = 1e-9  # a value this close to 0 is treated as rounding error


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "to_numpy")


def host_array(source: Any, what: str) -> Array:
    """Convert any array-like to a NumPy array of real numbers. `what` names it in errors.

    The dtype is object if the input has Python integers that float64 would round.
    """
    source = to_host(source)
    if hasattr(source, "to_numpy"):
        source = source.to_numpy()
    elif hasattr(source, "toarray"):
        raise InputError(f"{what} cannot be sparse: pass a dense array.")
    try:
        if isinstance(source, np.ma.MaskedArray):
            source = np.ma.filled(source.astype(np.float64), np.nan)
        array = np.asarray(source)
        if array.dtype.kind in "US":
            return array.astype(np.float64)
        if array.dtype.kind == "O":
            array.astype(np.float64)
        elif array.dtype.kind not in "iuf":
            raise TypeError(f"found values of type {array.dtype}")
        elif (
            isinstance(source, list | tuple)
            and array.dtype.kind == "f"
            and exceeds_float_precision(array)
        ):
            return np.array(source, dtype=object)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be real numbers in rows of one length: {error}.") from None
    return array


def exceeds_float_precision(values: Floats) -> bool:
    """Whether any finite value is 2**53 or more, beyond which float64 rounds integers."""
    return bool(((values >= 2.0**53) & (values < np.inf)).any())


def checked_points(
    source: Any, metric: str, locate: Callable[[int], str] = lambda city: f"city {city + 1}"
) -> Floats:
    """Return float64 points that are valid for `metric`. `locate` describes a row in errors."""
    rule = METRICS[metric]
    array = host_array(source, "coordinates")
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
    # Beyond these bounds, a rounded distance overflows int64 or a square overflows float64.
    bound = 1e18 if rule.integral else 1e150
    for city, axis in np.argwhere(~(np.abs(points) <= bound))[:1]:
        raise InputError(
            f"{locate(city)} has the coordinate {points[city, axis]}: "
            f"it must be a number within ±{bound:g}."
        )
    if metric in ("haversine", "GEOM"):
        for city, axis in np.argwhere(np.abs(points) > (90, 360))[:1]:
            raise InputError(
                f"{locate(city)} has the {('latitude', 'longitude')[axis]} {points[city, axis]:g}, "
                f"outside {('-90 to 90', '-360 to 360')[axis]} degrees. Name the columns with "
                "--columns LATITUDE,LONGITUDE, or pass --metric euclidean for plane coordinates."
            )
    return points


def describe_entry(row: int, column: int) -> str:
    return f"row {row + 1}, column {column + 1}"


def distance_advice(value: float) -> str:
    flag = f"--no-edge {'blank' if math.isnan(value) else format(value, '.15g')}"
    return f"Give a number from 0 up, or inf to forbid the edge; {flag} forbids all such edges."


def mark_forbidden(distances: Array, no_edge: float | None) -> Array:
    """Replace `no_edge`, the user's marker for a missing edge (which may be NaN), with inf."""
    if no_edge is None:
        return distances
    floats = distances.astype(np.float64)
    marked = np.isnan(floats) if math.isnan(no_edge) else floats == no_edge
    return np.where(
        marked, np.inf, distances.astype(object) if exceeds_float_precision(floats) else floats
    )


def is_sparse(source: object) -> bool:
    return hasattr(source, "tocsr") and hasattr(source, "toarray")


def sparse_to_dense(sparse: Any, both_ways: bool = False) -> Array:
    """Convert a SciPy sparse matrix to a dense one, with inf for entries that are not stored.

    A matrix that stores only one triangle is mirrored, as is any matrix if `both_ways` is set.
    """
    if len(sparse.shape) != 2 or sparse.shape[0] != sparse.shape[1]:
        raise InputError(f"a distance matrix must be square, but the shape is {sparse.shape}.")
    limits.check_table(sparse.shape[0], 28, "a sparse matrix")
    entries = sparse.tocsr().tocoo()
    rows, columns, data = entries.row, entries.col, host_array(entries.data, "distances")
    matrix = np.full(
        sparse.shape, np.inf, dtype=object if exceeds_float_precision(data) else np.float64
    )
    if both_ways or (rows <= columns).all() or (rows >= columns).all():
        matrix[columns, rows] = data
    matrix[rows, columns] = data
    return matrix


def condensed_cities(array: Array) -> int:
    """The number of cities if `array` is a condensed matrix from SciPy's pdist, else 0."""
    cities = (1 + math.isqrt(1 + 8 * array.size)) // 2
    if array.ndim != 1 or not array.size or cities * (cities - 1) // 2 != array.size:
        return 0
    side = math.isqrt(array.size)
    is_flattened = side > 1 and side * side == array.size and not array[:: side + 1].any()
    return 0 if is_flattened else cities


def condensed_to_square(distances: Array) -> Array:
    """Expand a condensed matrix from SciPy's pdist to a square one."""
    cities = condensed_cities(distances)
    limits.check_table(cities, 30, "a distance matrix")
    matrix = np.zeros((cities, cities), dtype=distances.dtype)
    above = ~np.tri(cities, dtype=bool)
    matrix[above] = matrix.T[above] = distances
    return matrix


def checked_matrix(source: Any, locate: Callable[[int, int], str] = describe_entry) -> Array:
    """Return a valid distance matrix with a zero diagonal, and FORBIDDEN in place of inf.

    The dtype is int64 if every distance is a whole number, and float64 otherwise. `locate`
    describes a row and column in errors.
    """
    array = sparse_to_dense(source) if is_sparse(source) else host_array(source, "distances")
    if condensed_cities(array):
        array = condensed_to_square(array)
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
            f"the distance at {locate(row, column)} is {fault}. {distance_advice(value)}"
        )
    matrix += 0.0
    matrix[np.isinf(matrix)] = FORBIDDEN
    if matrix.max() > 2.0**63 or any((row != np.floor(row)).any() for row in matrix):
        return matrix
    inexact = matrix >= 2.0**53
    exact = [int(value) for value in array[inexact]]
    if exact and max(exact) >= 2**63:
        return matrix
    matrix[inexact] = 0
    integers = matrix.astype(np.int64)
    integers[inexact] = exact
    return integers


def checked_tour(tour: Any, cities: int) -> Indices:
    """Return the tour as an array, checking that it is a permutation of 0 to `cities` - 1.

    A final repeat of the first city is accepted and dropped.
    """
    array = host_array(tour, "a tour")
    if array.shape == (cities + 1,) and array[0] == array[-1]:
        array = array[:-1]
    if array.ndim != 1 or len(array) != cities:
        found = len(array) if array.ndim == 1 else f"the shape {array.shape}"
        raise InputError(f"a tour must list all {cities} cities once, but it has {found}.")
    if array.dtype.kind in "iu" and (np.sort(array) == np.arange(cities)).all():
        return array.astype(np.int64)
    values = array.astype(np.float64)
    valid = (values >= 0) & (values < cities) & (values == np.floor(values))
    if not valid.all():
        raise InputError(
            f"a tour holds indices from 0 to {cities - 1}, but it has {array[~valid][0]}."
        )
    indices = values.astype(np.int64)
    visits = np.bincount(indices, minlength=cities)
    if visits.max() > 1:
        raise InputError(
            f"the tour visits index {visits.argmax()} more than once, and {visits.argmin()} never."
        )
    return indices
