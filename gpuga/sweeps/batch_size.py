"""How many runs go in a batch, and when to give one up. A run's cost is learnt by running."""

import math
from dataclasses import dataclass

from gpuga.search.memory import runs_that_fit
from gpuga.search.result import Progress
from gpuga.search.stream import places_on
from gpuga.settings.job import Job
from gpuga.settings.operators import CLASSIC
from gpuga.settings.settings import Settings
from gpuga.state.plan import Device

LARGEST_BATCH = 8192
NUMBERS_PER_BATCH = 2**21  # in its problems, or in its best tours


@dataclass(frozen=True)
class Timing:
    """All in seconds of search."""

    shortest: float = 1.0  # a batch this long hides the cost of starting and storing it
    longest: float = 40.0  # what a batch is planned to take at most
    limit: float = 60.0  # when it is given up, since a kill would lose all of it
    trial: float = 0.5  # how long a batch is watched before its end is foretold
    turn: float = 30.0  # how long a worker keeps a long run before sending its checkpoint home


def has_fixed_length(settings: Settings) -> bool:
    other_stops = (settings.time_limit, settings.target, settings.stall)
    return settings.scheme == CLASSIC and all(stop is None for stop in other_stops)


def most_generations(settings: Settings) -> int | None:
    """What the limits on generations and on evaluations allow one population."""
    if settings.evaluations is None or settings.split:
        return settings.generations
    affordable = max(0, settings.evaluations - settings.population) // settings.most_evaluations
    return affordable if settings.generations is None else min(affordable, settings.generations)


def batch_size(job: Job, device: Device, pace: float | None, timing: Timing) -> int:
    """`pace` is a run's share of the latest batch of its kind, in seconds."""
    settings = job.settings
    is_unknown = pace is None and not has_fixed_length(settings)
    if settings.time_limit is not None or settings.split or is_unknown:
        return 1
    if device.name == "cpu":
        step = size = device.width  # whole runs for each thread
    else:
        step, size = 1, places_on(device, job.problem_batch, settings)
    if pace is not None:
        pace = max(pace, 1e-9)
        size = min(max(size, math.ceil(timing.shortest / pace)), int(timing.longest / pace))
    most = min(LARGEST_BATCH, NUMBERS_PER_BATCH // job.encoding.cities)
    size = max(1, min(size, most, runs_that_fit(job.problem_batch, settings, device)))
    return size if size < step else size // step * step


def foretell(settings: Settings, progress: Progress) -> float:
    """The seconds that the batch will have taken in all. If its end is open, those so far."""
    generations = most_generations(settings)
    if generations and has_fixed_length(settings) and progress.generation:
        return progress.seconds * generations / progress.generation
    return progress.seconds


class Guard:
    """Watches a batch that has no checkpoint, and says when it is taking too long."""

    def __init__(self, settings: Settings, timing: Timing) -> None:
        self._generations = most_generations(settings) if has_fixed_length(settings) else None
        self._timing = timing
        self._founded: float | None = None
        self.overrun: float | None = None  # the seconds that the batch seems to need

    def watch(self, progress: Progress) -> None:
        if self._founded is None:
            self._founded = progress.seconds
        breeding = progress.seconds - self._founded
        if progress.seconds > self._timing.limit:
            self.overrun = 2 * progress.seconds
        if self._generations and progress.generation and breeding >= self._timing.trial:
            foretold = self._founded + breeding * self._generations / progress.generation
            # Late in a batch, what was spent matters less than what is left.
            if foretold > self._timing.limit and progress.generation < self._generations / 2:
                self.overrun = foretold


class Turn:
    """Watches a run that has a checkpoint, and says when it has had its turn on a worker."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._first: Progress | None = None
        self.over = False

    def watch(self, progress: Progress) -> None:
        first = self._first = self._first or progress
        # However short the turn, it gains a generation, or the run would never end.
        gained = progress.generation > first.generation
        self.over = gained and progress.seconds - first.seconds >= self._seconds
