"""Each cell's runs, read into arrays."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from gpuga.reports.statistics import Summary, Values, summarise
from gpuga.sweeps.contents import Cell, kept_generations
from gpuga.sweeps.store import Store

RUNS_PER_CURVE = 200
RUN_VALUES = np.dtype([("seed", np.int64), ("length", np.float64), ("seconds", np.float64)])


@dataclass(frozen=True, eq=False)
class Sample:
    cell: Cell
    seeds: NDArray[np.int64]
    lengths: Values
    seconds: Values

    @cached_property
    def summary(self) -> Summary:
        return summarise(self.lengths)

    @property
    def mean(self) -> float:
        return self.summary.mean


@dataclass(frozen=True, eq=False)
class Curve:
    """The quartiles over runs of the best length so far."""

    generations: NDArray[np.int64]
    low: Values
    median: Values
    high: Values


def read_samples(store: Store) -> list[Sample]:
    """Of the cells that have a finished run."""
    samples = []
    for cell in store.plan.cells:
        rows = ((run["seed"], run["length"], run["seconds"]) for run in store.facts(cell))
        values = np.fromiter(rows, RUN_VALUES)
        if len(values):
            samples.append(Sample(cell, values["seed"], values["length"], values["seconds"]))
    return samples


def by_instance(samples: Iterable[Sample]) -> dict[str, list[Sample]]:
    groups: dict[str, list[Sample]] = {}
    for sample in samples:
        groups.setdefault(sample.cell.instance, []).append(sample)
    return groups


def read_curve(store: Store, cell: Cell) -> Curve:
    """A run that stopped early stays at its last length."""
    histories = [run.history for run in islice(store.runs(cell), RUNS_PER_CURVE)]
    generations = kept_generations(max(int(each["generation"][-1]) for each in histories))
    bests = [
        each["best"][np.searchsorted(each["generation"], generations, "right") - 1]
        for each in histories
    ]
    low, median, high = np.percentile(bests, [25, 50, 75], axis=0, method="nearest")
    return Curve(generations, low, median, high)
