"""What a store holds: the plan of a sweep, its cells and their finished runs."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.words import plural

HISTORY_POINTS = 64
NARROW_TOUR, WIDE_TOUR = np.dtype("<u2"), np.dtype("<u4")
HISTORY = np.dtype([("generation", "<i8"), ("best", "<f8"), ("mean", "<f8")])
HISTORY_WITH_DIVERSITY = np.dtype([*HISTORY.descr, ("diversity", "<i8")])
SELF_EXPLANATORY = ("preset", "selection", "crossover", "survival")

Axes = dict[str, str | float]
# A run on its way to the store: its cell's key, then the fields of `Run`, with arrays as bytes.
Row = tuple[str, int, float, int, int, float, str, str, str, bytes, bytes]


@dataclass(frozen=True)
class Configuration:
    """One instance under one setting."""

    key: str  # a hash of all that decides a run's answer, but for its seed
    instance: str
    source: str  # the path or TSPLIB name, as the spec gives it
    digest: str
    cities: int
    optimum: float | None
    settings: dict[str, Any]  # as resolved, in the form that the command line takes
    axes: Axes  # what sets it apart from the instance's other cells, as the spec gives it

    @property
    def label(self) -> str:
        return describe_axes(self.axes) or "the one setting"

    def gap(self, length: float) -> float | None:
        return 100 * (length - self.optimum) / self.optimum if self.optimum else None


@dataclass(frozen=True)
class Plan:
    title: str
    paper: str | None
    seeds: range  # the same in every cell
    configurations: list[Configuration]

    @property
    def runs(self) -> int:
        return len(self.configurations) * len(self.seeds)


@dataclass(frozen=True, eq=False)
class Run:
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
    configuration: Configuration
    runs: int
    seed: int  # the first that failed
    message: str

    def __str__(self) -> str:
        return (
            f"{self.configuration.instance}, {self.configuration.label}: {plural(self.runs, 'run')} failed. "
            f"Seed {self.seed}: {self.message}"
        )


def describe_axes(axes: Axes) -> str:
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
    """The first, the last, and more of the early ones, when tours improve fastest."""
    if last < HISTORY_POINTS:
        return np.arange(last + 1)
    return np.unique(np.rint(np.linspace(0, 1, HISTORY_POINTS) ** 2 * last).astype(np.int64))
