"""Fitting a problem's distances, and the prices of its constraints, into 32 bits."""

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
from gpuga.problem.model import Edge, Problem
from gpuga.problem.route import Route
from gpuga.weights.feasibility import find_obstacle
from gpuga.weights.geometry import diameters

logger = logging.getLogger("gpuga")

WEIGHT_RANGE = 2**31 - 1
LONGEST_LENGTH = 2**62
# Half the range leaves room for rounding up in every edge of a tour.
SCALED_RANGE = 2**30
# A broken constraint costs more than this many far-out edges; each takes precision from the rest.
FAR_EDGES = 16
FAR_RATIO = 1024


@dataclass(frozen=True)
class Scaling:
    """How distances become weights. A price that the problem does not need is 0."""

    scale: float
    exact: bool
    longest: int  # the weight of the longest ordinary edge, or more
    forbidden: int = 0  # the weight of a forbidden edge
    far: int = 0  # the weight of the shortest far-out edge; the longest has up to twice this
    far_span: tuple[float, float] = (math.inf, math.inf)  # their distances

    @property
    def largest(self) -> int:
        return max(self.longest, self.forbidden, 2 * self.far)

    @property
    def units(self) -> Floats:
        """What `to_user` needs. A far-out edge never counts as less than the tour it outweighs."""
        far_distance = max(self.far_span[0], self.far / self.scale) if self.far else 0
        return np.array([self.scale, self.far, far_distance])

    def weigh(self, distances: Array) -> Floats:
        shortest, longest = self.far_span
        far, forbidden = distances >= shortest, np.isinf(distances)
        weights: Floats = np.floor(np.where(far, 0, distances) * self.scale + 0.5)
        if self.far:
            # Far-out edges keep their order, in case a tour cannot do without them.
            rank = (distances[far & ~forbidden] - shortest) / (longest - shortest or 1)
            weights[far & ~forbidden] = np.floor(self.far * (1 + rank))
        weights[forbidden] = self.forbidden
        return weights


def to_user(lengths: Array, units: Floats) -> Floats:
    """Search lengths in the user's units."""
    scale, far, far_distance = units.tolist()
    converted: Floats = np.asarray(lengths, dtype=np.float64)
    if not far:
        return np.asarray(converted / scale)
    far_edges, rest = np.divmod(converted, far)
    with np.errstate(over="ignore"):
        return np.asarray(far_edges * far_distance + rest / scale)


def to_search(targets: Any, scales: Any, exact: Any, integral: Any, cities: int) -> Indices:
    """The largest search lengths that count as reaching the targets."""
    # A scaled weight is off by up to a half, on top of any rounding in the metric itself.
    with np.errstate(over="ignore"):
        reach = np.where(exact, targets, targets * scales + cities * (0.5 + scales * integral))
    return np.asarray(np.floor(np.minimum(reach, LONGEST_LENGTH)), np.int64)


def plain_scales(longest: Any) -> Floats:
    """For distances that are not kept as they are, where no constraint needs a price."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(longest > 0, np.minimum(np.divide(SCALED_RANGE, longest), 1e300), 1.0)


def choose_scaling(
    problem: Problem, route: Route, forced: list[Edge], spare_edges: int = 0
) -> Scaling:
    """`spare_edges` leaves room for a further price, of up to so many longest edges."""
    fit = partial(_fit, problem, spare_edges)
    if problem.metric != EXPLICIT:
        longest = float(diameters(problem.values, problem.metric))
        return fit(longest, problem.cities)
    matrix = problem.values
    forbids = bool(matrix.min() < 0)
    scaling = fit(*_bounds(matrix.max(axis=1)), forbids)
    if not scaling.exact and (limit := _ordinary_limit(problem, route, forced)) is not None:
        far = matrix > limit
        tiers = min(FAR_EDGES, int(far.any(axis=1).sum()))
        scaling = fit(*_bounds(matrix.max(axis=1, where=~far, initial=0)), forbids, tiers)
        longest = matrix.max()
        shortest = matrix.min(where=far, initial=longest)
        scaling = replace(scaling, far_span=(float(shortest), float(longest)))
    return scaling


def _bounds(maxima: Array) -> tuple[float, float]:
    """The longest edge, and a bound on a tour in such edges, where no sum can overflow."""
    longest = float(maxima.max())
    return longest, math.fsum((maxima / longest).tolist()) if longest else 1.0


def _fit(
    problem: Problem,
    spare_edges: int,
    longest: float,
    tour: float,
    forbids: bool = False,
    tiers: int = 0,
) -> Scaling:
    """`tiers` is how many far-out edges a forbidden one must outweigh."""
    price = tour * (2 * tiers + 1)
    spare = price if spare_edges and (forbids or tiers) else min(tour, spare_edges)
    needed = (price if forbids else 2 * tour if tiers else 1) + spare

    def at(scale: float, exact: bool) -> Scaling:
        far = int(longest * scale * tour) + (2 if exact else problem.cities + 2)
        top = int(longest * scale) + (not exact)
        return Scaling(scale, exact, top, far * (2 * tiers + 1) * forbids, far * bool(tiers))

    if problem.integral:
        whole = at(1.0, exact=True)
        if whole.largest + longest * spare <= WEIGHT_RANGE:
            return whole
    return at(float(plain_scales(longest * needed)), exact=False)


def _ordinary_limit(problem: Problem, route: Route, forced: list[Edge]) -> float | None:
    """The distance above which entries are a "big M" rather than a length, if any are."""
    matrix = problem.values
    ratio = max(FAR_RATIO, 2 * problem.cities)
    longest = float(matrix.max())
    shortest = float(matrix.min(where=matrix > 0, initial=matrix.max()))
    if longest <= ratio * shortest:
        return None

    def suffices(level: float) -> bool:
        return find_obstacle(problem, route, (matrix >= 0) & (matrix <= level), forced) is None

    # An edge that is longer than a whole tour of shorter ones is in no good tour.
    powers = range(math.frexp(shortest)[1], math.frexp(longest / ratio)[1])
    levels = [level for power in powers if (level := math.ldexp(1, power)) * ratio < longest]
    if levels and suffices(levels[-1]):
        return ratio * levels[bisect.bisect_left(levels, True, key=suffices)]
    # Tours need the longest edges. If those are all alike, only their number matters.
    runner_up = float(matrix.max(where=matrix < matrix.max(), initial=0))
    return runner_up if runner_up * ratio < longest else None


def is_coarse(values: Array, metric: str, scales: Any) -> NDArray[np.bool_]:
    """Whether the longest distances leave too few bits for those between neighbours.

    `values` are the points or the matrices of problems of one size.
    """
    cities = values.shape[1]
    sample = range(0, cities, max(1, cities // 16))
    fine = np.zeros(len(values), np.int64)
    for city in sample:
        row = values[:, city]
        distances = row if metric == EXPLICIT else METRICS[metric].measure(row[:, None], values)
        fine += np.where(distances > 0, distances, np.inf).min(axis=1) >= 10 / scales
        if 4 * fine.min() >= len(sample):
            break
    return np.asarray((4 * fine < len(sample)) & (cities > 3))


def warn_of_coarseness(problem: Problem, scaling: Scaling) -> None:
    if not scaling.exact and is_coarse(problem.values[None], problem.metric, scaling.scale)[0]:
        logger.warning(
            "Distances span so wide a range that the search sees them in steps of %.3g, too "
            "coarse for near neighbours. Look for a misplaced city. Reported lengths stay exact.",
            1 / scaling.scale,
        )
