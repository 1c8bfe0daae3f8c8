"""The search's view of any problem and route: a closed tour over 32-bit weights."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import GpugaError, InputError
from gpuga.problem import limits
from gpuga.problem.arrays import Array, Indices, checked_tour
from gpuga.problem.metrics import EXPLICIT, METRICS, Floats
from gpuga.problem.model import Edge, Problem
from gpuga.problem.route import Route, known_optimum, resolve_route
from gpuga.weights.feasibility import find_obstacle
from gpuga.weights.forced import forced_edges, link_chains, repair
from gpuga.weights.scaling import Scaling, choose_scaling, warn_of_coarseness

__all__ = ["Encoding", "Rule", "encode", "known_optimum"]

BLOCK_ENTRIES = 2**15  # the temporaries of one block of rows stay in the cache
LONGEST_LENGTH = 2**63 - 1


class Rule(IntEnum):
    """How a weight is found: looked up, or computed from two points."""

    TABLE = 0
    ROUNDED = 1
    CEILING = 2
    PSEUDO_EUCLIDEAN = 3


RULE_METRICS = {Rule.ROUNDED: "EUC_2D", Rule.CEILING: "CEIL_2D", Rule.PSEUDO_EUCLIDEAN: "ATT"}


@dataclass(frozen=True, eq=False, repr=False)
class Encoding:
    """A tour's search length is `base` plus its weights: the user's length times `scale`.

    An open path is closed by a dummy city, the last, at no distance from any other.
    """

    problem: Problem
    route: Route
    rule: Rule
    points: Floats | None
    scaling: Scaling
    forced: list[Edge]
    chains: list[list[int]]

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
    def base(self) -> int:
        return self.scaling.bonus * len(self.forced)

    @property
    def largest_weight(self) -> int:
        return self.scaling.largest

    def table(self) -> NDArray[np.int32]:
        """All weights, built on first use."""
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
        for origin, destination in self.forced:
            table[origin, destination] -= self.scaling.bonus
            if self.symmetric:
                table[destination, origin] -= self.scaling.bonus
        return table

    def _weights(self, rows: slice, columns: slice) -> Floats:
        if self.points is not None:
            measure = METRICS[RULE_METRICS[self.rule]].measure
            return measure(self.points[rows, None], self.points[columns])
        cities = np.arange(self.problem.cities)
        return self.scaling.weigh(self.problem.distances(cities[rows, None], cities[columns]))

    def to_user(self, lengths: Array) -> Floats:
        """Search lengths in the user's units."""
        converted: Floats = np.asarray(lengths, dtype=np.float64)
        if not self.scaling.far:
            return converted / self.scale
        far_edges, rest = np.divmod(converted, self.scaling.far)
        # A far-out edge never counts as less than the ordinary tour that it outweighs.
        far_distance = max(self.scaling.far_span[0], self.scaling.far / self.scale)
        with np.errstate(over="ignore"):
            return np.asarray(far_edges * far_distance + rest / self.scale)

    def to_search(self, target: float) -> int:
        """The largest search length that counts as reaching `target`."""
        if math.isnan(target):
            raise InputError("target must be a number, not NaN.")
        if target < 0:
            return -1
        # A scaled weight is off by up to a half, on top of any rounding in the metric itself.
        error = 0.5 + (self.scale if self.problem.integral else 0)
        reach = target if self.scaling.exact else target * self.scale + self.cities * error
        # A tour that pays a penalty has not reached the target, however generous that is.
        price = self.scaling.far or self.scaling.forbidden
        return math.floor(min(reach, price - 1 if price else LONGEST_LENGTH))

    def encode_tour(self, user_tour: Any) -> Indices:
        """A 0-based tour of the problem as a tour of the search, with every forced edge."""
        tour = checked_tour(user_tour, self.problem.cities)
        if self.route.open:
            tour = np.append(tour, self.problem.cities)
        return self._repaired(tour)

    def decode_tour(self, search_tour: Any) -> list[int]:
        """The user's tour, from its start and in a fixed direction, honouring all constraints."""
        try:
            tour = self._repaired(checked_tour(search_tour, self.cities))
        except InputError as error:
            raise GpugaError(f"the search produced a broken tour: {error}") from None
        route = self.route
        first = self.problem.cities if route.open else route.start or 0
        order: list[int] = tour.tolist()
        place = order.index(first)
        rest = order[place + 1 :] + order[:place]
        if self.symmetric and rest and self._runs_backwards(rest):
            rest.reverse()
        cities = rest if route.open else [first, *rest]
        try:
            if self.scaling.forbidden or self.problem.fixed_edges:
                self.problem.check_tour(cities, route.open)
        except InputError as error:
            raise GpugaError(
                f"no valid tour was found: {error} There may be none; "
                "if there is, a longer search or a larger population may find it."
            ) from None
        return cities

    def _repaired(self, tour: Indices) -> Indices:
        return repair(tour, self.forced, self.chains, self.symmetric) if self.forced else tour

    def _runs_backwards(self, cities: list[int]) -> bool:
        if self.route.open and self.route.start is not None:
            return cities[0] != self.route.start
        if self.route.end is not None:
            return cities[-1] != self.route.end
        return cities[0] > cities[-1]


def encode(problem: Problem, route: Route) -> Encoding:
    """Raise InputError if the problem is too large, or provably has no such route."""
    route = resolve_route(problem, route.open, route.start, route.end)
    cities = problem.cities + route.open
    if cities > limits.SEARCH_CITIES:
        raise InputError(
            f"{problem.name} has {problem.cities:,} cities, and at most "
            f"{limits.SEARCH_CITIES:,} can be solved. Split the problem."
        )
    if cause := _table_cause(problem, route):
        limits.check_table(cities, 4, cause)
    forced = forced_edges(problem, route)
    chains = link_chains(problem, forced, cities)
    if cities <= 2:
        forced = []  # the only tour would collect an edge's bonus twice
    forbids = problem.metric == EXPLICIT and problem.values.min() < 0
    if forbids and (obstacle := find_obstacle(problem, route, problem.values >= 0, forced)):
        raise InputError(f"no {'path' if route.open else 'tour'} visits every city: {obstacle}.")
    scaling = choose_scaling(problem, route, forced)
    warn_of_coarseness(problem, scaling)
    rule, points = (Rule.TABLE, None) if cause else _plane(problem, scaling)
    return Encoding(problem, route, rule, points, scaling, forced, chains)


def _table_cause(problem: Problem, route: Route) -> str | None:
    if problem.metric == EXPLICIT:
        return "a distance matrix"
    if problem.metric not in ("euclidean", *RULE_METRICS.values()):
        return f"the metric {problem.metric}"
    if problem.values.shape[1] == 3:
        return "a problem in three dimensions"
    if route.open:
        return "an open path (--open or --end)"
    return "a problem with fixed edges" if problem.fixed_edges else None


def _plane(problem: Problem, scaling: Scaling) -> tuple[Rule, Floats]:
    if scaling.exact:
        rules = {metric: rule for rule, metric in RULE_METRICS.items()}
        return rules[problem.metric], problem.values.copy()
    scale = scaling.scale / (math.sqrt(10) if problem.metric == "ATT" else 1)
    return Rule.ROUNDED, (problem.values - problem.values.min(axis=0)) * scale
