"""`Backlog` tracks the runs that a sweep has still to do.

`run_spec` takes requests from it, gives them to an executor, and returns each outcome to it. The
backlog then commits the finished runs to the store, and queues the unfinished ones again.
"""

import logging
import math
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path
from time import monotonic

from gpuga.formats.files import atomic_write
from gpuga.pipeline import can_share_batch
from gpuga.search.planner import RunGroup, batch_key, plan_batches
from gpuga.sweeps.batch_size import MAX_RUNS_PER_BATCH, DurationLimits
from gpuga.sweeps.forecast import Forecast, SweepProgress
from gpuga.sweeps.jobs import SweepJob
from gpuga.sweeps.store import Store
from gpuga.sweeps.tasks import (
    BatchOutcome,
    BatchRequest,
    ConfigurationRuns,
    EncodingKey,
    checkpoint_name,
)
from gpuga.weights.encoding import Encoding

PROGRESS_INTERVAL_SECONDS = 2.0
MAX_FAILURE_WARNINGS = 20

logger = logging.getLogger("gpuga")


@dataclass
class _ActiveConfiguration:
    """A configuration whose missing seeds have been read from the store."""

    sweep_job: SweepJob
    waiting: deque[int]
    resumable: deque[int]  # seeds with a checkpoint, which run first and one at a time
    unfinished: int  # waiting, resumable or running
    runs_alone: bool
    has_failed: bool = False

    def take(self, count: int) -> ConfigurationRuns:
        queue = self.resumable or self.waiting
        configuration, job = self.sweep_job.configuration, self.sweep_job.job
        encoding = (configuration.digest, job.encoding.route)
        seeds = [queue.popleft() for _ in range(count)]
        return ConfigurationRuns(configuration.key, encoding, job.settings, job.initial, seeds)


@dataclass
class _BatchQueue:
    """The configurations that have the same `batch_key`, so that their runs may share a batch."""

    inactive: deque[SweepJob] = field(default_factory=deque)
    active: dict[str, _ActiveConfiguration] = field(default_factory=dict)
    seconds_per_run: float | None = None
    batch_size: int = MAX_RUNS_PER_BATCH


class Backlog:
    """The unfinished runs. Only active configurations hold their seeds, which bounds the memory."""

    def __init__(
        self,
        sweep_jobs: Sequence[SweepJob],
        store: Store,
        checkpoints: Path,
        limits: DurationLimits,
        progress: Callable[[SweepProgress], object] | None = None,
    ) -> None:
        self.checkpoints = checkpoints
        self._store, self._limits, self._progress = store, limits, progress
        self._checkpoint_names = {path.name for path in checkpoints.glob("*.npz")}
        self._forecast, self._workers = Forecast(), 1
        self.left = self.failed = self._failed_configurations = 0
        self._shown_at = 0.0
        queues: dict[Hashable, _BatchQueue] = {}
        self._queue_of: dict[str, _BatchQueue] = {}  # by the configuration's key
        for sweep_job in sweep_jobs:
            if missing := len(store.plan.seeds) - store.count(sweep_job.configuration):
                queue = queues.setdefault(batch_key(sweep_job.job), _BatchQueue())
                queue.inactive.append(sweep_job)
                self._queue_of[sweep_job.configuration.key] = queue
                self._forecast.expect(sweep_job, missing)
                self.left += missing
        self._queues = deque(queues.values())

    def take(self, workers: int = 1) -> BatchRequest | None:
        """Return the next batch, or None if all the remaining runs are already running."""
        self._workers, queues = workers, self._queues
        while queues and not (queues[0].active or queues[0].inactive):
            queues.popleft()
        for queue in queues:
            size = min(queue.batch_size, math.ceil(self.left / workers))
            if batch := next(plan_batches(self._run_groups(queue), size), None):
                parts = [active.take(runs.stop - runs.start) for active, runs in batch]
                points = self._store.plan.history_points
                return BatchRequest(parts, queue.seconds_per_run, self._limits, points)
        return None

    def encodings_of(self, request: BatchRequest) -> dict[EncodingKey, Encoding]:
        return {
            part.encoding: self._active(part.key).sweep_job.job.encoding for part in request.parts
        }

    def complete(self, request: BatchRequest, outcome: BatchOutcome) -> None:
        """Store the runs that finished or failed, and queue the request's other runs again."""
        ended = {*map(itemgetter(0, 1), outcome.rows), *outcome.failures}
        if ended:
            self._store.add(outcome.rows, outcome.failures)
        self._learn_from(request, outcome)
        path = request.checkpoint_path(self.checkpoints)
        if request.first_run in ended:
            path.unlink(missing_ok=True)
        elif outcome.checkpoint:
            with atomic_write(path) as file:
                file.write(outcome.checkpoint)
        counts = Counter(map(itemgetter(0), ended))
        for part in reversed(request.parts):
            active, count = self._active(part.key), counts[part.key]
            if count < len(part.seeds):
                returned = [seed for seed in part.seeds if (part.key, seed) not in ended]
                if (part.key, returned[0]) == request.first_run and path.exists():
                    active.resumable.append(returned.pop(0))
                active.waiting.extendleft(reversed(returned))
            self._forecast.expect(active.sweep_job, -count)
            active.unfinished -= count
            if not active.unfinished:
                del self._queue_of.pop(part.key).active[part.key]
        self.left -= len(ended)
        self.failed += len(outcome.failures)
        self.show_progress()

    def show_batch_progress(self, request: BatchRequest, spent: float, per_run: float) -> None:
        """Update the estimate of the time left while a long batch runs."""
        interval = PROGRESS_INTERVAL_SECONDS
        if spent > interval and monotonic() - self._shown_at > interval:
            forecast = copy(self._forecast)
            forecast.learn(self._active(request.parts[0].key).sweep_job, 1, per_run)
            self._show(forecast, spent)

    def show_progress(self) -> None:
        self._show(self._forecast, 0.0)

    def _show(self, forecast: Forecast, spent: float) -> None:
        self._shown_at = monotonic()
        if self._progress:
            total = self._store.plan.runs
            seconds = forecast.seconds_left(max(1, min(self._workers, self.left)))
            seconds = seconds and max(0.0, seconds - spent)
            finished = total - self.left - self.failed
            self._progress(SweepProgress(total, finished, self.failed, seconds))

    def _active(self, key: str) -> _ActiveConfiguration:
        return self._queue_of[key].active[key]

    def _run_groups(self, queue: _BatchQueue) -> Iterator[RunGroup[_ActiveConfiguration]]:
        """Yield the runs that may go into the queue's next batch."""
        for index, active in enumerate(self._with_waiting_runs(queue)):
            numbers = active.sweep_job.job.encoding.problem.values.size
            if active.resumable or active.runs_alone:
                if index == 0:
                    yield RunGroup(active, 1, numbers)
                return
            yield RunGroup(active, len(active.waiting), numbers, shares_problem=True)
            # The first batch has only one configuration, so that its duration can be extrapolated.
            if queue.seconds_per_run is None:
                return

    def _with_waiting_runs(self, queue: _BatchQueue) -> Iterator[_ActiveConfiguration]:
        yield from (each for each in queue.active.values() if each.waiting or each.resumable)
        while queue.inactive:
            sweep_job = queue.inactive.popleft()
            key, names = sweep_job.configuration.key, self._checkpoint_names
            seeds = self._store.missing_seeds(sweep_job.configuration)
            saved = {seed for seed in seeds if names and checkpoint_name(key, seed) in names}
            queue.active[key] = _ActiveConfiguration(
                sweep_job,
                waiting=deque(seed for seed in seeds if seed not in saved),
                resumable=deque(sorted(saved)),
                unfinished=len(seeds),
                runs_alone=not sweep_job.batch or not can_share_batch(sweep_job.job),
            )
            yield queue.active[key]

    def _learn_from(self, request: BatchRequest, outcome: BatchOutcome) -> None:
        """Adjust later batches to the time that this one took, and to its failures."""
        queue = self._queue_of[request.parts[0].key]
        for part in request.parts[: outcome.failed_parts]:
            queue.active[part.key].runs_alone = True
        queue.batch_size = outcome.batch_size or queue.batch_size
        if outcome.seconds_per_run is not None:
            queue.seconds_per_run = outcome.seconds_per_run
            sweep_job = queue.active[request.parts[0].key].sweep_job
            self._forecast.learn(sweep_job, len(outcome.rows) or 1, outcome.seconds_per_run)
        for active in (queue.active[key] for key, _ in outcome.failures):
            self._failed_configurations += not active.has_failed
            if not active.has_failed and self._failed_configurations <= MAX_FAILURE_WARNINGS:
                failed = active.sweep_job.configuration
                logger.warning(
                    "A run of %s, %s failed; the others go on.", failed.instance, failed.label
                )
            active.has_failed = True
