"""Encode any problem and route as a closed tour over 32-bit integer weights.

`make_job` calls `encode`. The `Encoding` converts tours and lengths in both directions.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import NoTourError
from gpuga.problem import limits
from gpuga.problem.arrays import Array, Indices, checked_tour
from gpuga.problem.metrics import EXPLICIT, Floats
from gpuga.problem.model import Problem
from gpuga.problem.route import Route, resolve_route
from gpuga.state.population import TABLE
from gpuga.weights.feasibility import infeasibility_reason
from gpuga.weights.forced import Chains, forced_edges, link_chains, repair
from gpuga.weights.geometry import to_search_points
from gpuga.weights.scaling import Scaling, choose_scaling, to_search, to_user, warn_if_coarse

BLOCK_ENTRIES = 2**15  # the table is built in blocks whose temporaries fit the CPU's cache


@dataclass(frozen=True, eq=False, repr=False)
class Encoding:
    """A problem in the form that the search works on.

    A tour's search length is the sum of its weights, which is the user's length times `scale`. An
    open path is closed by a dummy city, which has the last index and is at distance 0 from every
    other city.
    """

    problem: Problem
    route: Route
    rule: int  # how kernels get a weight: a constant of gpuga.state.population, such as TABLE
    points: Floats | None  # scaled coordinates; None for a distance matrix
    scaling: Scaling
    forced: Indices  # a row for each edge that every tour must use
    chains: Chains

    @property
    def cities(self) -> int:
        return self.problem.cities + self.route.open

    @property
    def symmetric(self) -> bool:
        return self.problem.symmetric

    @property
    def scale(self) -> float:
        return self.scaling.scale

    @property
    def largest_weight(self) -> int:
        return self.scaling.largest

    def table(self) -> NDArray[np.int32]:
        """The matrix of all weights, built on first use."""
        return self._table

    @cached_property
    def _table(self) -> NDArray[np.int32]:
        limits.check_table(self.cities, 4, "this search")
        table = np.zeros((self.cities, self.cities), dtype=np.int32)
        real = self.problem.cities
        height = max(8, BLOCK_ENTRIES // real)
        for top in range(0, real, height):
            rows = slice(top, min(top + height, real))
            columns = slice(top if self.symmetric else 0, real)
            table[rows, columns] = self._weights(rows, columns)
            if self.symmetric:
                table[columns, rows] = table[rows, columns].T
        return table

    def _weights(self, rows: slice, columns: slice) -> Floats:
        cities = np.arange(self.problem.cities)
        return self.scaling.to_weights(self.problem.distances(cities[rows, None], cities[columns]))

    def to_user(self, lengths: Array) -> Floats:
        return to_user(lengths, self.scaling.units)

    def to_search(self, target: float) -> int:
        """The largest search length that counts as reaching the user's target length."""
        scaling, integral = self.scaling, self.problem.integral
        threshold = int(to_search(target, scaling.scale, scaling.exact, integral, self.cities))
        # A tour that pays a penalty has not reached the target, however generous that is.
        penalty = scaling.big_m or scaling.forbidden
        return min(threshold, penalty - 1) if penalty else threshold

    def encode_tour(self, user_tour: Any) -> Indices:
        """Convert a user's 0-based tour to a search tour that contains every forced edge."""
        tour = checked_tour(user_tour, self.problem.cities)
        if self.route.open:
            tour = np.append(tour, self.problem.cities)
        return self.repaired(tour)

    def repaired(self, tours: Array) -> Array:
        """Reorder a search tour, or each row of several, so that it contains every forced edge."""
        return repair(tours, self.forced, self.chains, self.symmetric)


def encode(problem: Problem, route: Route) -> Encoding:
    """Raise InputError if the problem is too large, or provably has no such route."""
    route = resolve_route(problem, route.open, route.start, route.end)
    cities = problem.cities + route.open
    if problem.metric == EXPLICIT:
        limits.check_table(cities, 4, "a distance matrix")
    forced = forced_edges(problem, route)
    chains = link_chains(problem, forced, cities)
    has_forbidden = problem.metric == EXPLICIT and problem.values.min() < 0
    if has_forbidden and (
        reason := infeasibility_reason(problem, route, problem.values >= 0, forced)
    ):
        raise NoTourError(f"no {'path' if route.open else 'tour'} visits every city: {reason}.")
    scaling = choose_scaling(problem, route, forced)
    warn_if_coarse(problem, scaling)
    rule, points = TABLE, None
    if problem.metric != EXPLICIT:
        rule, points = to_search_points(
            problem.values, problem.metric, scaling.scale, scaling.exact
        )
    return Encoding(problem, route, rule, points, scaling, forced, chains)
