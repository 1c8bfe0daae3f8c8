"""Flags in titled sections.

Values stay text, and a flag left out is None: the library checks them, with the same messages as
from Python, and fills the gaps from a preset or a checkpoint.
"""

from collections.abc import Callable
from itertools import groupby
from typing import Any

import click

from gpuga.search.operators import OPERATORS
from gpuga.search.settings import PRESETS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Flag(click.Option):
    def __init__(self, *arguments: Any, section: str, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.section = section


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        for title, members in groupby(options, lambda each: getattr(each, "section", "Printing")):
            with formatter.section(title):
                formatter.write_dl(filter(None, (each.get_help_record(ctx) for each in members)))


def section(title: str, *rows: tuple[str, str]) -> Decorator:
    """A row is a flag as help shows it, such as "-o --output FILE" or "--open", and its help."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for usage, text in reversed(rows):
            names = [word for word in usage.split() if word.startswith("-")]
            last = usage.split()[-1]
            kind: dict[str, Any] = {"is_flag": True} if last in names else {"metavar": last}
            option = click.option(*names, cls=Flag, section=title, default=None, help=text, **kind)
            command = option(command)
        return command

    return decorate


def _operator(stage: str, more: str = "") -> tuple[str, str]:
    return f"--{stage.replace('_', '-')} OP", f"{', '.join(OPERATORS[stage])}{more}."


input_flags = section(
    "Input",
    (
        "--metric NAME",
        "euclidean, haversine, manhattan, chebyshev or a TSPLIB type for coordinates; explicit "
        "for a matrix; directed or undirected for a list of edges. By default the file decides.",
    ),
    ("--columns A,B", "The coordinates' columns, by name or position from 1; latitude first."),
    ("--open", "A path that does not return to its start."),
    ("--start CITY", "The first city, by its label or its number from 1."),
    ("--end CITY", "The last city; implies --open."),
)
search_flags = section(
    "Search (OP is name or name:key=value,...; see gpuga operators)",
    ("--preset NAME", f"{', '.join(PRESETS)}. The default is eax."),
    _operator("selection", ", or your own as module.function"),
    _operator("crossover"),
    _operator("mutation"),
    _operator("survival"),
    _operator("local_search"),
    ("--population N", "The number of tours."),
    ("--crossover-rate P", "The chance that a child is crossed and not copied."),
    ("--mutation-rate P", "The chance that a tour is mutated."),
    ("--initial TOUR_FILE", "A tour to put in the first population."),
    ("--seed N", "By default one is drawn, and reported."),
)
stop_flags = section(
    "Stops (the first one reached ends the run)",
    ("--generations N", "With no stop given, the preset's; EAX runs until it converges."),
    ("--time-limit SECONDS", "Of search, without start-up or compiling."),
    ("--target LENGTH", "Stop at a tour this short."),
    ("--stall N", "Stop after this many generations without a shorter tour."),
)
device_flags = section(
    "Device",
    ("--device NAME", "auto (a working card, else the CPU), cpu, cuda or cuda:K."),
    ("--threads N", "CPU threads; by default, one a core."),
)
file_flags = section(
    "Files",
    ("-o --output FILE", "Write the tour as .tour, .csv, .json or .geojson."),
    ("--plot FILE", "Draw the tour and the convergence as .png, .svg or .pdf."),
    ("--history FILE", "Write each generation's best and mean length as .csv."),
    ("--diversity", "Add to the history the number of distinct edges in the population."),
    ("--checkpoint FILE", "Save the run here as it goes, and resume if FILE exists."),
    ("--checkpoint-interval SECONDS", "The time between saves; by default 10."),
)
json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
