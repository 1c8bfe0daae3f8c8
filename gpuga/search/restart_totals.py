"""Combines the restarts of a run into one result, with one history and one best tour.

`search_with_restarts` keeps the finished restarts in `RestartTotals`, and gives each new one a
`RestartMonitor`, through which callbacks and checkpoints see the run as a whole.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.search.batches import BatchResult, RunBatch
from gpuga.search.checkpoint import Arrays
from gpuga.search.monitor import Monitor, ObservableRun
from gpuga.state.population import NEVER
from gpuga.state.struct import I64

# In a checkpoint, this prefix marks the arrays that describe the finished restarts.
EARLIER = "earlier_"


class RestartTotals:
    """What the finished restarts of each run of a batch have found."""

    def __init__(self, batch: RunBatch, device: str) -> None:
        self._batch, self._result = batch, BatchResult.not_started(batch, device)
        self.restarts = 0
        self.tours, self.lengths = self._result.tours, self._result.lengths
        self.evaluations, self.history_sizes = self._result.evaluations, self._result.history_sizes
        self.stop_reasons = self._result.stop_reasons
        self.lengths[:] = NEVER
        # How many restarts have ended at the best length.
        self.agreeing = np.zeros(len(batch), np.int64)
        self._owners, self._rows = [self.lengths[:0]], [self._result.history_rows]

    def add(self, runs: I64, result: BatchResult, population: int) -> None:
        """Add a restart of these runs, which had this population."""
        self.stop_reasons[runs] = result.stop_reasons
        owners, rows = np.repeat(runs, result.history_sizes), result.history_rows
        bests, sums = rows[:, 0], rows[:, 1]
        bests[:] = np.minimum(bests, self.lengths[owners])
        # The decoder divides a total length by the population of the first restart.
        sums[:] = sums * (self._batch.settings.population / population)
        self._owners.append(owners)
        self._rows.append(rows)
        self.history_sizes[runs] += result.history_sizes
        self.evaluations[runs] += result.evaluations
        lengths = np.where(result.started, result.lengths, NEVER)
        improved = lengths < self.lengths[runs]
        self.agreeing[runs] += lengths == self.lengths[runs]
        self.agreeing[runs[improved]] = 1
        self.tours[runs[improved]] = result.tours[improved]
        self.lengths[runs[improved]] = lengths[improved]
        self.stop_reasons[self.has_met_target] = "target"

    @property
    def has_met_target(self) -> NDArray[np.bool_]:
        return self.lengths <= self._batch.problems.targets[self._batch.problem_rows]

    def result(self) -> BatchResult:
        result, order = self._result, np.argsort(np.concatenate(self._owners), kind="stable")
        result.history_rows = np.concatenate(self._rows)[order]
        return result

    def snapshot(self) -> Arrays:
        """Return the totals of a batch of one run."""
        arrays = {name: array[0] for name, array in self._per_run().items()}
        arrays |= {"restarts": np.array(self.restarts), "history": np.concatenate(self._rows)}
        return {EARLIER + name: array for name, array in arrays.items()}

    def restore(self, arrays: Arrays) -> None:
        for name, array in self._per_run().items():
            array[0] = arrays[EARLIER + name]
        self.restarts, self._rows = int(arrays[EARLIER + "restarts"]), [arrays[EARLIER + "history"]]
        self.history_sizes[0] = len(self._rows[0])
        self._owners = [np.zeros(self.history_sizes[0], np.int64)]

    def _per_run(self) -> Arrays:
        return {name: vars(self)[name] for name in ("tours", "lengths", "evaluations", "agreeing")}


@dataclass(frozen=True)
class PolishedRun:
    """The first run of a result as an `ObservableRun`, whose population is the polished tour."""

    result: BatchResult
    members: int

    def statistics(self) -> tuple[int, float, float]:
        history = self.result.history(0)
        return len(history) - 1, int(history[-1, 0]), history[-1, 1] / self.members

    def best_tour(self) -> NDArray[Any]:
        return np.array(self.result.tours[0])

    def population(self) -> NDArray[Any]:
        return np.tile(self.best_tour(), (self.members, 1))

    def snapshot(self) -> Arrays:
        raise AssertionError("a checkpoint holds the population from before the polishing")


@dataclass(frozen=True)
class _WholeRun:
    """An `ObservableRun` that adds the finished restarts to the current one."""

    totals: RestartTotals
    current: ObservableRun

    def statistics(self) -> tuple[int, float, float]:
        generation, best, mean = self.current.statistics()
        totals = self.totals
        return generation + int(totals.history_sizes[0]), min(best, int(totals.lengths[0])), mean

    def best_tour(self) -> NDArray[Any]:
        if self.current.statistics()[1] < self.totals.lengths[0]:
            return self.current.best_tour()
        return np.array(self.totals.tours[0])

    def population(self) -> NDArray[Any]:
        return self.current.population()

    def snapshot(self) -> Arrays:
        return self.current.snapshot() | self.totals.snapshot()


class RestartMonitor(Monitor):
    """Passes the events of one restart on to the monitor of the whole run or batch."""

    def __init__(self, whole: Monitor, totals: RestartTotals, saved: Arrays | None) -> None:
        # The end of a restart need not be the end of its run, so progress is reported as 0 runs.
        super().__init__(whole.interrupted, lambda _: whole.add_ended_runs(0), whole.clock)
        self._whole, self._totals, self._saved = whole, totals, saved
        self.deadline, self.follows_one_run = whole.deadline, whole.follows_one_run
        self.needs_every_generation = whole.needs_every_generation

    def keep_going(self) -> bool:
        going = self._whole.keep_going()
        self.stop_reason = self._whole.stop_reason
        return going

    def saved_state(self) -> Arrays | None:
        saved, self._saved = self._saved, None
        return saved

    def after_generation(self, run: ObservableRun) -> None:
        self._whole.after_generation(_WholeRun(self._totals, run))

    def save(self, run: ObservableRun, only_if_due: bool = False) -> None:
        self._whole.save(_WholeRun(self._totals, run), only_if_due)
