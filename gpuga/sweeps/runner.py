"""`Runner` performs one batch of a sweep on one device, in this process or on a Dask worker."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from gpuga.errors import HiddenStateError, InputError, describe_error
from gpuga.executors.local_executor import LocalExecutor
from gpuga.executors.tasks import WorkerContext
from gpuga.pipeline import run_job
from gpuga.search.batches import INTERRUPTED, BatchResult, RunBatch
from gpuga.search.checkpoint import Checkpoint
from gpuga.search.driver import run_batch
from gpuga.search.monitor import Monitor, Observers
from gpuga.search.planner import MAX_NUMBERS_PER_BATCH
from gpuga.search.result import Progress
from gpuga.settings.job import Job
from gpuga.state.plan import KeepGoing
from gpuga.sweeps.batch_size import CheckpointTimer, OverrunDetector, batch_size, expected_seconds
from gpuga.sweeps.rows import add_rows
from gpuga.sweeps.tasks import BatchOutcome, BatchRequest, ConfigurationRuns, EncodingKey
from gpuga.version import VERSION
from gpuga.weights.encoding import Encoding
from gpuga.weights.problem_batch import join

# Called while a batch runs, with the seconds so far and the expected seconds for each run.
OnProgress = Callable[[BatchRequest, float, float], None]

logger = logging.getLogger("gpuga")


class _ProgressFunctionError(Exception):
    """Wraps an error of the caller's progress function, so that it is not taken for a run's."""


def run_locally(
    request: BatchRequest, checkpoints: Path, on_progress: OnProgress, context: WorkerContext
) -> BatchOutcome:
    return Runner(request, context, checkpoints, on_progress).run()


def run_remotely(
    request: BatchRequest, checkpoint: bytes | None, context: WorkerContext
) -> BatchOutcome:
    """Run on a Dask worker. It shares no disk with the client, so checkpoints travel as bytes."""
    with TemporaryDirectory(dir=context.scratch_folder) as folder:
        path = request.checkpoint_path(Path(folder))
        if checkpoint:
            path.write_bytes(checkpoint)
        runner = Runner(request, context, Path(folder), lambda *_: None)
        outcome = runner.run(return_after=request.limits.remote_checkpoint)
        if not outcome.rows and not outcome.failures:
            if outcome.checkpoint_failure:  # otherwise the same part would be repeated for ever
                outcome.failures[request.first_run] = f"on a worker, {outcome.checkpoint_failure}"
            outcome.checkpoint = path.read_bytes() if path.exists() else None
    return outcome


class Runner:
    def __init__(
        self,
        request: BatchRequest,
        context: WorkerContext,
        checkpoints: Path,
        on_progress: OnProgress,
    ) -> None:
        self._request, self._device = request, context.device
        self._checkpoints, self._on_progress = checkpoints, on_progress
        self._keep_going = context.monitor.keep_going
        self._encodings: Mapping[EncodingKey, Encoding] = context.shared
        self._cache: _EncodingCache = context.cache.setdefault(_EncodingCache, _EncodingCache())
        self._outcome = BatchOutcome()

    def run(self, return_after: float = math.inf) -> BatchOutcome:
        """Run the batch.

        A run with a checkpoint returns unfinished after `return_after` seconds.
        """
        outcome, limits, measured = (
            self._outcome,
            self._request.limits,
            self._request.seconds_per_run,
        )
        with self._recording_failure(self._keep_going):
            job = self._job(self._request.parts[0])
            self._keep_first(batch_size(job, self._device, measured, limits))
        if outcome.failed_parts or outcome.failures or not self._keep_going():
            return outcome
        if measured is None or len(self._request) == 1:
            self._run_one_configuration(job, CheckpointTimer(return_after))
        else:
            self._run_many_configurations()
        measured = outcome.seconds_per_run or measured
        outcome.batch_size = batch_size(job, self._device, measured, limits)
        return outcome

    def _run_one_configuration(self, job: Job, timer: CheckpointTimer) -> None:
        """Follow each generation of a single long run, or of a batch whose duration is unknown."""
        request, outcome = self._request, self._outcome
        seeds, overrun = request.parts[0].seeds, OverrunDetector(job.settings, request.limits)
        expected = 0.0

        def interrupted() -> bool:
            return not self._keep_going() or timer.is_due or overrun.seconds_needed is not None

        def on_progress(progress: Progress) -> None:
            nonlocal expected
            (timer if checkpoint else overrun).watch(progress)
            expected = expected_seconds(job.settings, progress)
            self._report(progress.seconds, expected / len(seeds))

        with self._recording_failure(lambda: not interrupted()):
            checkpoint = self._open_checkpoint() if len(seeds) == 1 else None
            observers = Observers(None, on_progress, interrupted, checkpoint)
            result = run_job(job, seeds, LocalExecutor(self._device), observers)
            outcome.seconds_per_run = result.seconds
            if self._store([job], result) < len(seeds):
                outcome.seconds_per_run = (overrun.seconds_needed or expected) / len(seeds)
            if checkpoint and checkpoint.failure:
                outcome.checkpoint_failure = str(checkpoint.failure)

    def _run_many_configurations(self) -> None:
        request, outcome = self._request, self._outcome
        with self._recording_failure(self._keep_going):
            jobs = [self._job(part) for part in request.parts]
            rows = np.repeat(np.arange(len(jobs)), [len(part.seeds) for part in request.parts])
            problems = join([job.problem_batch for job in jobs])
            batch = RunBatch(problems, request.settings, rows, self._seeds())

            def interrupted() -> bool:
                return not self._keep_going() or monitor.clock.seconds() > request.limits.abort

            def on_runs_ended(_: int) -> None:
                spent = monitor.clock.seconds()
                self._report(spent, max(request.seconds_per_run or 0, spent / len(batch)))

            monitor: Monitor = Monitor(interrupted, on_runs_ended)
            result = run_batch(batch, self._device, monitor)
            spent, outcome.seconds_per_run = monitor.clock.seconds(), result.seconds
            if (finished := self._store(jobs, result)) < len(batch):
                # Overestimate the time of a run, so that the next batch is much smaller.
                outcome.seconds_per_run = spent / max(1, min(finished, len(batch) // 2))

    def _store(self, jobs: list[Job], result: BatchResult) -> int:
        """Add the finished runs to the outcome, and return their number."""
        parts, seeds, points = self._request.parts, self._seeds(), self._request.history_points
        finished = np.flatnonzero(result.stop_reasons != INTERRUPTED)
        ends = np.cumsum([len(part.seeds) for part in parts[:-1]])
        by_part = np.split(finished, np.searchsorted(finished, ends))
        for part, job, runs in zip(parts, jobs, by_part, strict=True):
            if len(runs):
                add_rows(self._outcome, part.key, job, result, runs, seeds, points)
        return len(finished)

    def _seeds(self) -> np.ndarray:
        return np.concatenate([part.seeds for part in self._request.parts])

    def _job(self, part: ConfigurationRuns) -> Job:
        encoding = self._cache.get(part.encoding, self._encodings[part.encoding])
        return Job(encoding, part.settings, part.initial)

    def _keep_first(self, runs: int) -> None:
        """Shorten the request to this many runs."""
        parts = []
        for part in self._request.parts:
            if runs > 0:
                parts.append(replace(part, seeds=part.seeds[:runs]))
            runs -= len(part.seeds)
        self._request = replace(self._request, parts=parts)

    def _report(self, spent: float, seconds_per_run: float) -> None:
        try:
            self._on_progress(self._request, spent, seconds_per_run)
        except Exception as error:
            raise _ProgressFunctionError from error

    @contextmanager
    def _recording_failure(self, keep_going: KeepGoing) -> Iterator[None]:
        """Turn any error into part of the outcome, so that the rest of the sweep continues."""
        try:
            yield
        except _ProgressFunctionError as error:
            raise (error.__cause__ or error) from None
        except HiddenStateError:  # a retry would start from the changed state
            raise
        except Exception as error:
            if not keep_going():  # the runs will be repeated anyway
                return
            if len(self._request) > 1:
                self._outcome.failed_parts = len(self._request.parts)
            else:
                self._outcome.failures[self._request.first_run] = describe_error(error)

    def _open_checkpoint(self) -> Checkpoint | None:
        """Return None for a run that should be short, where saving costs more than it protects."""
        request = self._request
        path = request.checkpoint_path(self._checkpoints)
        bounds = (request.seconds_per_run, request.settings.time_limit)
        expected = min((seconds for seconds in bounds if seconds is not None), default=math.inf)
        if expected < request.limits.shortest and not path.exists():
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


class _EncodingCache:
    """Copies of recent encodings. Each copy keeps its table of weights once that is built.

    The originals never build theirs, since a sweep would then hold a table for every instance.
    """

    def __init__(self) -> None:
        self._copies: dict[EncodingKey, Encoding] = {}
        self._numbers = 0

    def get(self, key: EncodingKey, original: Encoding) -> Encoding:
        if key not in self._copies:
            self._numbers += original.problem.values.size
            if self._numbers > MAX_NUMBERS_PER_BATCH:
                self._copies, self._numbers = {}, original.problem.values.size
            self._copies[key] = replace(original)
        return self._copies[key]
