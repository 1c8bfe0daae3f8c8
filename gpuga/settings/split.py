"""Decide whether a problem is solved with one population or in cells. Called by `resolve`."""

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


def _why_not_cells(options: Options, crossover: Choice, has_coordinates: bool) -> str | None:
    """The reason that cells cannot be used, worded to follow "--split cells", or None."""
    if not has_coordinates:
        return "needs coordinates, and this problem has only distances"
    if crossover.name != EAX:
        return f"needs the crossover eax, not {crossover.name}"
    if options.diversity:
        return "does not work with --diversity, since each cell has its own population"
    return None
