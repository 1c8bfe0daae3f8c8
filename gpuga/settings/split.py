"""Decide whether a problem is solved with one population or in cells. Called by `resolve`."""

from typing import Any

from gpuga.errors import InputError
from gpuga.problem.limits import SEARCH_CITIES
from gpuga.settings.choice import Choice, choose
from gpuga.settings.operators import EAX
from gpuga.settings.options import Options
from gpuga.settings.sizing import prefer_cells

# These options mean something different for cells, so with split="auto" giving any of them selects
# a single population.
SINGLE_POPULATION_OPTIONS = ("population", "generations", "stall", "patience")


def choose_split(
    options: Options, crossover: Choice, cities: int, has_coordinates: bool
) -> Choice | None:
    """Return the choice "cells", or None for a single population."""
    split: Choice = options.split or choose("split", "auto")
    objection = _why_not_cells(options, crossover, has_coordinates)
    if split.name == "cells":
        if objection:
            raise InputError(f"--split cells {objection}.")
        return split
    may_split = split.name == "auto" and not objection
    wants_one_population = options.given().keys() & SINGLE_POPULATION_OPTIONS
    if cities > SEARCH_CITIES:
        if not may_split:
            raise InputError(
                f"one population holds tours of at most {SEARCH_CITIES:,} cities, not {cities:,}. "
                f"Larger problems need --split cells{f', which {objection}' if objection else ''}."
            )
    elif wants_one_population or not prefer_cells(cities, options.time_limit):
        return None
    return choose("split", "cells") if may_split else None


def is_population(initial: Any) -> bool:
    """Return whether the option `initial` holds tours in rows, and not one tour or a file name."""
    if isinstance(initial, list | tuple):
        first = initial[0] if initial else None
        return isinstance(first, list | tuple | range) or bool(getattr(first, "shape", ()))
    return len(getattr(initial, "shape", ())) == 2


def _why_not_cells(options: Options, crossover: Choice, has_coordinates: bool) -> str | None:
    """The reason that cells cannot be used, worded to follow "--split cells", or None."""
    if options.objective:
        return "does not work with an objective, since a cell improves only a sum of edge lengths"
    if not has_coordinates:
        return "needs coordinates, and this problem has only distances"
    if crossover.name != EAX:
        return f"needs the crossover eax, not {crossover.name}"
    if options.diversity or options.measures:
        flag = "--diversity" if options.diversity else "--measures"
        return f"does not work with {flag}, since each cell has its own population"
    if is_population(options.initial):
        return "does not work with an initial population, since each cell has its own"
    if options.selection and "distances" in options.selection.requested:
        return "cannot give a selection the distances, since each cell is a problem of its own"
    return None
