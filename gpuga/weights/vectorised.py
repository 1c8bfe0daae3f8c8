"""A vectorised `encode` for many problems of one size, used by `solve_many`.

It handles only plain problems: those with valid values, no forbidden or big-M edges, no equal
points to merge, and no loss of precision to warn of. The others go through `encode` one at a time.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gpuga.problem.arrays import Array
from gpuga.problem.metrics import EXPLICIT, METRICS, Floats
from gpuga.weights.equal_points import count_repeats
from gpuga.weights.geometry import diameters, to_search_points
from gpuga.weights.problem_batch import ProblemBatch
from gpuga.weights.scaling import (
    BIG_M_RATIO,
    WEIGHT_RANGE,
    fixed_point_scales,
    is_coarse,
    to_search,
)

Mask = NDArray[np.bool_]

LARGEST_VALUE = 1e15


@dataclass(frozen=True)
class Classification:
    """One flag of each kind for each problem."""

    plain: Mask  # False if the problem must go through `encode`
    integral: Mask
    symmetric: Mask


def float_values(arrays: Array, metric: str) -> Floats:
    """Copy the problems as float64, and set the diagonals of matrices to 0."""
    values: Floats = np.array(arrays, np.float64)
    if metric == EXPLICIT:
        cities = np.arange(values.shape[1])
        values[:, cities, cities] = 0
    return values


def classify_problems(values: Floats, metric: str) -> Classification:
    """Find which problems are plain, which have integer distances, and which are symmetric."""
    flat, count = values.reshape(len(values), -1), len(values)
    with np.errstate(all="ignore"):
        plain = (np.abs(flat) <= LARGEST_VALUE).all(axis=1)
        longest = _longest(values, metric)
        if metric == EXPLICIT:
            integral = (flat == np.floor(flat)).all(axis=1)
            symmetric = (values == values.transpose(0, 2, 1)).all(axis=(1, 2))
            plain &= (flat >= 0).all(axis=1) & (integral | _has_no_big_m(values, longest))
        else:
            integral, symmetric = np.full(count, METRICS[metric].integral), np.ones(count, bool)
            if METRICS[metric].spherical:
                plain &= (np.abs(values) <= (90, 360)).all(axis=(1, 2))
        plain &= np.where(integral, longest <= WEIGHT_RANGE, True)
        plain &= count_repeats(values, metric) == 0
        if not integral.all():
            plain &= integral | ~is_coarse(values, metric, fixed_point_scales(longest))
    return Classification(plain, integral, symmetric)


def _longest(values: Floats, metric: str) -> Floats:
    return values.max(axis=(1, 2)) if metric == EXPLICIT else diameters(values, metric)


def _has_no_big_m(matrices: Floats, longest: Floats) -> Mask:
    """A sufficient test that `choose_scaling` would treat no edge as a big M.

    The second longest distance, and some city's distance to its nearest neighbour, must both be
    within the big-M ratio of the longest distance.
    """
    ordinary = longest / max(BIG_M_RATIO, 2 * matrices.shape[1])
    off_diagonal = np.where(np.eye(matrices.shape[1], dtype=bool), np.inf, matrices)
    largest_nearest = np.minimum(off_diagonal.min(axis=1), off_diagonal.min(axis=2)).max(axis=1)
    second_longest = matrices.max(axis=(1, 2), where=matrices < longest[:, None, None], initial=0)
    return np.asarray((largest_nearest >= ordinary) & (second_longest >= ordinary))


def encode_plain_batch(
    template: ProblemBatch, values: Floats, metric: str, integral: bool, targets: Floats | None
) -> ProblemBatch:
    """Encode plain problems as one batch.

    `template` is the batch of one such problem, and supplies the route that they all share.
    """
    count, cities, longest = len(values), template.stride, _longest(values, metric)
    scales = np.ones(count) if integral else fixed_point_scales(longest)
    if metric == EXPLICIT:
        weights: Array = np.zeros((count, cities, cities), np.int32)
        weights[:, : values.shape[1], : values.shape[1]] = values * scales[:, None, None] + 0.5
    else:
        weights = to_search_points(values, metric, scales, integral)[1]
    batch = replace(template, values=template.values[:, :0])[np.zeros(count, np.intp)]
    batch.units[:, 0] = scales
    if targets is not None:
        batch.targets[:] = to_search(targets, scales, integral, integral, cities)
    largest = (longest * scales).astype(np.int64) + (not integral)
    return replace(batch, values=weights.reshape(count, -1), largest=largest)
