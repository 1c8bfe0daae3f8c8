"""The cost of each selection, and how it grows with the population. Part of "stages"."""

from typing import Any

import gpuga
from bench import engines
from bench.scale import Scale
from bench.timing import Figures, median_seconds
from gpuga.schemes.scheme import plan_parents
from gpuga.settings.operators import CLASSIC, OPERATORS
from gpuga.state.plan import Device

SELECTIONS = [name for name, each in OPERATORS["selection"].items() if CLASSIC in each.schemes]
# The paper's probing is quadratic by definition, so it is not timed at the larger population.
PROBING = "enhanced:probe=true"


def share(problem: gpuga.Problem, selection: str, device: Device, scale: Scale) -> Figures:
    """The fraction of a generation's time that this selection takes."""
    settings = engines.CLASSIC | {"selection": selection}
    engine = engines.start(problem, device, population=scale.selection_population, **settings)
    engines.advance(engine, scale.warm_up_generations)
    # Each repeat must do fresh work. The plan's last step advances the generation, which gives new
    # random draws, and evaluating the tours invalidates their entropies. These steps are also timed
    # alone, and subtracted.
    has_entropies = bool(engine.state.pool.has_entropies)
    reset = [engines.evaluation(engine)] * has_entropies + engine.plan[-1:]
    plans = {
        "generation": engine.plan,
        "reset": reset,
        "selection": [*plan_parents(engine.settings, engine.state), *reset],
    }
    workloads = {name: engines.repeatable(engine, plan) for name, plan in plans.items()}
    seconds = median_seconds(workloads, device, scale)
    selecting = seconds["selection"] - seconds["reset"]
    return {
        "selection": selection,
        "needs_entropies": has_entropies,
        "selection_microseconds": selecting * 1e6,
        "generation_microseconds": seconds["generation"] * 1e6,
        "share": selecting / seconds["generation"],
    }


def shares(problem: gpuga.Problem, device: Device, scale: Scale) -> list[Figures]:
    return [share(problem, selection, device, scale) for selection in (*SELECTIONS, PROBING)]


def by_population(problem: gpuga.Problem, device: Device, scale: Scale) -> list[Figures]:
    """The time per child at one population and at ten times that population."""
    return [
        _at_both_sizes(problem, device, scale, selection=selection, survival=survival)
        for selection in SELECTIONS
        for survival in ("generational", "plus")
    ]


def steady_state(problem: gpuga.Problem, device: Device, scale: Scale) -> Figures:
    """A step makes two children but visits every member, so a ratio of 10 is linear growth."""
    row = _at_both_sizes(problem, device, scale, survival="steady-state")
    return {
        "step_microseconds": 2 * row["child_nanoseconds"] / 1e3,
        "step_microseconds_at_ten_times": 2 * row["child_nanoseconds_at_ten_times"] / 1e3,
        "ratio": row["ratio"],
    }


def _at_both_sizes(problem: gpuga.Problem, device: Device, scale: Scale, **varied: Any) -> Figures:
    pair = [
        engines.start(problem, device, population=population, **engines.CLASSIC | varied)
        for population in (scale.selection_population, 10 * scale.selection_population)
    ]
    workloads = {engine: engines.repeatable(engine, engine.plan) for engine in pair}
    seconds = median_seconds(workloads, device, scale)
    small, large = (seconds[engine] * 1e9 / engine.settings.children for engine in pair)
    return varied | {
        "child_nanoseconds": small,
        "child_nanoseconds_at_ten_times": large,
        "ratio": large / small,
    }
