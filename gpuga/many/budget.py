"""`TimeBudget` sizes the batches of `solve_many`, and shares the time limit among them."""

import math
from collections.abc import Iterable

from gpuga.many.checkpoint import ManyCheckpoint
from gpuga.many.groups import ProblemGroup
from gpuga.search.batches import BatchResult
from gpuga.search.monitor import Monitor
from gpuga.settings.job import Job
from gpuga.settings.operators import EAX

# A batch's results are lost if its process is killed, so a batch aims to last no longer than this.
LONGEST_BATCH_SECONDS = 45.0
SHORTEST_BATCH_SECONDS = 0.25
# The first batch is sized by an estimate, which may be far too low, so it aims for less.
FIRST_BATCH_SHARE = 0.05
# One CPU core's time for each unit of `_run_cost`.
ESTIMATED_SECONDS_PER_COST = 1e-7
# The time that each city takes to get into a nearest-neighbour tour and be measured.
FINISHING_SECONDS_PER_CITY = 2.5e-7


def batch_seconds(checkpoint: ManyCheckpoint | None) -> float:
    """Return how long a batch should last. A checkpoint can be saved only between batches."""
    interval = checkpoint.file.interval if checkpoint else math.inf
    return min(max(interval, SHORTEST_BATCH_SECONDS), LONGEST_BATCH_SECONDS)


class TimeBudget:
    """Sets the monitor's deadline, and gives each problem a share of the time by its rough cost."""

    def __init__(
        self,
        limit: float | None,
        seconds_per_batch: float,
        monitor: Monitor,
        groups: list[ProblemGroup],
    ) -> None:
        self._monitor, self._cost_left = monitor, _cost(groups)
        self._batch_seconds = seconds_per_batch
        self._seconds_per_cost = ESTIMATED_SECONDS_PER_COST / FIRST_BATCH_SHARE
        if limit is not None:
            cities = sum(len(group) * group.job.encoding.cities for group in groups)
            monitor.deadline = limit - min(limit / 2, cities * FINISHING_SECONDS_PER_CITY)

    def max_runs(self, job: Job) -> int:
        """Return the number of this job's runs that a batch should have at most."""
        return math.ceil(self._batch_seconds / (self._seconds_per_cost * _run_cost(job)))

    def learn(self, groups: list[ProblemGroup], result: BatchResult) -> None:
        """Take the speed of a finished batch as the estimate for the next ones."""
        if result.seconds > 0:
            self._seconds_per_cost = result.seconds * sum(map(len, groups)) / _cost(groups)

    def take(self, groups: list[ProblemGroup], workers: int = 1) -> float:
        """Return the seconds for these problems, if `workers` batches run at the same time."""
        cost = _cost(groups)
        share = min(1.0, workers * cost / max(cost, self._cost_left))
        self._cost_left -= cost
        return max(1e-6, share * (self._monitor.deadline - self._monitor.clock.seconds()))


def _cost(groups: Iterable[ProblemGroup]) -> float:
    return math.fsum(len(group) * _run_cost(group.job) for group in groups)


def _run_cost(job: Job) -> float:
    """Return a number that is roughly proportional to the time of one run."""
    settings = job.settings
    cost: float = (settings.population or 100) * job.encoding.cities**1.5
    if settings.scheme != EAX:
        cost *= (1 + (settings.generations or 1000)) / 1000
        cost *= 100 if settings.has_array_functions or settings.needs_neighbours else 1
    return cost
