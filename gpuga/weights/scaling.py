"""Fitting a problem's distances, and the prices of its constraints, into 32 bits."""

import bisect
import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from gpuga.problem.arrays import Array
from gpuga.problem.metrics import EXPLICIT, METRICS, Floats
from gpuga.problem.model import Edge, Problem
from gpuga.problem.route import Route
from gpuga.weights.feasibility import find_obstacle

logger = logging.getLogger("gpuga")

WEIGHT_RANGE = 2**31 - 1
# Half the range leaves room for rounding up in every edge of a tour.
SCALED_RANGE = 2**30
# A missing forced edge can be put in by changing three others, so this many longest edges is ample.
BONUS_EDGES = 64
# A broken constraint costs more than this many far-out edges; each takes precision from the rest.
FAR_EDGES = 16
FAR_RATIO = 1024


@dataclass(frozen=True)
class Scaling:
    """How distances become weights. A price that the problem does not need is 0."""

    scale: float
    exact: bool
    longest: int  # the weight of the longest ordinary edge, or more
    bonus: int = 0  # taken off each forced edge
    forbidden: int = 0  # the weight of a forbidden edge
    far: int = 0  # the weight of the shortest far-out edge; the longest has up to twice this
    far_span: tuple[float, float] = (math.inf, math.inf)  # their distances

    @property
    def largest(self) -> int:
        return max(self.longest, self.forbidden, 2 * self.far)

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


def choose_scaling(problem: Problem, route: Route, forced: list[Edge]) -> Scaling:
    if problem.metric != EXPLICIT:
        return _fit(problem, np.full(problem.cities, _diameter(problem)), forced)
    matrix = problem.values
    forbids = bool(matrix.min() < 0)
    scaling = _fit(problem, matrix.max(axis=1), forced, forbids)
    if not scaling.exact and (limit := _ordinary_limit(problem, route, forced)) is not None:
        far = matrix > limit
        tiers = min(FAR_EDGES, int(far.any(axis=1).sum()))
        scaling = _fit(problem, matrix.max(axis=1, where=~far, initial=0), forced, forbids, tiers)
        longest = matrix.max()
        shortest = matrix.min(where=far, initial=longest)
        scaling = replace(scaling, far_span=(float(shortest), float(longest)))
    return scaling


def _fit(
    problem: Problem, maxima: Array, forced: list[Edge], forbids: bool = False, tiers: int = 0
) -> Scaling:
    """`maxima` bounds each city's ordinary edges; `tiers` is how many far-out ones to outweigh."""
    longest = float(maxima.max())
    # Prices are worked out in longest edges, where no sum can overflow.
    tour = math.fsum((maxima / longest).tolist()) if longest else 1.0
    price = tour * (2 * tiers + 1) if forbids or tiers else min(tour, BONUS_EDGES)
    needed = (price if forbids else 2 * tour if tiers else 1) + (price if forced else 0)

    def at(scale: float, exact: bool) -> Scaling:
        rounding = 2 if exact else problem.cities + 2
        far = int(longest * scale * tour) + rounding
        hard = (
            far * (2 * tiers + 1) if forbids or tiers else int(longest * scale * price) + rounding
        )
        top = int(longest * scale) + (not exact)
        return Scaling(scale, exact, top, hard * bool(forced), hard * forbids, far * bool(tiers))

    if problem.integral:
        whole = at(1.0, exact=True)
        if whole.largest + whole.bonus <= WEIGHT_RANGE:
            return whole
    return at(min(SCALED_RANGE / needed / longest, 1e300) if longest else 1.0, exact=False)


def _diameter(problem: Problem) -> float:
    """A bound on the longest distance, in linear time."""
    metric = METRICS[problem.metric]
    if metric.spherical:
        return 2 * float(problem.distances(0, np.arange(problem.cities)).max())
    return float(metric.measure(problem.values.min(axis=0), problem.values.max(axis=0)))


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


def warn_of_coarseness(problem: Problem, scaling: Scaling) -> None:
    """Say so if the longest distances leave too few bits for those between neighbours."""
    if scaling.exact or problem.cities <= 3:
        return
    sample = np.arange(0, problem.cities, max(1, problem.cities // 16))
    distances = problem.distances(sample[:, None], np.arange(problem.cities))
    nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
    if (nearest < 10 / scaling.scale).mean() > 0.75:
        logger.warning(
            "Distances span so wide a range that the search sees them in steps of %.3g, too "
            "coarse for near neighbours. Look for a misplaced city. Reported lengths stay exact.",
            1 / scaling.scale,
        )
