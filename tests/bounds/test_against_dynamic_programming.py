"""Bounds and proofs against exact optima. GPUGA_PROOF_CASES sets the number of seeded cases."""

import itertools
import os
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from gpuga.bounds.certify import certify
from gpuga.bounds.relaxation import Relaxation
from gpuga.errors import NoTourError
from tests.bounds.cases import is_valid, random_case, shortest

CASES = int(os.environ.get("GPUGA_PROOF_CASES", 2000))
GROUP = 500
TOLERANCE = Fraction(1, 10**9)


def for_calls(count):
    """A `keep_going` that stands in for a time limit."""
    calls = itertools.count()
    return lambda: next(calls) < count


def check_sound(problem, route, found, optimum):
    assert is_valid(problem, route, found.tour)
    assert found.length == problem.length(found.tour, route.open)
    # A float tour's length is rounded to the nearest float, and may serve as its own bound.
    assert found.lower_bound <= (optimum if problem.integral else float(optimum))
    if found.proved and problem.integral:
        assert found.lower_bound == found.length == optimum
    elif found.proved:
        assert found.lower_bound >= Fraction(found.length) * (1 - TOLERANCE)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, CASES, GROUP))
def test_every_case_is_proved_and_no_bound_is_above_the_optimum(first):
    for seed in range(first, first + GROUP):
        problem, route = random_case(seed)
        if not (best := shortest(problem, route)):
            with pytest.raises(NoTourError):
                certify(problem, route, None, True, for_calls(10**4))
            continue
        optimum, tour = best
        if seed % 4 == 1:
            tour = None
        elif seed % 4:
            tour = shortest(problem, route, sign=-1)[1]  # the longest tour
        found = certify(problem, route, tour, True, for_calls(10**4))
        check_sound(problem, route, found, optimum)
        assert found.proved, seed
        if seed % 4 == 2:
            bounded = certify(problem, route, tour, False, lambda: True)
            check_sound(problem, route, bounded, optimum)
            assert bounded.tour == tour
        elif seed % 4 == 3:
            stopped = certify(problem, route, tour, True, for_calls(seed % 11))
            check_sound(problem, route, stopped, optimum)


@pytest.mark.slow
@pytest.mark.parametrize("error", [1e-9, 1e-3, 1, 1e12])
def test_a_wrong_lp_solution_never_gives_a_wrong_bound(error, monkeypatch):
    rng, solve = np.random.default_rng(1), Relaxation.solve

    def solve_badly(self):
        solution = solve(self)
        duals = solution.row_duals
        noise = error * np.abs(duals).max() * rng.normal(size=len(duals))
        values = None if rng.random() < 0.05 else solution.values  # falsely infeasible
        cost = solution.cost * (1 + error * rng.random())
        return replace(solution, cost=cost, values=values, row_duals=duals + noise)

    monkeypatch.setattr(Relaxation, "solve", solve_badly)
    for seed in range(10**6, 10**6 + CASES // 50):
        problem, route = random_case(seed)
        if best := shortest(problem, route):
            worst = shortest(problem, route, sign=-1)[1]
            check_sound(
                problem, route, certify(problem, route, worst, True, for_calls(60)), best[0]
            )
