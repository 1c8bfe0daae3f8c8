"""Run one batch on one device, in this process or in a worker's."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuga.cells.rounds import solve_by_cells
from gpuga.clock import Clock
from gpuga.cluster.place import Here
from gpuga.errors import InputError, describe_error
from gpuga.search.checkpoint import Checkpoint
from gpuga.search.loop import Controls, run_batch
from gpuga.search.result import Progress
from gpuga.search.stream import Load, run_stream
from gpuga.settings.job import Job
from gpuga.state.plan import Device, KeepGoing
from gpuga.state.population import RUNNING
from gpuga.sweeps.batch_size import NUMBERS_PER_BATCH, Guard, Turn, batch_size, foretell
from gpuga.sweeps.rows import Recorder, row_of
from gpuga.sweeps.tasks import EncodingName, Outcome, Share, Task
from gpuga.version import VERSION
from gpuga.weights.encoding import Encoding
from gpuga.weights.problem_batch import join

Encodings = Mapping[EncodingName, Encoding]
Tick = Callable[[Task, float, float], None]

logger = logging.getLogger("gpuga")


class _WatcherError(Exception):
    """Carries an error of the caller's own past the handler for failed runs."""


class Runner:
    """`tick` hears, as a batch goes, the seconds spent on it and those foretold for each run."""

    def __init__(self, device: Device, tick: Tick = lambda *_: None) -> None:
        self.device, self._tick = device, tick
        self._copies: dict[EncodingName, Encoding] = {}
        self._numbers_kept = 0

    def run(
        self,
        task: Task,
        encodings: Encodings,
        checkpoints: Path,
        keep_going: KeepGoing,
        turn_seconds: float = math.inf,
    ) -> Outcome:
        outcome = Outcome()
        with _noting_failure(task, outcome, keep_going):
            first = self._job(task, task.shares[0], encodings)
            task = _cut(task, batch_size(first, self.device, task.pace, task.timing))
        if outcome.spoiled or outcome.failures or not keep_going():
            return outcome
        if task.pace is None or len(task) == 1:
            self._follow(task, first, outcome, checkpoints, keep_going, Turn(turn_seconds))
        else:
            self._stream(task, encodings, outcome, keep_going)
        outcome.appetite = batch_size(first, self.device, outcome.pace or task.pace, task.timing)
        return outcome

    def _follow(
        self,
        task: Task,
        job: Job,
        outcome: Outcome,
        checkpoints: Path,
        keep_going: KeepGoing,
        turn: Turn,
    ) -> None:
        """Seeds of one cell, watched by the generation: a long run, or the first of their kind."""
        (share,), guard, foretold = task.shares, Guard(task.settings, task.timing), 0.0
        seeds = share.seeds

        def cut_short() -> bool:
            return not keep_going() or turn.over or guard.overrun is not None

        def watch(progress: Progress) -> None:
            nonlocal foretold
            (turn if saved else guard).watch(progress)
            foretold = foretell(task.settings, progress)
            self._tell(task, progress.seconds, foretold / len(seeds))

        with _noting_failure(task, outcome, lambda: not cut_short()):
            saved = _checkpoint_for(task, checkpoints) if len(seeds) == 1 else None
            controls = Controls(watcher=watch, interrupted=cut_short, checkpoint=saved)
            if job.settings.split:
                results = [solve_by_cells(job, seeds[0], Here(self.device), controls)]
            else:
                results = run_batch(job, seeds, self.device, controls)
            ended = [each for each in results if each.stop_reason != "interrupted"]
            outcome.rows = [row_of(share.key, each) for each in ended]
            outcome.pace = results[0].seconds if ended == results else foretold / len(seeds)
            outcome.unsaved = str(saved.failure) if saved and saved.failure else None
        if guard.overrun and len(outcome.rows) < len(seeds):
            outcome.pace = guard.overrun / len(seeds)

    def _stream(
        self, task: Task, encodings: Encodings, outcome: Outcome, keep_going: KeepGoing
    ) -> None:
        """Runs of any number of cells, each of which gives its place to the next as it ends."""
        sizes = [len(share.seeds) for share in task.shares]
        seeds = np.concatenate([share.seeds for share in task.shares])
        with _noting_failure(task, outcome, keep_going):
            jobs = [self._job(task, share, encodings) for share in task.shares]
            stack = join([job.problem_batch for job in jobs])
            load = Load(stack, task.settings, np.repeat(np.arange(len(jobs)), sizes), seeds)
            clock = Clock()

            def in_time() -> bool:
                return keep_going() and clock.seconds() <= task.timing.limit

            def watch(_: int) -> None:
                self._tell(task, clock.seconds(), max(task.pace or 0, clock.seconds() / len(load)))

            answers = run_stream(load, self.device, in_time, watch, clock)
            ended, spent = np.flatnonzero(answers.status != RUNNING), clock.seconds()
            outcome.pace = answers.seconds
            if len(ended) < len(load):  # so that the next batch is much smaller
                outcome.pace = spent / max(1, min(len(ended), len(load) // 2))
            recorder = Recorder(answers, seeds, outcome)
            by_share = np.split(ended, np.searchsorted(ended, np.cumsum(sizes[:-1])))
            for share, job, runs in zip(task.shares, jobs, by_share, strict=True):
                recorder.add(share.key, job, runs)

    def _tell(self, task: Task, spent: float, pace: float) -> None:
        try:
            self._tick(task, spent, pace)
        except Exception as error:
            raise _WatcherError from error

    def _job(self, task: Task, share: Share, encodings: Encodings) -> Job:
        """A copy of an encoding keeps its table for a while: one large table, or many small."""
        if share.encoding not in self._copies:
            encoding = encodings[share.encoding]
            self._numbers_kept += encoding.problem.values.size
            if self._numbers_kept > NUMBERS_PER_BATCH:
                self._copies, self._numbers_kept = {}, encoding.problem.values.size
            self._copies[share.encoding] = replace(encoding)
        return Job(self._copies[share.encoding], task.settings, share.initial)


def _cut(task: Task, size: int) -> Task:
    shares = []
    for share in task.shares:
        if size > 0:
            shares.append(replace(share, seeds=share.seeds[:size]))
        size -= len(share.seeds)
    return replace(task, shares=shares)


@contextmanager
def _noting_failure(task: Task, outcome: Outcome, keep_going: KeepGoing) -> Iterator[None]:
    """Whatever goes wrong, the other cells go on."""
    try:
        yield
    except _WatcherError as error:
        raise (error.__cause__ or error) from None
    except Exception as error:
        if not keep_going():  # an unfinished tour may well be infeasible
            return
        if len(task) > 1:
            outcome.spoiled = len(task.shares)
        else:
            outcome.failures[task.first] = describe_error(error)


def _checkpoint_for(task: Task, folder: Path) -> Checkpoint | None:
    """None for a run that is expected to be short: saving would cost more than it protects."""
    path, limit = task.checkpoint(folder), task.settings.time_limit
    expected = min(math.inf if task.pace is None else task.pace, limit or math.inf)
    if expected < task.timing.shortest and not path.exists():
        return None
    try:
        checkpoint = Checkpoint(path)
        if checkpoint.about.get("version", VERSION) == VERSION:
            return checkpoint
    except InputError:
        if not path.exists():
            raise
    logger.warning("%s is damaged or from another version, so its run starts afresh.", path)
    path.unlink()
    return Checkpoint(path)
