"""The records of a sweep's store: the plan, its configurations, finished runs and failures.

`store` reads and writes them, and the reports analyse them.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.sweeps.aliases import released_alias
from gpuga.words import plural

HISTORY_POINTS = 64
NARROW_TOUR, WIDE_TOUR = np.dtype("<u2"), np.dtype("<u4")
HISTORY = np.dtype([("generation", "<i8"), ("best", "<f8"), ("mean", "<f8")])
HISTORY_WITH_DIVERSITY = np.dtype([*HISTORY.descr, ("diversity", "<i8")])
# A label shows the values of these keys without the key's name.
SELF_EXPLANATORY = ("preset", "selection", "crossover", "survival")

Axes = dict[str, str | float]
# A run to insert: its configuration's key, then the fields of `Run`, with arrays as bytes.
Row = tuple[str, int, float, int, int, float, str, str, str, bytes, bytes]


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

    @property
    def label(self) -> str:
        return describe_axes(self.axes) or "the one setting"

    def gap(self, length: float) -> float | None:
        """Return the length's percentage above the optimum, or None if that is unknown."""
        return 100 * (length - self.optimum) / self.optimum if self.optimum else None


@dataclass(frozen=True)
class SweepPlan:
    """What a spec asks for: a run of every configuration with every seed."""

    title: str
    paper: str | None
    seeds: range  # the same in every configuration
    configurations: list[Configuration]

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


def tour_type(cities: int) -> np.dtype[Any]:
    return NARROW_TOUR if cities < 2**16 else WIDE_TOUR


def history_type(diversity: bool) -> np.dtype[np.void]:
    return HISTORY_WITH_DIVERSITY if diversity else HISTORY


@lru_cache(maxsize=1024)
def kept_generations(last: int) -> NDArray[np.int64]:
    """Return the generations, from 0 to `last`, whose history entries the store keeps.

    They are denser at the start, when tours improve fastest.
    """
    if last < HISTORY_POINTS:
        return np.arange(last + 1)
    return np.unique(np.rint(np.linspace(0, 1, HISTORY_POINTS) ** 2 * last).astype(np.int64))
