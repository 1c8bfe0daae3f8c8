"""Limits the duration of a sweep's batches. `Runner` uses it.

Runs are stored only when their batch ends, and a kill should cost at most about a minute of work.
The duration of a run is not known in advance, so it is measured on a first batch. With a fixed
number of generations, that batch is aborted as soon as it is seen to be too long. Otherwise the
first run goes alone, with a checkpoint.
"""

import math
from dataclasses import dataclass

from gpuga.search.driver import resident_runs
from gpuga.search.memory import runs_that_fit
from gpuga.search.planner import MAX_NUMBERS_PER_BATCH
from gpuga.search.result import Progress
from gpuga.settings.job import Job
from gpuga.settings.operators import CLASSIC
from gpuga.settings.settings import Settings
from gpuga.state.plan import Device

MAX_RUNS_PER_BATCH = 8192


@dataclass(frozen=True)
class DurationLimits:
    """The limits on a batch, in seconds of search."""

    shortest: float = 1.0  # a batch this long makes the cost of starting and storing it small
    longest: float = 40.0  # no batch is planned to take longer
    abort: float = 60.0  # a batch without a checkpoint is aborted after this long
    warm_up: float = 0.5  # a batch runs this long before its duration is extrapolated
    remote_checkpoint: float = 30.0  # a Dask worker returns a long run's checkpoint this often


def has_fixed_length(settings: Settings) -> bool:
    """Return whether the number of generations is known before the run."""
    other_stops = (settings.time_limit, settings.target, settings.stall)
    return settings.scheme == CLASSIC and all(stop is None for stop in other_stops)


def max_generations(settings: Settings) -> int | None:
    """Return the generations that the limits on generations and on evaluations allow."""
    if settings.evaluations is None or settings.split:
        return settings.generations
    affordable = max(0, settings.evaluations - settings.population) // settings.max_evaluations
    return affordable if settings.generations is None else min(affordable, settings.generations)


def batch_size(
    job: Job, device: Device, seconds_per_run: float | None, limits: DurationLimits
) -> int:
    """Return the number of runs that fill the device, within the limits on time and memory."""
    settings = job.settings
    is_unpredictable = seconds_per_run is None and not has_fixed_length(settings)
    if settings.time_limit is not None or settings.split or is_unpredictable:
        return 1
    if device.name == "cpu":
        step = size = device.width  # the same number of runs for each thread
    else:
        step, size = 1, resident_runs(device, job.problem_batch, settings)
    if seconds_per_run is not None:
        seconds = max(seconds_per_run, 1e-9)
        size = min(max(size, math.ceil(limits.shortest / seconds)), int(limits.longest / seconds))
    most = min(MAX_RUNS_PER_BATCH, MAX_NUMBERS_PER_BATCH // job.encoding.cities)
    size = max(1, min(size, most, runs_that_fit(job.problem_batch, settings, device)))
    return size if size < step else size // step * step


def expected_seconds(settings: Settings, progress: Progress) -> float:
    """Extrapolate the total time of a batch. If its end is unknown, return the time so far."""
    generations = max_generations(settings)
    if generations and has_fixed_length(settings) and progress.generation:
        return progress.seconds * generations / progress.generation
    return progress.seconds


class OverrunDetector:
    """Watches a batch that has no checkpoint, and decides when it must be aborted."""

    def __init__(self, settings: Settings, limits: DurationLimits) -> None:
        self._generations = max_generations(settings) if has_fixed_length(settings) else None
        self._limits = limits
        self._initialised_at: float | None = None
        self.seconds_needed: float | None = None  # set once the batch is found to be too long

    def watch(self, progress: Progress) -> None:
        if self._initialised_at is None:
            self._initialised_at = progress.seconds
        evolving = progress.seconds - self._initialised_at
        if progress.seconds > self._limits.abort:
            self.seconds_needed = 2 * progress.seconds
        if self._generations and progress.generation and evolving >= self._limits.warm_up:
            expected = self._initialised_at + evolving * self._generations / progress.generation
            # A batch that is more than half done is cheaper to finish than to repeat.
            if expected > self._limits.abort and progress.generation < self._generations / 2:
                self.seconds_needed = expected


class CheckpointTimer:
    """Watches a run on a Dask worker, and decides when it must return its checkpoint."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._first: Progress | None = None
        self.is_due = False

    def watch(self, progress: Progress) -> None:
        first = self._first = self._first or progress
        # The run must advance by a generation each time, or it would never end.
        has_advanced = progress.generation > first.generation
        self.is_due = has_advanced and progress.seconds - first.seconds >= self._seconds
