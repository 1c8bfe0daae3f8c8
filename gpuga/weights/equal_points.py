"""Finds cities at the same point, which a search can treat as one city.

Cells always merge them. For one population, `settings_for` decides and `run_job` merges.
"""

from dataclasses import dataclass, replace

import numpy as np

from gpuga.problem.arrays import Array, Indices
from gpuga.problem.metrics import EXPLICIT, METRICS
from gpuga.problem.model import assemble
from gpuga.weights.encoding import Encoding

# With fewer cities, or a smaller share of repeated points, merging saves too little time.
MIN_MERGED_CITIES, MIN_REPEATED_SHARE = 150, 0.1


def distinct_points(points: Array, has_fixed_edge: Array) -> tuple[Indices, Indices]:
    """Return the cities that are kept, and for each city the kept one that represents it."""
    representatives = np.arange(len(points))
    sums = _sums(points)
    ordered = np.sort(sums)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeated):
        suspects = np.flatnonzero(np.isin(sums, repeated) & ~has_fixed_edge)
        suspects = suspects[np.lexsort(points[suspects].T)]
        is_first = np.diff(points[suspects], axis=0, prepend=np.nan).any(axis=1)
        representatives[suspects] = suspects[is_first][np.cumsum(is_first) - 1]
    return np.flatnonzero(representatives == np.arange(len(points))), representatives


def count_repeats(values: Array, metric: str) -> Indices:
    """Count, for each of some problems of one size, the cities that repeat an earlier point.

    The count is 0 for a problem whose cities should not be merged.
    """
    cities = values.shape[1]
    # A matrix has no points, and TSPLIB's GEO metrics put equal points at a distance of 1.
    if (
        cities < MIN_MERGED_CITIES
        or metric == EXPLICIT
        or METRICS[metric].measure(values[0, :1], values[0, :1]).any()
    ):
        return np.zeros(len(values), np.int64)
    ordered = np.sort(_sums(values))
    repeats = (ordered[:, 1:] == ordered[:, :-1]).sum(axis=1)
    return np.where(repeats >= MIN_REPEATED_SHARE * cities, repeats, 0)


def _sums(points: Array) -> Array:
    """Equal points have equal weighted sums, and sorting those is far quicker than sorting rows."""
    return np.asarray(sum(points[..., axis] * np.pi**axis for axis in range(points.shape[-1])))


@dataclass(frozen=True, eq=False)
class MergedEncoding:
    """A problem with one city for each point. A city with a forced edge is not merged."""

    encoding: Encoding
    numbers: Indices  # for each city of the original encoding, its city in this one

    @classmethod
    def of(cls, original: Encoding) -> "MergedEncoding":
        assert original.points is not None
        problem, route = original.problem, original.route
        is_forced = np.isin(np.arange(problem.cities), original.forced)
        kept, representatives = distinct_points(problem.values, is_forced)
        numbers = np.searchsorted(kept, representatives)
        numbers = np.append(numbers, len(kept)) if route.open else numbers
        smaller = assemble(problem.name, problem.metric, problem.values[kept])
        start, end = (
            None if city is None else int(numbers[city]) for city in (route.start, route.end)
        )
        encoding = replace(
            original,
            problem=smaller,
            route=replace(route, start=start, end=end),
            points=original.points[kept],
            forced=numbers[original.forced],
            chains=replace(original.chains, cities=numbers[original.chains.cities]),
        )
        return cls(encoding, numbers)

    def reduce(self, tour: tuple[int, ...]) -> tuple[int, ...]:
        """Convert a user's tour. A merged city is visited where its first copy was."""
        return tuple(dict.fromkeys(self.numbers[np.asarray(tour)].tolist()))

    def expand(self, tours: Array) -> Array:
        """Convert a search tour, or each row of several. A city's copies follow each other."""
        positions = np.argsort(tours)
        return np.argsort(positions[..., self.numbers], kind="stable")
