"""The records of a sweep's store: the plan, its configurations, finished runs and failures.

`store` reads and writes them, and the reports analyse them.
"""

import json
from dataclasses import dataclass, field, replace
from functools import lru_cache
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.problem.route import Route
from gpuga.words import plural

HISTORY_POINTS = 64  # unless the spec sets history_points
NARROW_TOUR, WIDE_TOUR = np.dtype("<u2"), np.dtype("<u4")
# A label shows the values of these keys without the key's name.
SELF_EXPLANATORY = ("preset", "selection", "crossover", "survival")

Axes = dict[str, str | float]
ProblemKey = tuple[str, str]  # an instance's digest, and a route as JSON
# A run to insert: its configuration's key, then the fields of `Run`, with arrays as bytes.
Row = tuple[str, int, float, int, int, float, str, str, str, bytes, bytes, float | None]


def released_alias(current_name: str) -> Any:
    """Return a property that keeps the released name of the attribute `current_name` working."""
    return property(attrgetter(current_name), doc=f"The name of `{current_name}` in gpuga 0.2.0.")


@dataclass(frozen=True)
class Configuration:
    """One instance under one setting."""

    key: str  # a hash of everything that determines a run's result, except the seed
    instance: str
    source: str  # the path or TSPLIB name, as the spec gives it
    digest: str  # of the instance's content
    cities: int
    optimum: float | None
    settings: dict[str, Any]  # as resolved, in the form that the command line takes
    axes: Axes  # the values of the grid's axes, as the spec gives them
    name: str | None = None  # replaces the label that the axes would give
    measures: tuple[str, ...] = ()  # the names of the user's measures
    lower_bound: float | None = None  # on the optimum, if `prove` could not find that in time

    @property
    def label(self) -> str:
        return self.name or describe_axes(self.axes) or "the one setting"

    @property
    def minimised(self) -> str:
        """The field of `Run` that the search minimised: "length", or the user's "objective"."""
        return "length" if self.settings.get("objective") is None else "objective"

    @property
    def recorded(self) -> tuple[str, ...]:
        """The columns of the history beyond the generation, the best and the mean."""
        return ("diversity", *self.measures) if self.settings["diversity"] else self.measures

    @property
    def reference(self) -> float | None:
        """The length from which gaps are measured: the optimum, or failing that its lower bound."""
        return self.lower_bound if self.optimum is None else self.optimum

    @property
    def reference_name(self) -> str:
        return "lower bound" if self.optimum is None else "optimum"

    def gap(self, length: float) -> float | None:
        """Return the length's percentage above the reference, or None if there is none."""
        return 100 * (length - self.reference) / self.reference if self.reference else None


@dataclass(frozen=True)
class OptimumBounds:
    """What is known of one problem's optimum."""

    lower_bound: float
    upper_bound: float | None  # the length of the shortest tour found
    proved: bool  # whether `upper_bound` is the optimum
    time_limit: float  # the most seconds that a proof has been given

    def combined_with(self, earlier: "OptimumBounds | None") -> "OptimumBounds":
        """Keep the earlier lower bound if it is higher, as it may be if it had a faster machine."""
        if earlier is None or self.proved:
            return self
        return replace(self, lower_bound=max(self.lower_bound, earlier.lower_bound))


@dataclass(frozen=True)
class SweepPlan:
    """What a spec asks for: a run of every configuration with every seed."""

    title: str
    paper: str | None
    seeds: range  # the same in every configuration
    configurations: list[Configuration]
    history_points: int = HISTORY_POINTS  # the most that a new run keeps

    @property
    def runs(self) -> int:
        return len(self.configurations) * len(self.seeds)


@dataclass(frozen=True, eq=False)
class Run:
    """One finished run, as read from the store."""

    seed: int
    length: float
    generations: int
    evaluations: int
    seconds: float
    stop_reason: str
    device: str
    version: str
    tour: NDArray[np.uint16 | np.uint32] = field(repr=False)
    history: NDArray[np.void] = field(repr=False)
    objective: float | None = None


@dataclass(frozen=True)
class Failure:
    """The runs of one configuration that failed, and the first error message."""

    configuration: Configuration
    runs: int
    seed: int  # the first that failed
    message: str

    def __str__(self) -> str:
        return (
            f"{self.configuration.instance}, {self.configuration.label}: "
            f"{plural(self.runs, 'run')} failed. Seed {self.seed}: {self.message}"
        )

    cell = released_alias("configuration")


def describe_axes(axes: Axes) -> str:
    """Return a setting's label, such as "tournament, population=64"."""
    return ", ".join(
        str(value) if key in SELF_EXPLANATORY else f"{key.rpartition('.')[2]}={value}"
        for key, value in axes.items()
    )


def problem_key(digest: str, route: Route) -> ProblemKey:
    """Identify what has one optimum. A closed tour's does not depend on its start."""
    return digest, json.dumps(vars(route if route.open else Route()))


def tour_type(cities: int) -> np.dtype[Any]:
    return NARROW_TOUR if cities < 2**16 else WIDE_TOUR


@lru_cache(maxsize=1024)
def kept_generations(last: int, points: int) -> NDArray[np.int64]:
    """Return up to `points` generations from 0 to `last`, whose history entries the store keeps.

    They are denser at the start, when tours improve fastest.
    """
    if last < points:
        return np.arange(last + 1)
    return np.unique(np.rint(np.linspace(0, 1, points) ** 2 * last).astype(np.int64))
