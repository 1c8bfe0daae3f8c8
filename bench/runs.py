"""Record one run of any solver, and summarise several. Used by the sections that report gaps."""

from collections.abc import Sequence
from statistics import fmean, median
from typing import Any

import gpuga
from bench.timing import Figures, cpu_timed, timed


def score_tour(
    problem: gpuga.Problem, tour: Sequence[int], seconds: float, optimum: float | None = None
) -> Figures:
    """Check a tour from any solver, and compute its length and gap with the true distances."""
    problem.check_tour(tour)
    length, optimum = problem.length(tour), optimum or problem.optimum
    if not optimum:
        raise gpuga.InputError(f"{problem.name} has no known optimum to measure a gap from.")
    return {"length": length, "gap": 100 * (length - optimum) / optimum, "seconds": seconds}


def solve(problem: gpuga.Problem, seed: int, **settings: Any) -> Figures:
    """Run gpuga. As for other libraries, `seconds` covers the whole call, including preparation."""
    result, seconds = timed(lambda: gpuga.solve(problem, seed=seed, device="cpu", **settings))
    return score_tour(problem, result.tour, seconds) | run_details(result)


def solve_on_one_thread(
    problem: gpuga.Problem, optimum: float | None, seed: int, **settings: Any
) -> Figures:
    """Run gpuga on one thread. `seconds` is the CPU time of the whole call."""
    options = settings | {"seed": seed, "device": "cpu", "threads": 1}
    result, seconds = cpu_timed(lambda: gpuga.solve(problem, **options))
    return score_tour(problem, result.tour, seconds, optimum) | run_details(result)


def run_details(result: gpuga.Result) -> Figures:
    return {
        "seed": result.seed,
        "search_seconds": result.seconds,
        "population": result.settings["population"],
        "generations": result.generations,
        "stop_reason": result.stop_reason,
    }


def summarise(runs: Sequence[Figures]) -> Figures:
    return {
        "runs": len(runs),
        "optimal": sum(run["gap"] == 0 for run in runs),
        "mean_gap": fmean(run["gap"] for run in runs),
        "worst_gap": max(run["gap"] for run in runs),
        "median_seconds": median(run["seconds"] for run in runs),
        "each": list(runs),
    }
