"""How often and how fast the default settings find the optimum, against LKH."""

from statistics import fmean

import gpuga
from bench import engines, peers, runs
from bench.scale import Scale
from bench.timing import Figures
from gpuga.resources import usable_cores


def measure(scale: Scale) -> Figures:
    engines.compile_default_solve()
    symmetric = [_measure_instance(name, scale) for name in scale.symmetric]
    asymmetric = [_measure_instance(name, scale) for name in scale.asymmetric]
    return {
        "settings": {"threads": usable_cores()},
        "peers": {"elkai": peers.describe("elkai")},
        "symmetric": symmetric,
        "asymmetric": asymmetric,
        "all_asymmetric": {
            "instances": len(asymmetric),
            "optimal_in_every_run": sum(row["optimal"] == row["runs"] for row in asymmetric),
            "mean_gap": fmean(row["mean_gap"] for row in asymmetric),
            "worst_mean_gap": max(row["mean_gap"] for row in asymmetric),
        },
    }


def _measure_instance(name: str, scale: Scale) -> Figures:
    problem = gpuga.read(name)
    ours = runs.summarise([runs.solve(problem, seed) for seed in scale.seeds_for(problem.cities)])
    row = {"instance": problem.name, "cities": problem.cities} | ours
    if name in scale.against_elkai and (elkai := peers.load("elkai")):
        theirs = runs.score_tour(problem, *elkai.solve(problem))
        row |= {
            "elkai_gap": theirs["gap"],
            "elkai_seconds": theirs["seconds"],
            "share_of_elkai_time": ours["median_seconds"] / theirs["seconds"],
        }
    return row
