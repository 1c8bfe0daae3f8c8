"""The command `gpuga length`, which checks a tour file and prints the tour's length."""

import json
from typing import TYPE_CHECKING, Any

import click

from gpuga.cli import flags
from gpuga.cli.console import emit, logger, quiet_option
from gpuga.cli.summary import gap_as_text, length_as_text
from gpuga.errors import InputError
from gpuga.settings.options import INPUT, OPTION_INFO, READING, Options

if TYPE_CHECKING:
    from gpuga.problem.model import Problem
    from gpuga.problem.route import Route


@click.command(cls=flags.SectionedCommand, short_help="Check a tour and print its length.")
@click.argument("source", metavar="INPUT")
@click.argument("tour_file")
@flags.option_flags(name for name, info in OPTION_INFO.items() if info.section == INPUT)
@flags.json_flag
@quiet_option
def length(source: str, tour_file: str, as_json: bool, **arguments: Any) -> None:
    """Check that TOUR_FILE is a valid tour of INPUT, and print its length.

    TOUR_FILE is a TSPLIB tour, anything that solve --output writes, or a list of cities.
    """
    from gpuga.formats.reader import read
    from gpuga.formats.tours import read_tour
    from gpuga.problem.route import known_optimum, resolve_route

    if source == tour_file == "-":
        raise InputError("only one of INPUT and TOUR_FILE can be standard input.")
    options = Options(**arguments)
    problem = read(source, **options.given(READING))
    route = resolve_route(problem, bool(options.open), options.start, options.end)
    tour = read_tour(tour_file, problem)
    problem.check_tour(tour, route.open)
    _check_ends(problem, route, tour)
    measured, optimum = problem.length(tour, route.open), known_optimum(problem, route)
    if as_json:
        gap = 100 * (measured - optimum) / optimum if optimum else None
        summary = {"name": problem.name, "cities": problem.cities, "open": route.open}
        emit(json.dumps(summary | {"length": measured, "optimum": optimum, "gap": gap}))
        return
    emit(length_as_text(measured))
    if optimum:
        logger.info("That is %s.", gap_as_text(measured, optimum))


def _check_ends(problem: "Problem", route: "Route", tour: list[int]) -> None:
    """Check a path against --start and --end. A symmetric path may be written in either direction.

    A closed tour may be written from any city, so it is not checked.
    """
    directions = [tour, tour[::-1]] if problem.symmetric else [tour]
    fits = (route.start in (None, each[0]) and route.end in (None, each[-1]) for each in directions)
    if route.open and not any(fits):
        ends = {"start": route.start, "end": route.end}
        wanted = [
            f"{end} at {problem.labels[city]}" for end, city in ends.items() if city is not None
        ]
        raise InputError(
            f"the path runs {problem.describe_edge(tour[0], tour[-1])}, "
            f"but should {' and '.join(wanted)}."
        )
