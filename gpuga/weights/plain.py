"""What `encode` does, for many problems of one size at once, where none needs special care."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gpuga.problem.arrays import Array
from gpuga.problem.metrics import EXPLICIT, METRICS, Floats
from gpuga.weights.geometry import diameters, place
from gpuga.weights.problem_batch import ProblemBatch
from gpuga.weights.scaling import FAR_RATIO, WEIGHT_RANGE, is_coarse, plain_scales, to_search

Mask = NDArray[np.bool_]

LARGEST_PLAIN = 1e15


@dataclass(frozen=True)
class Screening:
    plain: Mask  # the others may be wrong, or need prices or a warning
    integral: Mask
    symmetric: Mask


def plain_values(arrays: Array, metric: str) -> Floats:
    values: Floats = np.array(arrays, np.float64)
    if metric == EXPLICIT:
        cities = np.arange(values.shape[1])
        values[:, cities, cities] = 0
    return values


def screen(values: Floats, metric: str) -> Screening:
    flat, count = values.reshape(len(values), -1), len(values)
    with np.errstate(all="ignore"):
        plain = (np.abs(flat) <= LARGEST_PLAIN).all(axis=1)
        longest = _longest(values, metric)
        if metric == EXPLICIT:
            integral = (flat == np.floor(flat)).all(axis=1)
            symmetric = (values == values.transpose(0, 2, 1)).all(axis=(1, 2))
            plain &= (flat >= 0).all(axis=1) & (integral | _has_no_far_edges(values, longest))
        else:
            integral, symmetric = np.full(count, METRICS[metric].integral), np.ones(count, bool)
            if METRICS[metric].spherical:
                plain &= (np.abs(values) <= (90, 360)).all(axis=(1, 2))
        plain &= np.where(integral, longest <= WEIGHT_RANGE, True)
        if not integral.all():
            plain &= integral | ~is_coarse(values, metric, plain_scales(longest))
    return Screening(plain, integral, symmetric)


def _longest(values: Floats, metric: str) -> Floats:
    return values.max(axis=(1, 2)) if metric == EXPLICIT else diameters(values, metric)


def _has_no_far_edges(matrices: Floats, longest: Floats) -> Mask:
    """Some city is too remote, and the runner-up too long, for the longest to be a big M."""
    ordinary = longest / max(FAR_RATIO, 2 * matrices.shape[1])
    apart = np.where(np.eye(matrices.shape[1], dtype=bool), np.inf, matrices)
    remotest = np.minimum(apart.min(axis=1), apart.min(axis=2)).max(axis=1)
    runner_up = matrices.max(axis=(1, 2), where=matrices < longest[:, None, None], initial=0)
    return np.asarray((remotest >= ordinary) & (runner_up >= ordinary))


def batch_like(
    model: ProblemBatch, values: Floats, metric: str, integral: bool, targets: Floats | None
) -> ProblemBatch:
    """`model` is the stack of one such problem, with the route that they all share."""
    count, cities, longest = len(values), model.stride, _longest(values, metric)
    scales = np.ones(count) if integral else plain_scales(longest)
    if metric == EXPLICIT:
        weights: Array = np.zeros((count, cities, cities), np.int32)
        weights[:, : values.shape[1], : values.shape[1]] = values * scales[:, None, None] + 0.5
    else:
        weights = place(values, metric, scales, integral)[1]
    stack = replace(model, values=model.values[:, :0])[np.zeros(count, np.intp)]
    stack.units[:, 0] = scales
    if targets is not None:
        stack.targets[:] = to_search(targets, scales, integral, integral, cities)
    largest = (longest * scales).astype(np.int64) + (not integral)
    return replace(stack, values=weights.reshape(count, -1), largest=largest)
