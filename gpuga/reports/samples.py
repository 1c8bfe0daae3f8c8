"""Read each configuration's finished runs from a store into arrays, for the statistics."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpuga.reports.statistics import Summary, Values, summarise
from gpuga.sweeps.contents import Configuration, released_alias
from gpuga.sweeps.store import Store


@dataclass(frozen=True, eq=False)
class Sample:
    """The finished runs of one configuration. Each array has an entry for each run."""

    configuration: Configuration
    seeds: NDArray[np.int64] = field(repr=False)
    lengths: Values = field(repr=False)  # with a user's objective, the objective's values
    seconds: Values = field(repr=False)
    evaluations: Values = field(repr=False)
    stop_reasons: NDArray[np.str_] = field(repr=False)

    @cached_property
    def label(self) -> str:
        return self.configuration.label

    @cached_property
    def summary(self) -> Summary:
        return summarise(self.lengths)

    @property
    def mean(self) -> float:
        return self.summary.mean

    @cached_property
    def reached(self) -> NDArray[np.bool_]:
        """Whether each run reached its target."""
        return np.asarray(self.stop_reasons == "target")

    @cached_property
    def ert(self) -> float:
        """The expected running time: evaluations to the target, restarting after each failure."""
        successes = int(self.reached.sum())
        return float(self.evaluations.sum()) / successes if successes else math.inf

    cell = released_alias("configuration")


def read_samples(store: Store) -> list[Sample]:
    """Return a sample for each configuration that has at least one finished run."""
    samples = []
    for configuration in store.plan.configurations:
        if runs := list(store.facts(configuration)):
            seeds, reasons = (
                np.array([run[key] for run in runs]) for key in ("seed", "stop_reason")
            )
            lengths, seconds, evaluations = (
                np.array([run[key] for run in runs], np.float64)
                for key in (configuration.minimised, "seconds", "evaluations")
            )
            samples.append(Sample(configuration, seeds, lengths, seconds, evaluations, reasons))
    return samples


def by_instance(samples: Iterable[Sample]) -> dict[str, list[Sample]]:
    groups: dict[str, list[Sample]] = {}
    for sample in samples:
        groups.setdefault(sample.configuration.instance, []).append(sample)
    return groups
