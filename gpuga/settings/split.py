"""Whether a problem is solved as one population, or as cells."""

from gpuga.errors import InputError
from gpuga.problem.limits import SEARCH_CITIES
from gpuga.settings.choice import Choice, choose
from gpuga.settings.effort import cells_win
from gpuga.settings.operators import EAX
from gpuga.settings.options import Options

# These mean something else for cells, so under `auto` they ask for one population.
WHOLE_TOUR_OPTIONS = ("population", "generations", "stall", "patience")


def choose_split(options: Options, crossover: Choice, cities: int, located: bool) -> Choice | None:
    split: Choice = options.split or choose("split", "auto")
    obstacle = _obstacle(options, crossover, located)
    if split.name == "cells":
        if obstacle:
            raise InputError(f"--split cells {obstacle}.")
        return split
    may_split = split.name == "auto" and not obstacle
    if cities > SEARCH_CITIES:
        if not may_split:
            raise InputError(
                f"one population holds tours of at most {SEARCH_CITIES:,} cities, not {cities:,}. "
                f"More are solved by --split cells{f', which {obstacle}' if obstacle else ''}."
            )
    elif options.given().keys() & WHOLE_TOUR_OPTIONS or not cells_win(cities, options.time_limit):
        return None
    return choose("split", "cells") if may_split else None


def _obstacle(options: Options, crossover: Choice, located: bool) -> str | None:
    if not located:
        return "needs coordinates, and this problem has only distances"
    if crossover.name != EAX:
        return f"needs the crossover eax, not {crossover.name}"
    if options.diversity:
        return "has no one population whose diversity could be counted"
    return None
