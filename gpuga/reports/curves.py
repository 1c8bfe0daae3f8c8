"""Convergence curves, computed from the histories in a store.

The charts draw them, and `budgets` reads lengths at equal evaluations from them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from gpuga.reports.statistics import Values
from gpuga.sweeps.contents import Configuration, Run
from gpuga.sweeps.store import Store

RUNS_PER_CURVE = 200
CURVE_POINTS = 100
TARGET_GAPS = np.geomspace(10, 0.001, 21)  # from 1,000% to 0.1% above the reference


@dataclass(frozen=True, eq=False)
class Trace:
    """One run's best length so far, at each generation of its stored history."""

    seed: int
    generations: Values
    evaluations: Values
    bests: Values
    # The history's other columns by name: the mean, then any diversity and user's measures.
    others: dict[str, Values] = field(default_factory=dict)

    @property
    def columns(self) -> dict[str, Values]:
        return {"best": self.bests, **self.others}

    def length_within(self, budget: float) -> float:
        """Return the best length after the last whole generation within `budget` evaluations.

        The length is interpolated if the store did not keep that generation.
        """
        generation = np.floor(np.interp(budget, self.evaluations, self.generations) + 1e-9)
        return float(np.interp(generation, self.generations, self.bests))


@dataclass(frozen=True, eq=False)
class Curve:
    """The quartiles over several runs of one column of the history, at each of `steps`."""

    steps: Values
    low: Values
    median: Values
    high: Values


def read_traces(
    store: Store, configuration: Configuration, most: int | None = RUNS_PER_CURVE
) -> list[Trace]:
    """Read the traces of a configuration's first `most` runs, or of all its runs for None."""
    first = 1 if configuration.settings.get("split") else configuration.settings["population"]
    return [_trace(run, first) for run in islice(store.runs(configuration), most)]


def _trace(run: Run, population: int) -> Trace:
    """Spread a run's evaluations evenly over its generations. For EAX that is an estimate."""
    generations = run.history["generation"].astype(np.float64)
    first = min(population, run.evaluations)
    evaluations = first + generations * (run.evaluations - first) / max(1, run.generations)
    names = (name for name in run.history.dtype.names or () if name not in ("generation", "best"))
    others = {name: run.history[name] for name in names}
    return Trace(run.seed, generations, evaluations, run.history["best"], others)


def curve_of(traces: Sequence[Trace], against: str, column: str = "best") -> Curve:
    """Summarise a column of the histories against "generations" or "evaluations".

    A run that stopped early keeps its last value for the remaining steps.
    """
    positions = [getattr(trace, against) for trace in traces]
    steps = np.unique(np.concatenate(positions))
    most = max(CURVE_POINTS, *map(len, positions))
    steps = np.unique(np.append(steps[:: -(-len(steps) // most)], steps[-1]))
    values = [
        np.interp(steps, each, trace.columns[column])
        for each, trace in zip(positions, traces, strict=True)
    ]
    # np.percentile would turn an infinite objective into NaN, which np.interp does not.
    ranks = np.arange(len(traces))
    quartiles = np.array([0.25, 0.5, 0.75]) * ranks[-1]
    by_step = [np.interp(quartiles, ranks, each) for each in np.sort(values, axis=0).T]
    return Curve(steps, *np.transpose(by_step))


def first_hits(traces: Sequence[Trace], reference: float) -> Values:
    """Return the evaluations at which each run first reached each target, or infinity.

    The targets lie TARGET_GAPS above the `reference` length.
    """
    targets = reference + abs(reference) * TARGET_GAPS
    targets[np.isinf(targets)] = np.finfo(float).max  # an infinite objective reaches no target
    hits = [
        np.append(trace.evaluations, np.inf)[np.searchsorted(-trace.bests, -targets)]
        for trace in traces
    ]
    return np.concatenate(hits)
