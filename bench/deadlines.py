"""The gap to the optimum under a short time limit, against fast-tsp with the same limit."""

import gpuga
from bench import engines, peers, runs
from bench.scale import Scale
from bench.timing import Figures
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
