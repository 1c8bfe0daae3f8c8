"""How often the default settings end at the optimum, and the CPU time until they stop.

The defaults of gpuga 0.2.0 make one run on each instance, for comparison.
"""

from collections.abc import Iterator
from functools import partial
from statistics import fmean

import gpuga
from bench import engines, runs
from bench.isolation import map_on_all_cores
from bench.scale import Scale
from bench.timing import Figures
from gpuga.settings.former_defaults import FORMER_DEFAULTS


def measure(scale: Scale) -> Iterator[Figures]:
    engines.compile_default_solve()
    rows = []
    for row in map_on_all_cores(partial(_measure_instance, scale), scale.tsplib):
        rows.append(row)
        yield {
            "settings": {"threads": 1},
            "instances": rows,
            "total": {
                "instances": len(rows),
                "optimal": sum(row["optimal"] / row["runs"] for row in rows),
                "mean_gap": fmean(row["mean_gap"] for row in rows),
                "seconds": sum(fmean(run["seconds"] for run in row["each"]) for row in rows),
                "former_optimal": sum(row["former_gap"] == 0 for row in rows),
                "former_seconds": sum(row["former_seconds"] for row in rows),
            },
        }


def _measure_instance(scale: Scale, name: str) -> Figures:
    problem = gpuga.read(name)
    seeds = range(1, 1 + (scale.many_seeds if name in scale.hard else scale.few_seeds))
    engines.compile_for(problem)
    each = [runs.solve_on_one_thread(problem, problem.optimum, seed) for seed in seeds]
    former = runs.solve_on_one_thread(problem, problem.optimum, 1, **FORMER_DEFAULTS)
    row = {"instance": problem.name, "cities": problem.cities} | runs.summarise(each)
    return row | {"former_gap": former["gap"], "former_seconds": former["seconds"]}
