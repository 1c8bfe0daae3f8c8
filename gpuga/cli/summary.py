"""Format a result as text or as JSON, for `gpuga solve` and `gpuga length`."""

import json
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from gpuga.cli.console import printable

if TYPE_CHECKING:
    from gpuga.problem.model import Problem
    from gpuga.search.result import Result

# On a terminal, a tour longer than this is shown as its first and last END_CITIES cities.
SHOWN_CITIES = 60
END_CITIES = 8

STOP_DESCRIPTIONS = {
    "generations": "the generation limit was reached",
    "evaluations": "the evaluation limit was reached",
    "time": "the time limit was reached",
    "target": "the target was reached",
    "stall": "no shorter tour was found for --stall generations",
    "converged": "the population converged",
    "bound": "the tour met a lower bound, so it is optimal",
    "trivial": "the problem is trivial, so no search was needed",
}


def length_as_text(length: float) -> str:
    """Format an integer exactly, and a float to 12 digits, which hides rounding in the sum."""
    return str(length) if isinstance(length, int) else f"{length:.12g}"


def gap_as_text(length: float, optimum: float) -> str:
    gap = 100 * (length - optimum) / optimum
    # A tour that misses the optimum must not look as if it had reached it.
    shown = f"{gap:.5f}" if 0 < gap < 0.01 else f"{gap:.2f}"
    return f"{shown}% above the optimum, {length_as_text(optimum)}"


def result_as_text(problem: "Problem", result: "Result") -> str:
    """The tour comes first, so that a long one does not push the figures off the screen."""
    from gpuga.search.result import bound_facts

    walk = problem.walk(result.tour, result.settings["open"])
    graph = problem.network or problem
    unit = " km" if problem.metric == "haversine" else ""
    diversity = int(result.history["diversity"][-1]) if result.settings["diversity"] else None
    rows = {
        "Path" if result.settings["open"] else "Tour": _cities_as_text(problem.labels, result.tour),
        "Walk": None if walk is None else _cities_as_text(graph.labels, walk),
        "Problem": f"{printable(result.name)}, {_count(result.cities, 'city', 'cities')}",
        "Length": length_as_text(result.length) + unit,
        "Objective": None if result.objective is None else length_as_text(result.objective),
        "Gap": gap_as_text(result.length, result.optimum) if result.optimum else None,
        **bound_facts(result),
        "Search": f"{_count(result.generations, 'generation', 'generations')}, "
        f"{result.evaluations:,} evaluations, {result.seconds:.2f} s on {result.device}",
        "Diversity": None if diversity is None else f"{diversity:,} distinct edges at the end",
        "Stopped": STOP_DESCRIPTIONS.get(result.stop_reason, result.stop_reason),
        "Seed": str(result.seed),
    }
    return "\n".join(f"{title + ':':<11}{text}" for title, text in rows.items() if text is not None)


def result_as_json(result: "Result") -> str:
    return json.dumps(result.as_json())


def _cities_as_text(names: Sequence[str], cities: Sequence[int]) -> str:
    """The cities' labels. Only a terminal gets an abridged list, since programs need all of it."""
    is_abridged = len(cities) > SHOWN_CITIES and sys.stdout is not None and sys.stdout.isatty()
    shown = [*cities[:END_CITIES], *cities[-END_CITIES:]] if is_abridged else cities
    labels = [printable(names[city]) for city in shown]
    separator = " " if all(label.split() == [label] for label in labels) else " -> "
    if not is_abridged:
        return separator.join(labels)
    labels.insert(END_CITIES, "...")
    return f"{separator.join(labels)} (--output FILE saves all {len(cities):,})"


def _count(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"
