"""Convert coordinates to the scaled points from which the kernels compute weights.

`encode` calls these functions for one problem, and `encode_plain_batch` for many along a leading
axis.
"""

import math

import numpy as np

from gpuga.problem.metrics import (
    EARTH_RADIUS_KM,
    METRICS,
    TSPLIB_PI,
    TSPLIB_RADIUS_KM,
    Floats,
    decimal_degrees,
)
from gpuga.state import population as rules

EXACT_RULES = {"CEIL_2D": rules.CEILING, "ATT": rules.PSEUDO_EUCLIDEAN}
NORMS = dict.fromkeys(("manhattan", "MAN_2D", "MAN_3D"), rules.MANHATTAN) | dict.fromkeys(
    ("chebyshev", "MAX_2D", "MAX_3D"), rules.CHEBYSHEV
)
RADII = {"haversine": EARTH_RADIUS_KM, "GEO": TSPLIB_RADIUS_KM, "GEOM": 1000 * TSPLIB_RADIUS_KM}
# A smaller diameter would give a scale that only magnifies the rounding errors of the points.
SMALLEST_SPHERICAL_DIAMETER = 1e-9


def diameters(values: Floats, metric: str) -> Floats:
    """An upper bound on each problem's longest distance, computed in linear time."""
    measure = METRICS[metric].measure
    if METRICS[metric].spherical:
        radius: Floats = measure(values[..., :1, :], values).max(axis=-1)
        return np.maximum(2 * radius, SMALLEST_SPHERICAL_DIAMETER)
    return measure(_corner(np.minimum, values), _corner(np.maximum, values))


def _corner(extreme: np.ufunc, values: Floats) -> Floats:
    """Return the low or the high corner of each problem's bounding box."""
    # `reduceat` is several times faster than a reduction along a short axis.
    points = values.reshape(-1, values.shape[-1])
    starts = np.arange(0, len(points), values.shape[-2])
    corner = np.stack([extreme.reduceat(axis, starts) for axis in points.T], -1)
    return corner.reshape(*values.shape[:-2], -1)


def to_search_points(
    values: Floats, metric: str, scale: Floats | float, exact: bool
) -> tuple[int, Floats]:
    """Return the kernels' distance rule for this metric, and the points to apply it to.

    Latitudes and longitudes become 3-D points on a sphere. With `exact`, the weights are the
    metric's own integers, so other points are not scaled.
    """
    factor = np.asarray(scale)[..., None, None]
    if metric in RADII:
        angles = (
            TSPLIB_PI * decimal_degrees(values) / 180 if metric == "GEO" else np.radians(values)
        )
        north, east = angles[..., 0], angles[..., 1]
        axes = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        rule = rules.ARC_ABOVE if exact else rules.ROUNDED_ARC
        return rule, np.stack(axes, axis=-1) * (RADII[metric] * factor)
    points = values
    if not exact:
        lowest = _corner(np.minimum, values)
        points = (values - lowest[..., None, :]) * (
            factor / math.sqrt(10 if metric == "ATT" else 1)
        )
    if metric not in NORMS and values.shape[-1] == 2:
        return EXACT_RULES.get(metric, rules.ROUNDED) if exact else rules.ROUNDED, points
    padding = [(0, 0)] * (values.ndim - 1) + [(0, 3 - values.shape[-1])]
    return NORMS.get(metric, rules.SPATIAL), np.pad(points, padding)
