"""Monitors observe a search while it runs, and tell it when to stop.

The driver and the rounds of cells call a monitor between chunks of work. `Monitor` serves a batch
of any size. `RunMonitor` follows a single run, and adds callbacks, progress and checkpoints.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from gpuga.clock import Clock
from gpuga.search.batches import CALLBACK, INTERRUPTED, OUT_OF_TIME
from gpuga.search.checkpoint import Arrays, Checkpoint
from gpuga.search.decoder import decode_tour
from gpuga.search.result import Progress
from gpuga.settings.job import Job


class ObservableRun(Protocol):
    """What a `RunMonitor` reads from a search. Lengths and tours are in the search's own form."""

    def statistics(self) -> tuple[int, float, float]:
        """Return the last finished generation, the best length so far and the mean length."""

    def best_tour(self) -> NDArray[Any]: ...

    def population(self) -> NDArray[Any]: ...

    def snapshot(self) -> Arrays:
        """Return all that the run needs to continue from this point, on any device."""


class Monitor:
    """Stops a batch on request or at a deadline, and is told how many of its runs have ended."""

    follows_one_run = False
    needs_every_generation = False
    needs_state = False  # whether a callback or a checkpoint reads the population

    def __init__(
        self,
        interrupted: Callable[[], bool] = lambda: False,
        on_runs_ended: Callable[[int], object] = lambda _: None,
        clock: Clock | None = None,
        deadline: float = math.inf,
    ) -> None:
        self.interrupted, self._on_runs_ended = interrupted, on_runs_ended
        self.runs_ended = 0
        self.clock = clock or Clock()
        self.deadline = deadline  # in seconds on `clock`
        self.stop_reason: str | None = None

    def keep_going(self) -> bool:
        """Return False, and set `stop_reason`, once the search must stop. Any thread may ask."""
        if self.interrupted():
            self.stop_reason = INTERRUPTED
        elif self.stop_reason is None and self.clock.seconds() >= self.deadline:
            self.stop_reason = OUT_OF_TIME
        return self.stop_reason is None

    def add_ended_runs(self, count: int) -> None:
        """Report progress. This is also called with 0, several times a second."""
        self.runs_ended += count
        self._on_runs_ended(self.runs_ended)

    def saved_state(self) -> Arrays | None:
        """Return the snapshot from which the run resumes, or None to start afresh."""
        return None

    def after_generation(self, run: ObservableRun) -> None:
        """Called after the initial population, and after each chunk of generations."""

    def save(self, run: ObservableRun, only_if_due: bool = False) -> None:
        """Called whenever the run is in a state from which it could resume."""


@dataclass(frozen=True)
class Observers:
    """The caller's ways to watch or stop a single run."""

    callback: Callable[[Progress], Any] | None = None  # each generation; True stops the run
    on_progress: Callable[[Progress], Any] | None = None  # each chunk of generations
    interrupted: Callable[[], bool] = lambda: False
    checkpoint: Checkpoint | None = None
    # Called during a bound or a proof, with its seconds so far and a proof's limit.
    on_proof_progress: Callable[[float, float | None], Any] | None = None
    # Takes an error after which the search can still return its best tour. By default it is raised.
    on_error: Callable[[BaseException], None] | None = None


class RunMonitor(Monitor):
    """Follows one run of a job, or the first run of a batch whose runs differ only in the seed."""

    follows_one_run = True

    def __init__(
        self,
        job: Job,
        seed: int,
        observers: Observers | None = None,
        expand: Callable[[NDArray[Any]], NDArray[Any]] = lambda tours: tours,
    ) -> None:
        """`expand` converts the tours of a search that has merged some of the job's cities."""
        self._job, self._seed, self._expand = job, seed, expand
        self._observers = observers = observers or Observers()
        self.needs_every_generation = observers.callback is not None
        self.needs_state = self.needs_every_generation or observers.checkpoint is not None
        # The time limit of a resumed run includes the time that it took before.
        clock = Clock(observers.checkpoint.seconds if observers.checkpoint else 0.0)
        deadline = job.settings.time_limit or math.inf
        super().__init__(observers.interrupted, clock=clock, deadline=deadline)

    def saved_state(self) -> Arrays | None:
        checkpoint = self._observers.checkpoint
        return checkpoint.take_arrays(self._job) if checkpoint and checkpoint.arrays else None

    @contextmanager
    def stopping_on_error(self) -> Iterator[None]:
        """Hand an error in the block to `on_error`, and count the run as interrupted."""
        try:
            yield
        except BaseException as error:
            if not self._observers.on_error:
                raise
            self._observers.on_error(error)
            self.stop_reason = INTERRUPTED

    def show_progress(self, run: ObservableRun) -> None:
        if self._observers.on_progress:
            self._observers.on_progress(self._progress(run))

    def after_generation(self, run: ObservableRun) -> None:
        self.show_progress(run)
        callback = self._observers.callback
        if callback and self.stop_reason is None and callback(self._progress(run)):
            self.stop_reason = CALLBACK

    def save(self, run: ObservableRun, only_if_due: bool = False) -> None:
        checkpoint = self._observers.checkpoint
        if checkpoint and (not only_if_due or checkpoint.is_due()):
            checkpoint.save_run(self._job, self._seed, self.clock.seconds(), run.snapshot)

    def _progress(self, run: ObservableRun) -> Progress:
        generation, *lengths = run.statistics()
        encoding, has_objective = self._job.encoding, self._job.settings.objective is not None
        best, mean = lengths if has_objective else encoding.to_user(np.array(lengths)).tolist()
        return Progress(
            generation=generation,
            best=best,
            mean=mean,
            seconds=self.clock.seconds(),
            best_tour=lambda: decode_tour(encoding, self._expand(run.best_tour()), has_objective),
            population=lambda: self._expand(run.population()),
        )
