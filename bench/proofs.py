"""Proofs of many small problems against LKH, the time of a bound, and what is proved in a minute.

Each process has one thread. A full minute for every instance would take hours, so each first gets
`Scale.first_proof_seconds`. Those that are left then get the minute, beginning with the one whose
bound is nearest to its best tour, for as long as `Scale.proofs_budget` lasts.
"""

import time
from collections.abc import Iterator
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

import gpuga
from bench import engines, instances, kinds, peers
from bench.isolation import map_on_all_cores
from bench.many import ONE_THREAD, batch_of
from bench.scale import Scale
from bench.timing import Figures, cpu_timed
from gpuga.bounds.certify import load

SUBTOUR_BOUNDS = {"pr1002": 256_766}
# The comparison with 0.2.0's default search stops once that has taken this many times as long.
ENOUGH_TIMES_THE_BOUND = 4


def measure(scale: Scale) -> Iterator[Figures]:
    deadline = time.time() + scale.proofs_budget
    load()
    engines.compile_default_solve()
    figures: Figures = {"settings": {"threads": 1}, "peers": {"elkai": peers.describe("elkai")}}
    figures["batches"] = list(map_on_all_cores(prove_batch, scale.proof_batches))
    yield figures
    figures["bounds"] = list(map_on_all_cores(time_bound, scale.bounded))
    yield figures
    rows: dict[str, Figures] = {}

    def prove_all(names: list[str], seconds: float, last_start: float) -> Iterator[Figures]:
        for row in filter(None, map_on_all_cores(partial(prove, seconds, last_start), names)):
            rows[row["instance"]] = row
            table = sorted(rows.values(), key=lambda each: (each["set"], each["cities"]))
            yield figures | {"proved": _count_proved(table), "instances": table}

    yield from prove_all(list(scale.proved), scale.first_proof_seconds, np.inf)
    unproved = [name for name, row in rows.items() if not row["proved"]]
    # The gap in units of a mean edge says more about a proof's difficulty than the gap in percent.
    unproved.sort(key=lambda name: rows[name]["bound_gap"] * rows[name]["cities"])
    yield from prove_all(unproved, scale.proof_seconds, deadline - scale.proof_seconds)


def prove_batch(batch: tuple[str, int, int, int]) -> Figures:
    """The CPU time of search and proof, against that of LKH on the first `compared` problems."""
    kind, cities, count, compared = batch
    arrays, for_lkh = batch_of(kind, cities, count, compared)
    gpuga.solve_many(arrays[:2], prove=True, **ONE_THREAD)  # loads the code
    results, seconds = cpu_timed(lambda: gpuga.solve_many(arrays, prove=True, **ONE_THREAD))
    row = {"kind": kind, "cities": cities, "problems": count, "proved": int(results.proved.sum())}
    row["mean_length"] = results.lengths.mean()
    row["standard_error"] = results.lengths.std() / count**0.5
    row["milliseconds"] = 1000 * seconds / count
    if elkai := peers.load("elkai"):
        lkh = fmean(cpu_timed(partial(elkai.solve, each))[1] for each in for_lkh)
        row |= {"elkai_milliseconds": 1000 * lkh, "runs_of_elkai": seconds / count / lkh}
    return row


def time_bound(name: str) -> Figures:
    """The bound's time, against that of a search with the default population of 0.2.0."""
    problem, best = _load(name)
    engines.compile_for(problem)
    result = gpuga.solve(problem, bound=True, population=8, generations=0, **ONE_THREAD)
    row = _describe(name, problem, best, result)
    if name in SUBTOUR_BOUNDS:
        row["below_subtour_bound"] = 100 * (1 - result.lower_bound / SUBTOUR_BOUNDS[name])
    enough = ENOUGH_TIMES_THE_BOUND * result.proof_seconds
    population = max(200, min(400, 2_000_000 // problem.cities))
    search = gpuga.solve(
        problem,
        population=population,
        duals=False,
        callback=lambda now: now.seconds > enough,
        **ONE_THREAD,
    )
    return row | {
        "seconds": result.proof_seconds,
        "search_seconds": search.seconds,
        "search_had_ended": search.stop_reason != "callback",
    }


def prove(seconds: float, last_start: float, name: str) -> Figures | None:
    """Search and prove within `seconds`. Return None if it is too late to start."""
    if time.time() > last_start:
        return None
    problem, best = _load(name)
    result = gpuga.solve(problem, prove=True, time_limit=seconds, **ONE_THREAD)
    return _describe(name, problem, best, result) | {
        "set": "kinds" if "(" in name else "TSPLIB" if problem.symmetric else "TSPLIB, asymmetric",
        "time_limit": seconds,
        "proved": result.proved,
        "seconds": result.seconds + result.proof_seconds,
        "max_gap": result.max_gap,
    }


def _load(name: str) -> tuple[gpuga.Problem, float | None]:
    """Return a problem, and its best known length if there is one."""
    if "(" in name:
        return kinds.generate(name), kinds.best_lengths().get(name)
    problem, best = instances.load(name)
    return problem, None if name.startswith(instances.UNIFORM) else best


def _describe(name: str, problem: gpuga.Problem, best: float | None, result: Any) -> Figures:
    """`bound_gap` is how far the bound is below the best known length, or else below the tour."""
    if best and result.lower_bound > best:
        raise AssertionError(f"{name} has a tour of {best}, but the bound {result.lower_bound}")
    gap = 100 * (1 - result.lower_bound / (best or result.length))
    row = {"instance": name, "cities": problem.cities, "lower_bound": result.lower_bound}
    return row | {"bound_gap": gap}


def _count_proved(table: list[Figures]) -> Figures:
    counts = {}
    for name in dict.fromkeys(row["set"] for row in table):
        rows = [row for row in table if row["set"] == name]
        unproved = [row["cities"] for row in rows if not row["proved"]]
        counts[name] = {
            "instances": len(rows),
            "proved": len(rows) - len(unproved),
            "largest_proved": max((row["cities"] for row in rows if row["proved"]), default=None),
            "smallest_unproved": min(unproved, default=None),
        }
    return counts
