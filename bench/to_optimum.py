"""The sections "to_optimum" and "kinds": the expected time to the optimum, against LKH.

Each solver has one thread and is stopped at the optimum. It makes runs with the seeds 1, 2, ...
until it has made `Scale.many_seeds` of them or has used its budget of CPU time. The expected time
is the time of all its runs divided by the number that reached the optimum. If none did, the time of
all runs stands in for it, and is a lower bound.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from statistics import fmean, geometric_mean

import gpuga
from bench import engines, kinds, peers, runs
from bench.isolation import map_on_all_cores
from bench.scale import Scale
from bench.timing import Figures


def measure_tsplib(scale: Scale) -> Iterator[Figures]:
    """The expected CPU time to the optimum on TSPLIB, against LKH on one thread each."""
    return _figures(partial(compare_on_tsplib, scale), scale.to_optimum)


def measure_kinds(scale: Scale) -> Iterator[Figures]:
    """The same on matrices that are not points, and the gap under a short time limit."""
    return _figures(partial(compare_on_kind, scale), scale.kinds)


def compare_on_tsplib(scale: Scale, name: str) -> Figures:
    problem = gpuga.read(name)
    kind = problem.metric if problem.symmetric else "asymmetric"
    budget = scale.seconds_per_city * problem.cities
    return compare(problem, int(problem.optimum), scale.many_seeds, budget) | {"kind": kind}


def compare_on_kind(scale: Scale, call: str) -> Figures:
    problem, best = kinds.generate(call), kinds.best_lengths()[call]
    row = compare(problem, best, scale.many_seeds, scale.seconds_per_kind)
    limited = runs.solve_on_one_thread(problem, best, 1, time_limit=scale.kinds_time_limit)
    kind = "symmetric" if problem.symmetric else "asymmetric"
    return row | {"kind": kind, "gap_at_time_limit": limited["gap"]}


def compare(problem: gpuga.Problem, optimum: int, max_runs: int, budget: float) -> Figures:
    """Return one row of figures for both solvers. LKH's keys begin with "lkh_"."""
    engines.compile_for(problem)

    def run_gpuga(seed: int, _: float) -> Figures:
        # A time limit would change gpuga's defaults, so each run goes on until it stops by itself.
        return runs.solve_on_one_thread(problem, optimum, seed, target=optimum)

    row = {"instance": problem.name, "cities": problem.cities}
    row |= _repeat(run_gpuga, max_runs, budget)
    if elkai := peers.load("elkai"):
        solve = elkai.solver_to_optimum(problem, optimum)

        def run_lkh(seed: int, limit: float) -> Figures:
            return runs.score_tour(problem, *solve(seed, limit), optimum)

        row |= {f"lkh_{key}": each for key, each in _repeat(run_lkh, max_runs, budget).items()}
        row["ratio"] = row["expected_seconds"] / row["lkh_expected_seconds"]
    return row


def _repeat(run: Callable[[int, float], Figures], max_runs: int, budget: float) -> Figures:
    """Call `run` with each seed and the seconds that are left, and summarise the runs."""
    each, spent = list[Figures](), 0.0
    while len(each) < max_runs and spent < budget:
        each.append(run(len(each) + 1, budget - spent))
        spent += each[-1]["seconds"]
    optimal = sum(run["gap"] <= 0 for run in each)
    return {
        "runs": len(each),
        "optimal": optimal,
        "mean_gap": fmean(run["gap"] for run in each),
        "expected_seconds": spent / max(1, optimal),
        "each": [{key: run[key] for key in ("gap", "seconds")} for run in each],
    }


def _figures(compare_on: Callable[[str], Figures], names: Iterable[str]) -> Iterator[Figures]:
    engines.compile_default_solve()
    rows = []
    for row in map_on_all_cores(compare_on, names):
        rows.append(row)
        groups = {
            row["kind"]: [each for each in rows if each["kind"] == row["kind"]] for row in rows
        }
        yield {
            "settings": {"threads": 1},
            "instances": rows,
            "by_kind": {kind: _summarise(each) for kind, each in (groups | {"all": rows}).items()},
        }


def _summarise(rows: list[Figures]) -> Figures:
    summary: Figures = {"instances": len(rows)}
    for solver in ("", "lkh_") if "ratio" in rows[0] else ("",):
        rates = [row[f"{solver}optimal"] / row[f"{solver}runs"] for row in rows]
        seconds = [row[f"{solver}expected_seconds"] for row in rows]
        summary[f"{solver}success_rate"] = fmean(rates)
        summary[f"{solver}expected_seconds"] = geometric_mean(seconds)
    if "ratio" in rows[0]:
        ratios = [row["ratio"] for row in rows]
        summary |= {"ratio": geometric_mean(ratios), "worst_ratio": max(ratios)}
    return summary
