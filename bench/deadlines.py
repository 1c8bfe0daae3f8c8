"""The gap to the optimum under a short time limit, against fast-tsp with the same limit."""

from functools import partial

import numpy as np

import gpuga
from bench import engines, peers, runs
from bench.scale import Scale
from bench.timing import Figures, timed
from gpuga.resources import usable_cores


def measure(scale: Scale) -> Figures:
    engines.compile_default_solve()
    return {
        "settings": {"threads": usable_cores()},
        "peers": {"fast-tsp": peers.describe("fast-tsp")},
        "gaps": [
            row
            for problem in map(gpuga.read, scale.deadline_instances)
            for limit in scale.deadlines
            for row in _compare(problem, limit, scale)
        ],
    }


def measure_overruns(scale: Scale) -> Figures:
    """The time of a whole call, relative to a time limit that is far too short for its work."""
    limit, rows = scale.deadlines[0], []
    for name, call in _overloaded_calls(scale.overruns_share).items():
        limited = partial(call, time_limit=limit, seed=1, device="cpu")
        limited()  # compiles
        seconds = timed(limited)[1]
        rows.append({"case": name, "seconds": seconds, "times_limit": seconds / limit})
    return {"settings": {"threads": usable_cores(), "time_limit": limit}, "cases": rows}


def _overloaded_calls(share: float) -> dict[str, partial]:
    rng = np.random.default_rng(1)
    long, short, edges, cities = (max(2, int(share * each)) for each in (400, 20_000, 4e5, 1e6))
    strokes = gpuga.Problem.from_coordinates(
        rng.random((2 * edges + 2, 2)), fixed_edges=np.arange(2 * edges).reshape(-1, 2)
    )
    return {
        f"{long:,} problems of 1,000 cities": partial(
            gpuga.solve_many, rng.random((long, 1000, 2))
        ),
        f"{short:,} problems of 100 cities": partial(gpuga.solve_many, rng.random((short, 100, 2))),
        f"{edges:,} fixed edges": partial(gpuga.solve, strokes),
        f"{cities:,} cities": partial(gpuga.solve, rng.random((cities, 2))),
    }


def _compare(problem: gpuga.Problem, limit: float, scale: Scale) -> list[Figures]:
    fast_tsp, ours, theirs = peers.load("fast-tsp"), [], []
    for seed in range(1, scale.few_seeds + 1):
        ours.append(runs.solve(problem, seed, time_limit=limit))
        if fast_tsp:
            theirs.append(runs.score_tour(problem, *fast_tsp.solve(problem, limit, usable_cores())))
    for run in (*ours, *theirs):
        run["overshoot_seconds"] = run["seconds"] - limit
    return [
        {"instance": problem.name, "limit": limit, "library": library}
        | runs.summarise(records)
        | {"worst_overshoot_seconds": max(run["overshoot_seconds"] for run in records)}
        for library, records in (("gpuga", ours), ("fast-tsp", theirs))
        if records
    ]
