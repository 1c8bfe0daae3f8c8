"""What each selection costs, and whether any of them or a survival grows faster than linearly."""

from typing import Any

import gpuga
from bench import searches
from bench.scale import Scale
from bench.timing import Figures, median_seconds
from gpuga.schemes.scheme import plan_parents
from gpuga.settings.operators import CLASSIC, OPERATORS
from gpuga.state.plan import Device

SELECTIONS = [name for name, each in OPERATORS["selection"].items() if CLASSIC in each.schemes]
# Quadratic by the paper's own definition, so it has a share but is not grown.
PROBING = "enhanced:probe=true"


def share(problem: gpuga.Problem, selection: str, device: Device, scale: Scale) -> Figures:
    settings = searches.CLASSIC | {"selection": selection}
    search = searches.start(problem, device, population=scale.selection_population, **settings)
    searches.advance(search, scale.settling_generations)
    # Closing a generation gives the next repeat new draws, and measuring the tours makes their
    # entropies stale, as new children's are. Both are timed alone too, and taken off.
    has_entropies = bool(search.state.pool.has_entropies)
    renewal = [searches.evaluation(search)] * has_entropies + search.plan[-1:]
    plans = {
        "generation": search.plan,
        "renewal": renewal,
        "selection": [*plan_parents(search.settings, search.state), *renewal],
    }
    works = {name: searches.repeatable(search, plan) for name, plan in plans.items()}
    seconds = median_seconds(works, device, scale)
    selecting = seconds["selection"] - seconds["renewal"]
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
    """The time a child, at one population and at ten times that."""
    return [
        _at_both_sizes(problem, device, scale, selection=selection, survival=survival)
        for selection in SELECTIONS
        for survival in ("generational", "plus")
    ]


def steady_state(problem: gpuga.Problem, device: Device, scale: Scale) -> Figures:
    """A step makes two children but goes over every member, so ten times is linear."""
    row = _at_both_sizes(problem, device, scale, survival="steady-state")
    return {
        "step_microseconds": 2 * row["child_nanoseconds"] / 1e3,
        "step_microseconds_at_ten_times": 2 * row["child_nanoseconds_at_ten_times"] / 1e3,
        "ratio": row["ratio"],
    }


def _at_both_sizes(problem: gpuga.Problem, device: Device, scale: Scale, **varied: Any) -> Figures:
    pair = [
        searches.start(problem, device, population=population, **searches.CLASSIC | varied)
        for population in (scale.selection_population, 10 * scale.selection_population)
    ]
    works = {search: searches.repeatable(search, search.plan) for search in pair}
    seconds = median_seconds(works, device, scale)
    small, large = (seconds[search] * 1e9 / search.settings.children for search in pair)
    return varied | {
        "child_nanoseconds": small,
        "child_nanoseconds_at_ten_times": large,
        "ratio": large / small,
    }
