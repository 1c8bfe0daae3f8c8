"""`Options`: every option of a solve, declared once with its validator, help text and scope.

The command line's flags, the keyword arguments and a sweep's keys all come from this class.
"""

import os
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from gpuga.errors import InputError
from gpuga.settings.checks import (
    FLAG,
    PROBABILITY,
    SEED,
    Validator,
    number,
    one_of,
    suggestion,
    whole_number,
)
from gpuga.settings.choice import choose, choose_measures
from gpuga.settings.operators import OPERATORS
from gpuga.settings.presets import PRESETS
from gpuga.settings.sizing import MAX_EXACT_CITIES
from gpuga.settings.user_function import CONVENTIONS

FilePath = str | os.PathLike[str]

# Scopes. An option affects how the problem is read, the route through it, the search's settings, or
# only one run (its seed, device and files).
READING, ROUTE, SEARCH, RUN = "reading", "route", "search", "run"
# The titles of the sections of --help.
INPUT, METHOD, STOPPING, DEVICES, FILES = (
    "Input",
    "Search (OP is name or name:key=value,...; see gpuga operators)",
    "Stopping conditions (the first one reached ends the run)",
    "Device",
    "Files",
)
PROOFS = "Bounds and proofs"

PROOF_SECONDS = 60.0  # for each problem, if there is no time limit
LARGEST_POPULATION = 2**24
DEVICE = Validator(
    "auto, cpu, cuda or cuda:K",
    str,
    lambda name: bool(re.fullmatch(r"auto|cpu|cuda(:\d{1,4})?", name)),
)
THREADS = whole_number(1, 1024)
WORKERS = whole_number(1, 256)
LENGTH = number("of at least 0", lambda length: length >= 0)
INTERVAL = number("of seconds, at least 0", lambda seconds: seconds >= 0)


@dataclass(frozen=True)
class OptionInfo:
    """How one option is validated, and how it appears on the command line."""

    scope: str
    section: str
    metavar: str | None  # the value's placeholder in --help; None for a flag without a value
    help: str
    # None if the value can be checked only against the problem or the file system.
    check: Callable[[str, Any], Any] | None
    short: str | None  # a one-letter flag, such as -o


def _option(
    scope: str,
    section: str,
    metavar: str | None,
    help: str,
    validator: Validator | Callable[[str, Any], Any] | None = None,
    short: str | None = None,
) -> Any:
    check = validator.check if isinstance(validator, Validator) else validator
    info = OptionInfo(scope, section, metavar, help, check, short)
    return field(default=None, metadata={"info": info})


def _operator(role: str) -> Any:
    more = ", or your own as module.function" if role in CONVENTIONS else ""
    return _option(SEARCH, METHOD, "OP", f"{', '.join(OPERATORS[role])}{more}.", choose)


def _stops(_: str, value: Any) -> Any:
    """Convert to text or a list, which can be used for many problems and saved with a result."""
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, Iterable) else value


_reading, _route = partial(_option, READING, INPUT), partial(_option, ROUTE, INPUT)
_search, _stop = partial(_option, SEARCH, METHOD), partial(_option, SEARCH, STOPPING)
_device, _file = partial(_option, RUN, DEVICES), partial(_option, RUN, FILES)


@dataclass(frozen=True, eq=False)
class Options:
    """The options that a user gave. None means that an option was left out.

    Values may be given as text. The constructor converts them and raises InputError for a bad one.
    """

    metric: str | None = _reading(
        "NAME",
        "euclidean, haversine, manhattan, chebyshev or a TSPLIB type for coordinates; cosine or "
        "another of SciPy's metrics for vectors; explicit for a matrix; directed or undirected "
        "for a list of edges. Default: inferred from the file.",
    )
    columns: Any = _reading(
        "A,B",
        "The columns that hold the coordinates, by name or 1-based position. Put latitude "
        "before longitude.",
    )
    sheet: str | int | None = _reading(
        "NAME", "The sheet to read from a workbook, by name or 1-based position."
    )
    separator: str | None = _reading(
        "TEXT", "Field separator of a text file: tab, space, or characters such as ';'."
    )
    no_edge: float | str | None = _reading(
        "VALUE", "The value that marks a missing edge: a number such as 0 or -1, or blank."
    )
    revisit: bool | None = _reading(
        None, "Allow passing through a city again: travel between cities by shortest paths.", FLAG
    )
    stops: Any = _reading(
        "A,B,C",
        "Visit only these nodes of a graph, over shortest paths. A file may list them, one a line.",
        _stops,
    )
    open: bool | None = _route(
        None,
        "Find a path that does not return to its start, instead of a closed tour.",
        lambda name, value: FLAG.check(name, value or False),
    )
    start: Hashable = _route("CITY", "The first city, by label or 1-based number.")
    end: Hashable = _route("CITY", "The last city; implies --open.")

    preset: str | None = _search(
        "NAME",
        f"A named set of search settings: {', '.join(PRESETS)}. Default: eax.",
        one_of(*PRESETS),
    )
    objective: Any = _search(
        "FUNCTION",
        "Minimise your own module.function of the tour instead of the length. This needs the "
        "classic GA, and makes ox the default crossover.",
        choose,
    )
    selection: Any = _operator("selection")
    crossover: Any = _operator("crossover")
    mutation: Any = _operator("mutation")
    survival: Any = _operator("survival")
    local_search: Any = _operator("local_search")
    population: int | None = _search(
        "N", "The number of tours in the population.", whole_number(2, LARGEST_POPULATION)
    )
    crossover_rate: float | None = _search(
        "P",
        "The probability that a child is made by crossover instead of copied from a parent.",
        PROBABILITY,
    )
    mutation_rate: float | None = _search(
        "P", "The probability that a tour is mutated.", PROBABILITY
    )
    patience: int | None = _search(
        "N",
        "End each of EAX's two phases once the best tour has not improved for N generations.",
        whole_number(1),
    )
    split: Any = _search(
        "HOW",
        "auto, none or cells[:size=N]. Whether to divide a large problem into cells of about N "
        "nearby cities that are solved separately. Default: auto.",
        choose,
    )
    restarts: bool | None = _search(
        None,
        "Restart EAX with a doubled population until the results agree. The population is then "
        "that of the first search. Default: on, unless you choose a population or an operator.",
        FLAG,
    )
    duals: bool | None = _search(
        None,
        "Use a distance matrix's dual values, for a lower bound, better neighbour lists and better "
        "initial tours. Default: on, unless you choose an operator.",
        FLAG,
    )
    exact: bool | None = _search(
        None,
        f"Solve a problem of up to {MAX_EXACT_CITIES} cities by dynamic programming. Default: on, "
        "unless a search setting other than a time limit or a target is given.",
        FLAG,
    )
    merge: bool | None = _search(
        None, "If many cities are at the same point, let EAX treat them as one. Default: on.", FLAG
    )
    initial: Any = _option(
        ROUTE, METHOD, "TOUR_FILE", "Warm start: put this tour in the initial population."
    )
    seed: int | None = _option(
        RUN, METHOD, "N", "Random seed. By default a seed is drawn and reported.", SEED
    )

    generations: int | None = _stop(
        "N",
        "Stop after N generations. With no stopping condition, EAX runs until it converges, "
        "and a classic GA runs for its preset's number of generations, or else 1000.",
        whole_number(0),
    )
    time_limit: float | None = _stop(
        "SECONDS",
        "Stop after this much search time. Start-up and compilation do not count.",
        number("of seconds above 0", lambda seconds: seconds > 0),
    )
    target: float | None = _stop(
        "LENGTH",
        "Stop once a tour is at most this long, or its objective is at most this.",
        number("that is finite", lambda _: True),
    )
    stall: int | None = _stop(
        "N", "Stop after N generations without a shorter tour.", whole_number(1)
    )
    evaluations: int | None = _stop(
        "N", "Stop before more than N tours have been evaluated.", whole_number(1)
    )

    bound: bool | None = _option(
        RUN,
        PROOFS,
        None,
        "After the search, compute a length that no tour is below, and from it how far above the "
        "optimum the tour can be at most. --time-limit does not include this.",
        FLAG,
    )
    prove: bool | None = _option(
        RUN,
        PROOFS,
        None,
        "Like --bound, but go on until the tour, or a shorter one, is proved optimal. The search "
        "and the proof share --time-limit. Without one, a proof stops after "
        f"{PROOF_SECONDS:g} s.",
        FLAG,
    )

    device: str | None = _device(
        "NAME", "auto (a working GPU, else the CPU), cpu, cuda or cuda:K.", DEVICE
    )
    threads: int | None = _device("N", "The number of CPU threads. Default: one per core.", THREADS)
    workers: int | None = _device(
        "N", "Start N Dask workers on this machine, one per GPU.", WORKERS
    )
    scheduler: str | None = _device(
        "ADDRESS", "Use the running Dask cluster whose scheduler has this address."
    )

    output: FilePath | None = _file(
        "FILE", "Write the tour as .tour, .sol, .csv, .json, .geojson or .gpx.", short="-o"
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
    measures: Any = _option(
        SEARCH,
        FILES,
        "FUNCTION,...",
        "Add to the history the number that each module.function returns in each generation.",
        lambda _, given: choose_measures(given),
    )
    checkpoint: FilePath | None = _file(
        "FILE", "Save the run's state to FILE periodically. If FILE exists, resume from it."
    )
    checkpoint_interval: float | None = _file(
        "SECONDS",
        "The time between checkpoint saves; by default 10.",
        lambda name, value: INTERVAL.check(f"{name} (--checkpoint-interval)", value),
    )

    def __post_init__(self) -> None:
        if self.objective is not None and (self.bound or self.prove):
            raise InputError("bound and prove are about the length, so they take no objective.")
        if self.target is not None and self.objective is None:
            LENGTH.check("target", self.target)
        for name, value in self.given().items():
            if check := OPTION_INFO[name].check:
                object.__setattr__(self, name, check(name, value))

    @classmethod
    def of(cls, values: "Options | Mapping[str, Any]") -> "Options":
        """Build options from a mapping, with a suggestion for a misspelt name."""
        if isinstance(values, Options):
            return values
        for name in values.keys() - OPTION_INFO.keys():
            raise InputError(
                f"unknown setting {name!r}.{suggestion(name, OPTION_INFO)} "
                f"The search's settings are {', '.join(option_names(SEARCH))}."
            )
        return cls(**values)

    def given(self, *scopes: str) -> dict[str, Any]:
        """The options that are not None, limited to `scopes` if any are named."""
        return {
            name: value
            for name, value in vars(self).items()
            if value is not None and (not scopes or OPTION_INFO[name].scope in scopes)
        }


OPTION_INFO: dict[str, OptionInfo] = {each.name: each.metadata["info"] for each in fields(Options)}
STOPS = tuple(name for name, info in OPTION_INFO.items() if info.section == STOPPING)


def option_names(*scopes: str) -> tuple[str, ...]:
    """The names of the options in these scopes."""
    return tuple(
        name for scope in scopes for name, info in OPTION_INFO.items() if info.scope == scope
    )
