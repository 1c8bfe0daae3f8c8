"""`certify`: a lower bound for a problem, or a proof that a tour is optimal or that none exists.

`solve`, `solve_many` and sweeps call it after a search. Importing this module is cheap: HiGHS and
the compiled functions are loaded by `load`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module

import numpy as np

from gpuga.bounds.certificate import Certificate, Length
from gpuga.bounds.graph import Graph
from gpuga.bounds.penalties import shrink_penalties
from gpuga.bounds.regions import TRIANGLE_METRICS
from gpuga.clock import Clock
from gpuga.errors import InputError, NoTourError
from gpuga.problem.arrays import Indices
from gpuga.problem.limits import TABLE_CITIES
from gpuga.problem.metrics import EXPLICIT
from gpuga.problem.model import Problem
from gpuga.problem.route import Route
from gpuga.weights.forced import forced_edges, link_chains, repair
from gpuga.weights.user_problem import orient_tours

MOST_CITIES = 100_000
MOST_PROOF_CITIES = 10_000  # above this, one search for combs would overrun a time limit


def check_size(problem: Problem) -> None:
    """Raise InputError if the problem is too large for a bound. Call this before the search."""
    most = MOST_CITIES if problem.metric in TRIANGLE_METRICS else TABLE_CITIES
    if problem.cities > most:
        raise InputError(
            f"a lower bound is limited to {most:,} cities, and {problem.name} has "
            f"{problem.cities:,}. Leave out --bound and --prove."
        )


def load() -> None:
    """Load HiGHS and compile what is not cached. Call this before starting a clock."""
    import_module("gpuga.bounds.branch_and_cut")


def certify(
    problem: Problem,
    route: Route,
    tour: Sequence[int] | Indices | None,
    prove: bool,
    keep_going: Callable[[], bool],
) -> Certificate:
    """Bound the length of the shortest tour. With `prove`, go on until the best tour is optimal.

    Only `prove` replaces the tour, and only by a shorter one. Without a tour, one is looked for
    first, and NoTourError is raised if there provably is none. `keep_going` is called often, and
    once it returns False the best bound so far is returned.
    """
    clock = Clock()
    check_size(problem)
    if tour is None and (tour := _find_tour(problem, route, keep_going)) is None:
        return Certificate(0, False, None, None, clock.seconds())
    problem.check_tour(tour, route.open)
    given = np.asarray(tour, np.int64)
    cycle = np.append(given, problem.cities) if route.open else given
    length = problem.length(given, route.open)
    bound, proved, shorter = _search(problem, route, cycle, length, prove, keep_going)
    if shorter is not None:
        given = _oriented(problem, route, shorter)
        problem.check_tour(given, route.open)
        length = problem.length(given, route.open)
    return Certificate(min(bound, length), proved, given.tolist(), length, clock.seconds())


def _search(
    problem: Problem,
    route: Route,
    cycle: Indices,
    limit: Length,
    prove: bool,
    keep_going: Callable[[], bool],
) -> tuple[Length, bool, Indices | None]:
    """A bound, whether no tour is shorter than the best or `limit`, and the best below `limit`."""
    from gpuga.bounds.branch_and_cut import BranchAndCut

    bound: Length = 0 if problem.integral else 0.0
    if len(cycle) <= 2 + problem.symmetric or limit == 0:  # there is one tour, or none is shorter
        return limit, True, None
    if math.isinf(limit):  # the length has overflowed a float
        return bound, False, None
    if shrunk := shrink_penalties(problem, limit):
        limit = shrunk.problem.length(cycle[: problem.cities], route.open)
        bound, proved, found = _search(shrunk.problem, route, cycle, limit, prove, keep_going)
        return max(0, shrunk.original(bound)), proved, found
    shorter = None
    while True:
        graph = Graph(problem, route, cycle if shorter is None else shorter, limit)
        if graph.cutoff(limit) <= 0:
            return graph.lower_bound(0), True, shorter
        search = BranchAndCut(graph, limit, keep_going)
        search.run(prove and problem.cities <= MOST_PROOF_CITIES)
        # Edges were eliminated on the strength of the cutoff, so no bound above it is known.
        bound = max(bound, graph.lower_bound(min(search.bound, search.cutoff)))
        proved = search.bound >= search.cutoff
        if search.tour is None:
            return bound, proved, shorter
        shorter, limit = search.tour, search.limit
        if proved or limit == 0 or not keep_going():
            return bound, proved or limit == 0, shorter


def _find_tour(problem: Problem, route: Route, keep_going: Callable[[], bool]) -> Indices | None:
    """Any valid tour, as one of length 0 where each forbidden edge costs 1 and all others 0."""
    forced, cities = forced_edges(problem, route), problem.cities + route.open
    cycle = repair(
        np.arange(cities), forced, link_chains(problem, forced, cities), problem.symmetric
    )
    tour = _oriented(problem, route, cycle)
    if problem.metric != EXPLICIT:
        return tour
    counting = replace(problem, values=(problem.values < 0).astype(np.int64))
    if counting.length(tour, route.open) == 0:
        return tour
    _, proved, found = _search(counting, route, cycle, 1, True, keep_going)
    if found is None and proved:
        raise NoTourError(
            f"no {'path' if route.open else 'tour'} visits every city: it is proved that every "
            "order of the cities uses a forbidden edge."
        )
    return None if found is None else _oriented(problem, route, found)


def _oriented(problem: Problem, route: Route, cycle: Indices) -> Indices:
    tour: Indices = orient_tours(cycle[None], route, problem.symmetric)[0]
    return tour
