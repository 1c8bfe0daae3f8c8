"""Scale a problem's distances, and the penalties for its constraints, to 32-bit weights.

Integer distances that fit are kept exactly, and others become fixed-point numbers. A forbidden edge
gets a penalty that exceeds the length of any tour of ordinary edges.

A big-M edge has a huge distance, such as 1e9, that a user wrote to discourage it. Scaling by that
distance would leave ordinary edges no precision, so big-M edges get penalties too.

`encode` calls `choose_scaling`. Results and histories convert lengths back with `to_user`.
"""

import bisect
import logging
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.problem.arrays import Array, Indices
from gpuga.problem.metrics import EXPLICIT, METRICS, Floats
from gpuga.problem.model import Problem
from gpuga.problem.route import Route
from gpuga.weights.feasibility import infeasibility_reason
from gpuga.weights.geometry import diameters

logger = logging.getLogger("gpuga")

WEIGHT_RANGE = 2**31 - 1
LONGEST_LENGTH = 2**62
# Using half of the range leaves room for every edge of a tour to be rounded up.
SCALED_RANGE = 2**30
# A forbidden edge outweighs up to this many big-M edges. More would cost ordinary edges precision.
BIG_M_EDGES = 16
# A big-M edge is at least this many times as long as the edges that a tour needs.
BIG_M_RATIO = 1024


@dataclass(frozen=True)
class Scaling:
    """How distances become weights. A penalty that the problem does not need is 0."""

    scale: float
    exact: bool  # the weights are the problem's own integer distances
    longest: int  # an upper bound on the weight of an ordinary edge
    forbidden: int = 0  # the weight of a forbidden edge
    big_m: int = 0  # the weight of the shortest big-M edge; the longest has up to twice this
    big_m_span: tuple[float, float] = (math.inf, math.inf)  # the range of the big-M distances

    @property
    def largest(self) -> int:
        return max(self.longest, self.forbidden, 2 * self.big_m)

    @property
    def units(self) -> Floats:
        """The numbers that `to_user` needs: the scale, and a big-M edge's weight and distance.

        That distance is at least the weight in the user's units, so that converting lengths keeps
        their order.
        """
        big_m_distance = max(self.big_m_span[0], self.big_m / self.scale) if self.big_m else 0
        return np.array([self.scale, self.big_m, big_m_distance])

    def to_weights(self, distances: Array) -> Floats:
        shortest, longest = self.big_m_span
        big_m, forbidden = distances >= shortest, np.isinf(distances)
        weights: Floats = np.floor(np.where(big_m, 0, distances) * self.scale + 0.5)
        if self.big_m:
            # Big-M edges keep their order, in case every tour needs some of them.
            rank = (distances[big_m & ~forbidden] - shortest) / (longest - shortest or 1)
            weights[big_m & ~forbidden] = np.floor(self.big_m * (1 + rank))
        weights[forbidden] = self.forbidden
        return weights


def to_user(lengths: Array, units: Floats) -> Floats:
    """Convert search lengths to the user's units. `units` is `Scaling.units`."""
    scale, big_m, big_m_distance = units.tolist()
    converted: Floats = np.asarray(lengths, dtype=np.float64)
    if not big_m:
        return np.asarray(converted / scale)
    big_m_edges, rest = np.divmod(converted, big_m)
    with np.errstate(over="ignore"):
        return np.asarray(big_m_edges * big_m_distance + rest / scale)


def to_search(targets: Any, scales: Any, exact: Any, integral: Any, cities: int) -> Indices:
    """The largest search lengths that count as reaching the targets."""
    # A scaled weight is off by up to a half, on top of any rounding in the metric itself.
    with np.errstate(over="ignore"):
        threshold = np.where(exact, targets, targets * scales + cities * (0.5 + scales * integral))
    return np.asarray(np.floor(np.minimum(threshold, LONGEST_LENGTH)), np.int64)


def fixed_point_scales(longest: Any) -> Floats:
    """The scale that maps a distance of `longest` to the weight SCALED_RANGE."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(longest > 0, np.minimum(np.divide(SCALED_RANGE, longest), 1e300), 1.0)


def choose_scaling(
    problem: Problem, route: Route, forced: Indices, reserved_edges: int = 0
) -> Scaling:
    """Keep integer distances if they fit in 32 bits, and otherwise choose a fixed-point scale.

    `reserved_edges` leaves room for the caller to add a penalty of up to that many longest edges.
    """
    fit = partial(_fit, problem, reserved_edges)
    if problem.metric != EXPLICIT:
        longest = float(diameters(problem.values, problem.metric))
        return fit(longest, problem.cities)
    matrix = problem.values
    has_forbidden = bool(matrix.min() < 0)
    scaling = fit(*_bounds(matrix.max(axis=1)), has_forbidden)
    if not scaling.exact and (limit := _big_m_threshold(problem, route, forced)) is not None:
        big_m = matrix > limit
        big_m_count = min(BIG_M_EDGES, int(big_m.any(axis=1).sum()))
        scaling = fit(
            *_bounds(matrix.max(axis=1, where=~big_m, initial=0)), has_forbidden, big_m_count
        )
        longest = matrix.max()
        shortest = matrix.min(where=big_m, initial=longest)
        scaling = replace(scaling, big_m_span=(float(shortest), float(longest)))
    return scaling


def _bounds(maxima: Array) -> tuple[float, float]:
    """Return the longest edge, and an upper bound on a tour's length as a multiple of that edge.

    `maxima` holds each city's longest edge. Summing ratios cannot overflow, as distances could.
    """
    longest = float(maxima.max())
    return longest, math.fsum((maxima / longest).tolist()) if longest else 1.0


def _fit(
    problem: Problem,
    reserved_edges: int,
    longest: float,
    tour_bound: float,
    has_forbidden: bool = False,
    big_m_count: int = 0,
) -> Scaling:
    """Find the scaling under which the longest edge and all penalties fit in 32 bits.

    No tour of ordinary edges is longer than `longest * tour_bound`. A forbidden edge must outweigh
    `big_m_count` big-M edges.
    """
    penalty = tour_bound * (2 * big_m_count + 1)
    reserved = (
        penalty
        if reserved_edges and (has_forbidden or big_m_count)
        else min(tour_bound, reserved_edges)
    )
    needed = (penalty if has_forbidden else 2 * tour_bound if big_m_count else 1) + reserved

    def scaled_by(scale: float, exact: bool) -> Scaling:
        big_m = int(longest * scale * tour_bound) + (2 if exact else problem.cities + 2)
        top = int(longest * scale) + (not exact)
        return Scaling(
            scale,
            exact,
            top,
            big_m * (2 * big_m_count + 1) * has_forbidden,
            big_m * bool(big_m_count),
        )

    if problem.integral:
        whole = scaled_by(1.0, exact=True)
        if whole.largest + longest * reserved <= WEIGHT_RANGE:
            return whole
    return scaled_by(float(fixed_point_scales(longest * needed)), exact=False)


def _big_m_threshold(problem: Problem, route: Route, forced: Indices) -> float | None:
    """The distance above which an edge is a big M, or None if the matrix has no such edges."""
    matrix = problem.values
    ratio = max(BIG_M_RATIO, 2 * problem.cities)
    longest = float(matrix.max())
    shortest = float(matrix.min(where=matrix > 0, initial=matrix.max()))
    if longest <= ratio * shortest:
        return None

    def may_have_tour(level: float) -> bool:
        return (
            infeasibility_reason(problem, route, (matrix >= 0) & (matrix <= level), forced) is None
        )

    # An edge that is longer than a whole tour of shorter ones is in no good tour.
    powers = range(math.frexp(shortest)[1], math.frexp(longest / ratio)[1])
    levels = [level for power in powers if (level := math.ldexp(1, power)) * ratio < longest]
    if levels and may_have_tour(levels[-1]):
        return ratio * levels[bisect.bisect_left(levels, True, key=may_have_tour)]
    # Every tour needs some of the longest edges. If those are equal and far longer than the rest,
    # only their number matters, so they can still be treated as big M.
    second_longest = float(matrix.max(where=matrix < matrix.max(), initial=0))
    return second_longest if second_longest * ratio < longest else None


def is_coarse(values: Array, metric: str, scales: Any) -> NDArray[np.bool_]:
    """Whether the scale is so small that distances between near neighbours lose their precision.

    That is so if, for over three quarters of a sample of cities, the edge to the nearest neighbour
    has a weight below 10. `values` holds the points or the matrices of problems of one size.
    """
    cities, least = values.shape[1], np.broadcast_to(10 / scales, len(values))
    sample = range(0, cities, max(1, cities // 16))
    coarse = np.full(len(values), cities > 3)
    if metric in ("euclidean", "manhattan", "chebyshev") and cities > 3:
        coarse = ~(_least_separation(values) >= 2 * least)  # doubled to allow for rounding
    resolved = np.zeros(len(values), np.int64)
    for city in sample:
        if not coarse.any():
            break
        rows = slice(None) if coarse.all() else np.flatnonzero(coarse)
        distances = values[rows, city]
        if metric != EXPLICIT:
            distances = METRICS[metric].measure(distances[:, None], values[rows])
        resolved[rows] += np.where(distances > 0, distances, np.inf).min(axis=1) >= least[rows]
        coarse &= 4 * resolved < len(sample)
    return coarse


def _least_separation(points: Floats) -> Floats:
    """A quick lower bound on the distance between any two cities of each problem.

    It is the smallest gap between the cities' projections on a line. The line is oblique, so that
    the cities of a grid do not coincide on it.
    """
    projections = sum(
        (points[..., axis] - points[:, :1, axis]) * (0.5 * math.pi**-axis)
        for axis in range(points.shape[2])
    )
    return np.asarray(np.diff(np.sort(projections, axis=1), axis=1).min(axis=1))


def warn_if_coarse(problem: Problem, scaling: Scaling) -> None:
    if not scaling.exact and is_coarse(problem.values[None], problem.metric, scaling.scale)[0]:
        logger.warning(
            "Distances span so wide a range that the search rounds them to steps of %.3g, which "
            "is too coarse for near neighbours. Look for a misplaced city, far from all others. "
            "Reported lengths are still exact.",
            1 / scaling.scale,
        )
