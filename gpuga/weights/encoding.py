"""The search's view of any problem and route: a closed tour over 32-bit weights."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.errors import GpugaError, InputError, NoTourError
from gpuga.problem import limits
from gpuga.problem.arrays import Array, Indices, checked_tour
from gpuga.problem.metrics import EXPLICIT, Floats
from gpuga.problem.model import Edge, Problem
from gpuga.problem.route import Route, resolve_route
from gpuga.state.population import TABLE
from gpuga.weights.decoding import orient
from gpuga.weights.feasibility import find_obstacle
from gpuga.weights.forced import forced_edges, link_chains, missing_edges, repair
from gpuga.weights.geometry import place
from gpuga.weights.scaling import Scaling, choose_scaling, to_search, to_user, warn_of_coarseness

BLOCK_ENTRIES = 2**15  # the temporaries of one block of rows stay in the cache


@dataclass(frozen=True, eq=False, repr=False)
class Encoding:
    """A tour's search length is the sum of its weights: the user's length times `scale`.

    An open path is closed by a dummy city, the last, at no distance from any other.
    """

    problem: Problem
    route: Route
    rule: int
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
        return table

    def _weights(self, rows: slice, columns: slice) -> Floats:
        cities = np.arange(self.problem.cities)
        return self.scaling.weigh(self.problem.distances(cities[rows, None], cities[columns]))

    def to_user(self, lengths: Array) -> Floats:
        return to_user(lengths, self.scaling.units)

    def to_search(self, target: float) -> int:
        scaling, integral = self.scaling, self.problem.integral
        reach = int(to_search(target, scaling.scale, scaling.exact, integral, self.cities))
        # A tour that pays a penalty has not reached the target, however generous that is.
        price = scaling.far or scaling.forbidden
        return min(reach, price - 1) if price else reach

    def encode_tour(self, user_tour: Any) -> Indices:
        """A 0-based tour of the problem as a tour of the search, with every forced edge."""
        tour = checked_tour(user_tour, self.problem.cities)
        if self.route.open:
            tour = np.append(tour, self.problem.cities)
        return self.repaired(tour)

    def decode_tour(self, search_tour: Any) -> list[int]:
        """The user's tour, from its start and in a fixed direction, honouring all constraints."""
        tour = np.asarray(search_tour, np.int64)
        cities: list[int] = orient(tour[None], self.route, self.symmetric)[0].tolist()
        if self.forced and missing_edges(tour, self.forced, self.symmetric):
            raise GpugaError("the search produced a broken tour: it leaves out a fixed edge.")
        try:
            if self.scaling.forbidden:
                self.problem.check_tour(cities, self.route.open)
        except InputError as error:
            raise GpugaError(
                f"no valid tour was found: {error} There may be none; "
                "if there is, a longer search or a larger population may find it."
            ) from None
        return cities

    def repaired(self, tour: Indices) -> Indices:
        return repair(tour, self.forced, self.chains, self.symmetric)


def encode(problem: Problem, route: Route) -> Encoding:
    """Raise InputError if the problem is too large, or provably has no such route."""
    route = resolve_route(problem, route.open, route.start, route.end)
    cities = problem.cities + route.open
    if problem.metric == EXPLICIT:
        limits.check_table(cities, 4, "a distance matrix")
    forced = forced_edges(problem, route)
    chains = link_chains(problem, forced, cities)
    forbids = problem.metric == EXPLICIT and problem.values.min() < 0
    if forbids and (obstacle := find_obstacle(problem, route, problem.values >= 0, forced)):
        raise NoTourError(f"no {'path' if route.open else 'tour'} visits every city: {obstacle}.")
    scaling = choose_scaling(problem, route, forced)
    warn_of_coarseness(problem, scaling)
    rule, points = TABLE, None
    if problem.metric != EXPLICIT:
        rule, points = place(problem.values, problem.metric, scaling.scale, scaling.exact)
    return Encoding(problem, route, rule, points, scaling, forced, chains)
