"""Every option of a solve, declared once: its check, its flag's help and what it bears on.

The command line's flags, the keyword arguments and a sweep's keys all come from this class.
"""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.checks import (
    FLAG,
    PROBABILITY,
    SEED,
    Kind,
    number,
    one_of,
    suggestion,
    whole_number,
)
from gpuga.settings.choice import choose
from gpuga.settings.operators import OPERATORS
from gpuga.settings.presets import PRESETS
from gpuga.settings.user_function import CONVENTIONS

FilePath = str | os.PathLike[str]

# What an option bears on: which problem is read, its route, the search, or one run of it.
READING, ROUTE, SEARCH, RUN = "reading", "route", "search", "run"
# The sections of the help.
INPUT, METHOD, STOPPING, DEVICES, FILES = (
    "Input",
    "Search (OP is name or name:key=value,...; see gpuga operators)",
    "Stops (the first one reached ends the run)",
    "Device",
    "Files",
)

LARGEST_POPULATION = 2**24
DEVICE = Kind(
    "auto, cpu, cuda or cuda:K",
    str,
    lambda name: bool(re.fullmatch(r"auto|cpu|cuda(:\d{1,4})?", name)),
)
THREADS = whole_number(1, 1024)
WORKERS = whole_number(1, 256)
INTERVAL = number("of seconds, at least 0", lambda seconds: seconds >= 0)


@dataclass(frozen=True)
class About:
    scope: str
    section: str
    value: str | None  # as the help shows it; None for a flag that takes no value
    help: str
    check: Callable[[str, Any], Any] | None  # None if only the problem or the disk can tell
    short: str | None


def _option(
    scope: str,
    section: str,
    value: str | None,
    help: str,
    kind: Kind | Callable[[str, Any], Any] | None = None,
    short: str | None = None,
) -> Any:
    check = kind.check if isinstance(kind, Kind) else kind
    return field(default=None, metadata={"about": About(scope, section, value, help, check, short)})


def _operator(role: str) -> Any:
    more = ", or your own as module.function" if role in CONVENTIONS else ""
    return _option(SEARCH, METHOD, "OP", f"{', '.join(OPERATORS[role])}{more}.", choose)


_reading, _route = partial(_option, READING, INPUT), partial(_option, ROUTE, INPUT)
_search, _stop = partial(_option, SEARCH, METHOD), partial(_option, SEARCH, STOPPING)
_device, _file = partial(_option, RUN, DEVICES), partial(_option, RUN, FILES)


@dataclass(frozen=True, eq=False)
class Options:
    """Values may come as text, and are checked and converted here. None means left out."""

    metric: str | None = _reading(
        "NAME",
        "euclidean, haversine, manhattan, chebyshev or a TSPLIB type for coordinates; explicit "
        "for a matrix; directed or undirected for a list of edges. By default the file decides.",
    )
    columns: Any = _reading(
        "A,B", "The coordinates' columns, by name or position from 1; latitude first."
    )
    sheet: str | int | None = _reading("NAME", "A workbook's sheet, by name or position from 1.")
    separator: str | None = _reading(
        "TEXT", "What parts the cells of a text file: tab, space, or characters such as ';'."
    )
    no_edge: float | str | None = _reading(
        "VALUE", "The distance that means no road: a number such as 0 or -1, or blank."
    )
    revisit: bool | None = _reading(
        None, "Let the tour pass a place again, going by shortest paths.", FLAG
    )
    open: bool | None = _route(
        None,
        "A path that does not return to its start.",
        lambda name, value: FLAG.check(name, value or False),
    )
    start: int | str | None = _route("CITY", "The first city, by its label or its number from 1.")
    end: int | str | None = _route("CITY", "The last city; implies --open.")

    preset: str | None = _search(
        "NAME", f"{', '.join(PRESETS)}. The default is eax.", one_of(*PRESETS)
    )
    selection: Any = _operator("selection")
    crossover: Any = _operator("crossover")
    mutation: Any = _operator("mutation")
    survival: Any = _operator("survival")
    local_search: Any = _operator("local_search")
    population: int | None = _search(
        "N", "The number of tours.", whole_number(2, LARGEST_POPULATION)
    )
    crossover_rate: float | None = _search(
        "P", "The chance that a child is crossed and not copied.", PROBABILITY
    )
    mutation_rate: float | None = _search("P", "The chance that a tour is mutated.", PROBABILITY)
    patience: int | None = _search(
        "N", "EAX's stages end when the best has stood still for N generations.", whole_number(1)
    )
    split: Any = _search(
        "HOW", "auto, none or cells[:size=N]: solve a large problem as a batch of cells.", choose
    )
    initial: Any = _option(ROUTE, METHOD, "TOUR_FILE", "A tour to put in the first population.")
    seed: int | None = _option(RUN, METHOD, "N", "By default one is drawn, and reported.", SEED)

    generations: int | None = _stop(
        "N", "With no stop given, the preset's; EAX runs until it converges.", whole_number(0)
    )
    time_limit: float | None = _stop(
        "SECONDS",
        "Of search, without start-up or compiling.",
        number("of seconds above 0", lambda seconds: seconds > 0),
    )
    target: float | None = _stop(
        "LENGTH", "Stop at a tour this short.", number("of at least 0", lambda length: length >= 0)
    )
    stall: int | None = _stop(
        "N", "Stop after this many generations without a shorter tour.", whole_number(1)
    )
    evaluations: int | None = _stop(
        "N", "Stop before more than N tours have been measured.", whole_number(1)
    )

    device: str | None = _device(
        "NAME", "auto (a working GPU, else the CPU), cpu, cuda or cuda:K.", DEVICE
    )
    threads: int | None = _device("N", "CPU threads; by default, one a core.", THREADS)
    workers: int | None = _device("N", "Start N Dask workers here, one a GPU.", WORKERS)
    scheduler: str | None = _device("ADDRESS", "Join a running Dask cluster.")

    output: FilePath | None = _file(
        "FILE", "Write the tour as .tour, .csv, .json, .geojson or .gpx.", short="-o"
    )
    plot: FilePath | None = _file(
        "FILE", "Draw the tour and the convergence as .png, .svg or .pdf."
    )
    history: FilePath | None = _file(
        "FILE", "Write each generation's best and mean length as .csv."
    )
    diversity: bool | None = _option(
        SEARCH,
        FILES,
        None,
        "Add to the history the number of distinct edges in the population.",
        FLAG,
    )
    checkpoint: FilePath | None = _file(
        "FILE", "Save the run here as it goes, and resume if FILE exists."
    )
    checkpoint_interval: float | None = _file(
        "SECONDS",
        "The time between saves; by default 10.",
        lambda name, value: INTERVAL.check(f"{name} (--checkpoint-interval)", value),
    )

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            if check := ABOUT[name].check:
                object.__setattr__(self, name, check(name, value))

    @classmethod
    def of(cls, values: "Options | Mapping[str, Any]") -> "Options":
        if isinstance(values, Options):
            return values
        for name in values.keys() - ABOUT.keys():
            raise InputError(
                f"unknown setting {name!r}.{suggestion(name, ABOUT)} "
                f"The search's settings are {', '.join(names_of(SEARCH))}."
            )
        return cls(**values)

    def given(self, *scopes: str) -> dict[str, Any]:
        """The options that were not left out: those of some roles, or all."""
        return {
            name: value
            for name, value in vars(self).items()
            if value is not None and (not scopes or ABOUT[name].scope in scopes)
        }


ABOUT: dict[str, About] = {each.name: each.metadata["about"] for each in fields(Options)}
STOPS = tuple(name for name, about in ABOUT.items() if about.section == STOPPING)


def names_of(*scopes: str) -> tuple[str, ...]:
    return tuple(name for scope in scopes for name, about in ABOUT.items() if about.scope == scope)
