"""Validation and conversion of the arrays that users pass: points, matrices and tours.

Problem's constructors and every reader call these functions. The `checked_` functions return a
copy, or raise an InputError that locates the fault.
"""

import logging
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.cuda.foreign_arrays import to_host
from gpuga.errors import InputError
from gpuga.problem import limits
from gpuga.problem.metrics import METRICS, NORMS, Floats

logger = logging.getLogger("gpuga")

Array = NDArray[Any]
Indices = NDArray[np.int64]

# Marks a forbidden edge in a stored matrix, because integer arrays cannot hold infinity.
FORBIDDEN = -1
NOISE = 1e-9  # a value this close to 0 is treated as rounding error


def noise_level(dtype: np.dtype[Any]) -> float:
    """The relative error that arithmetic may accumulate: the last quarter of a type's digits."""
    return max(NOISE, float(np.finfo(dtype).eps) ** 0.75) if dtype.kind == "f" else NOISE


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "to_numpy")


def host_array(source: Any, what: str, booleans: bool = False) -> Array:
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
        elif array.dtype.kind == "b" and booleans:
            return array.astype(np.uint8)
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
    points: Floats = np.array(array, dtype=np.float64, order="C")
    points += 0.0  # -0.0 would alter digests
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


def vector_distances(source: Any, metric: str, locate: Callable[[int], str]) -> Array:
    """Return the checked matrix of SciPy's `metric` between rows of any length."""
    from scipy.spatial.distance import pdist

    vectors = host_array(source, "vectors", booleans=True)
    if vectors.ndim != 2 or not vectors.size:
        raise InputError(f"{metric} needs one vector a row, but the shape is {vectors.shape}.")
    limits.check_table(len(vectors), 36, f"the metric {metric} on these vectors")
    vectors = vectors.astype(np.float64)
    for city in np.flatnonzero(~np.isfinite(vectors).all(axis=1))[:1]:
        raise InputError(f"{locate(city)} has a value that is missing or not finite.")
    if len(vectors) == 1:
        return checked_matrix([[0]])
    try:
        with np.errstate(all="ignore"):
            matrix = condensed_to_square(pdist(vectors, NORMS.get(metric, metric)))
    except ValueError as error:
        raise InputError(f"{metric} cannot measure these vectors: {error}") from None
    if (undefined := (~np.isfinite(matrix)).sum(axis=1)).any():
        raise InputError(
            f"{metric} is undefined for {locate(int(undefined.argmax()))}. Remove vectors that "
            "are all zeros or constant, or choose another metric."
        )
    return checked_matrix(matrix)


def describe_entry(row: int, column: int) -> str:
    return f"row {row + 1}, column {column + 1}"


def distance_advice(value: float) -> str:
    if -1 < value < 0:  # too small to be a marker of missing edges
        return "Give a number from 0 up. If this is rounding error, clip negative values to 0."
    flag = f"--no-edge {'blank' if math.isnan(value) else format(value, '.15g')}"
    return f"Give a number from 0 up, or inf to forbid the edge; {flag} forbids all such edges."


def mark_forbidden(distances: Array, no_edge: float | None) -> Array:
    """Replace `no_edge`, the user's marker for a missing edge (which may be NaN), with inf."""
    if no_edge is None:
        return distances
    floats = distances.astype(np.float64)
    marked = np.isnan(floats) if math.isnan(no_edge) else floats == no_edge
    return np.where(marked, np.inf, distances.astype(_type_with_infinity(distances)))


def _type_with_infinity(values: Array) -> Any:
    """A dtype that holds inf and these values exactly, and that keeps a float's precision."""
    if values.dtype.kind == "f":
        return values.dtype
    return object if exceeds_float_precision(values.astype(np.float64)) else np.float64


def is_sparse(source: object) -> bool:
    return hasattr(source, "tocsr") and hasattr(source, "toarray")


def sparse_edges(sparse: Any, both_ways: bool = False) -> tuple[Indices, Array, bool]:
    """Return a SciPy sparse matrix's edges, their distances, and whether they run both ways.

    They do if `both_ways` is set, or if only one triangle is stored.
    """
    if len(sparse.shape) != 2 or sparse.shape[0] != sparse.shape[1]:
        raise InputError(f"a distance matrix must be square, but the shape is {sparse.shape}.")
    entries = sparse.tocsr().tocoo()
    rows, columns = entries.row, entries.col
    both_ways = both_ways or bool((rows <= columns).all() or (rows >= columns).all())
    ends = np.column_stack([rows, columns]).astype(np.int64)
    return ends, host_array(entries.data, "distances"), both_ways


def edge_matrix(cities: int, ends: Indices, distances: Array, both_ways: bool) -> Array:
    """Return the dense matrix of an edge list, with inf for the pairs that are not listed."""
    limits.check_table(cities, 32, "a graph without --stops")
    matrix = np.full((cities, cities), np.inf, dtype=_type_with_infinity(distances))
    if both_ways:
        matrix[ends[:, 1], ends[:, 0]] = distances
    matrix[ends[:, 0], ends[:, 1]] = distances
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

    The dtype is int64 if every distance is a whole number, and float64 otherwise. Negative values
    and asymmetry are removed if they are within the rounding error of the input's dtype. `locate`
    describes a row and column in errors.
    """
    if is_sparse(source):
        source = edge_matrix(source.shape[0], *sparse_edges(source))
    array = host_array(source, "distances")
    if condensed_cities(array):
        array = condensed_to_square(array)
    if array.size == 0:
        raise InputError("the distance matrix is empty.")
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise InputError(f"a distance matrix must be square, but the shape is {array.shape}.")
    limits.check_table(len(array), 20, "a distance matrix")
    matrix = np.array(array, dtype=np.float64, order="C")
    noise = noise_level(array.dtype)
    has_unit_diagonal = len(matrix) > 2 and (abs(matrix.diagonal() - 1) <= noise).all()
    if has_unit_diagonal and matrix.max() <= 1 + noise:
        logger.warning(
            "The diagonal is 1 and no entry is larger, so these may be similarities, not "
            "distances. To put similar items next to each other, solve 1 minus the matrix."
        )
    np.fill_diagonal(matrix, 0)
    if not (valid := matrix >= 0).all():
        with np.errstate(over="ignore"):  # float32 keeps its error when converted to a list
            if np.array_equal(matrix, matrix.astype(np.float32)):
                noise = max(noise, noise_level(np.dtype(np.float32)))
        valid = matrix >= -noise * _noise_scale(matrix)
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
        return _symmetrised(matrix, noise)
    inexact = matrix >= 2.0**53
    exact = [int(value) for value in array[inexact]]
    if exact and max(exact) >= 2**63:
        return matrix
    matrix[inexact] = 0
    integers = matrix.astype(np.int64)
    integers[inexact] = exact
    return integers


def _noise_scale(matrix: Floats) -> float:
    """The magnitude that sets the rounding error of entries near 0.

    A distance such as 1 - correlation has the error of 1, however small it is. The scale never
    exceeds 1, so that one huge entry cannot hide real differences between the others.
    """
    return min(1.0, 100 * float(matrix.max(where=np.isfinite(matrix), initial=0)))


def _symmetrised(matrix: Floats, noise: float) -> Floats:
    """Make the matrix symmetric, in place, if its two halves differ only by rounding error."""
    if np.array_equal(matrix, matrix.T):
        return matrix
    floor = noise * _noise_scale(matrix)
    for city, row in enumerate(matrix):
        if not np.allclose(row[:city], matrix[:city, city], rtol=noise, atol=floor):
            return matrix
    for city, row in enumerate(matrix):
        row[:city] = matrix[:city, city] = np.minimum(row[:city], matrix[:city, city])
    return matrix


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
