"""`RunBatch` and `BatchResult`: what the driver takes and what it returns.

A run is one search of one problem from one seed. `solve`, `solve_many`, cells and sweeps all
describe their work as batches of runs. Both classes hold plain arrays with a row for each run, so
they can be sent to a Dask worker and need no Python object for each run.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.settings.job import Job
from gpuga.settings.settings import Settings
from gpuga.state.population import HISTORY_COLUMNS
from gpuga.state.struct import I64
from gpuga.weights.problem_batch import ProblemBatch

# The stop reasons of a run that the host ended before one of its own stop conditions was met.
INTERRUPTED, OUT_OF_TIME, CALLBACK = "interrupted", "time", "callback"
# The stop reason of a run whose best tour is as short as a lower bound, and so is optimal.
MET_BOUND = "bound"
STOP_REASON_TYPE = np.dtype("U12")


@dataclass(frozen=True, eq=False)
class RunBatch:
    """Runs that share their settings, and so can be searched together on one device."""

    problems: ProblemBatch
    settings: Settings
    problem_rows: I64  # for each run, the row of its problem in `problems`
    seeds: I64
    # The time for the whole batch. Each run gets an equal share, and is stopped when that is over.
    seconds: float = math.inf

    @classmethod
    def of(cls, job: Job, seeds: Sequence[int]) -> "RunBatch":
        """Return a batch with one run of the job for each seed."""
        rows = np.zeros(len(seeds), np.int64)
        return cls(job.problem_batch, job.settings, rows, np.array(seeds, np.int64))

    def __len__(self) -> int:
        return len(self.seeds)


@dataclass(eq=False)
class BatchResult:
    """The outcome of each run of a batch, in the search's own units and numbering of cities."""

    tours: NDArray[Any]  # the best tour of each run, padded to the size of the largest problem
    lengths: I64
    stop_reasons: NDArray[np.str_]
    evaluations: I64
    history_sizes: I64  # the number of history rows of each run; 0 if the run never started
    history_rows: I64  # the rows of all the histories, one run after another
    device: str
    seconds: float = 0.0  # the time of the batch, divided by the number of runs that started

    @classmethod
    def not_started(cls, batch: RunBatch, device: str) -> "BatchResult":
        """Return the result of a batch in which no run has started yet."""
        tours = np.zeros((len(batch), batch.problems.stride), np.uint16)
        lengths, evaluations, sizes = np.zeros((3, len(batch)), np.int64)
        reasons = np.full(len(batch), INTERRUPTED, STOP_REASON_TYPE)
        rows = np.zeros((0, HISTORY_COLUMNS + len(batch.settings.measure_names)), np.int64)
        return cls(tours, lengths, reasons, evaluations, sizes, rows, device)

    @classmethod
    def of_one_run(
        cls, tour: Any, history: I64, stop_reason: str, evaluations: int, device: str
    ) -> "BatchResult":
        """Return the result of a single run that did not come from the driver."""
        return cls(
            tours=np.asarray(tour)[None],
            lengths=history[-1:, 0],
            stop_reasons=np.array([stop_reason], STOP_REASON_TYPE),
            evaluations=np.array([evaluations]),
            history_sizes=np.array([len(history)]),
            history_rows=history,
            device=device,
        )

    @property
    def started(self) -> NDArray[np.bool_]:
        """Whether each run started, and so has a tour."""
        return self.history_sizes > 0

    @cached_property
    def history_starts(self) -> I64:
        """The index in `history_rows` of each run's first row."""
        return np.cumsum(self.history_sizes) - self.history_sizes

    def improve(self, runs: I64, tours: NDArray[Any], lengths: I64) -> None:
        """Give these runs shorter tours, each as one more generation of its history."""
        ends = np.cumsum(self.history_sizes)[runs]
        rows = self.history_rows[ends - 1]
        self.tours[runs], self.lengths[runs], rows[:, 0] = tours, lengths, lengths
        self.history_rows = np.insert(self.history_rows, ends, rows, axis=0)
        self.history_sizes[runs] += 1
        vars(self).pop("history_starts", None)

    def history(self, run: int) -> I64:
        return self.history_rows[self.history_starts[run] :][: self.history_sizes[run]]
