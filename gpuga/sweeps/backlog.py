"""The runs still to do: hand them out as tasks, and commit what comes back."""

import logging
import math
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path
from time import monotonic

from gpuga.search.loop import LARGEST_TRIVIAL
from gpuga.settings.settings import Settings
from gpuga.sweeps.batch_size import LARGEST_BATCH, NUMBERS_PER_BATCH, Timing
from gpuga.sweeps.forecast import Forecast, SweepProgress
from gpuga.sweeps.jobs import SweepJob
from gpuga.sweeps.store import Store
from gpuga.sweeps.tasks import EncodingName, Outcome, Share, Task, checkpoint_name
from gpuga.weights.encoding import Encoding
from gpuga.weights.problem_batch import has_table

TICK_SECONDS = 2.0
# Runs of one batch take the memory of the largest, and are planned at one pace.
MOST_SIZE_RATIO = 1.25
MOST_FAILURES_TOLD = 20

logger = logging.getLogger("gpuga")


@dataclass
class _OpenCell:
    sweep_job: SweepJob
    waiting: deque[int]
    resumable: deque[int]  # these have checkpoints, so they go first, and alone
    unsettled: int
    alone: bool
    has_failed: bool = False

    def share(self, seeds: deque[int], most: int) -> Share:
        sweep_job, taken = self.sweep_job, [seeds.popleft() for _ in range(min(most, len(seeds)))]
        name = (sweep_job.configuration.digest, sweep_job.job.encoding.route)
        return Share(sweep_job.configuration.key, name, sweep_job.job.initial, taken)


@dataclass
class _Family:
    """Cells whose runs may share a batch."""

    settings: Settings
    unopened: deque[SweepJob] = field(default_factory=deque)
    open: dict[str, _OpenCell] = field(default_factory=dict)
    pace: float | None = None
    appetite: int = LARGEST_BATCH


def _kind(sweep_job: SweepJob) -> tuple[object, ...]:
    cities, explicit = sweep_job.job.encoding.cities, sweep_job.job.encoding.points is None
    size = int(math.log(cities, MOST_SIZE_RATIO))
    return (*sweep_job.job.settings.as_dict().values(), explicit, has_table(cities, explicit), size)


class Backlog:
    """Only the cells being worked on are held, and nothing of a run once it is stored."""

    def __init__(
        self,
        sweep_jobs: Sequence[SweepJob],
        store: Store,
        checkpoints: Path,
        timing: Timing,
        watcher: Callable[[SweepProgress], object] | None = None,
    ) -> None:
        self.checkpoints = checkpoints
        self._store, self._timing, self._watcher = store, timing, watcher
        self._saved = {path.name for path in checkpoints.glob("*.npz")}
        self._forecast, self._workers = Forecast(), 1
        self.left = self.failed = self._failed_cells = 0
        self._shown_at = 0.0
        families: dict[object, _Family] = {}
        self._family_of: dict[str, _Family] = {}
        for sweep_job in sweep_jobs:
            if missing := len(store.plan.seeds) - store.count(sweep_job.configuration):
                family = families.setdefault(_kind(sweep_job), _Family(sweep_job.job.settings))
                family.unopened.append(sweep_job)
                self._family_of[sweep_job.configuration.key] = family
                self._forecast.expect(sweep_job, missing)
                self.left += missing
        self._families = deque(families.values())

    def take(self, workers: int = 1) -> Task | None:
        """None if every run that is left has been handed out."""
        self._workers, families = workers, self._families
        while families and not (families[0].open or families[0].unopened):
            families.popleft()
        for family in families:
            if shares := self._shares(family, min(family.appetite, -(-self.left // workers))):
                return Task(family.settings, shares, family.pace, self._timing)
        return None

    def encodings_of(self, task: Task) -> dict[EncodingName, Encoding]:
        return {
            share.encoding: self._cell(share.key).sweep_job.job.encoding for share in task.shares
        }

    def settle(self, task: Task, outcome: Outcome) -> None:
        settled = {*map(itemgetter(0, 1), outcome.rows), *outcome.failures}
        if settled:
            self._store.add(outcome.rows, outcome.failures)
        self._learn(task, outcome)
        path, counts = task.checkpoint(self.checkpoints), Counter(map(itemgetter(0), settled))
        if task.first in settled:
            path.unlink(missing_ok=True)
        for share in reversed(task.shares):
            configuration, count = self._cell(share.key), counts[share.key]
            if count < len(share.seeds):
                returned = [seed for seed in share.seeds if (share.key, seed) not in settled]
                if (share.key, returned[0]) == task.first and path.exists():
                    configuration.resumable.append(returned.pop(0))
                configuration.waiting.extendleft(reversed(returned))
            self._forecast.expect(configuration.sweep_job, -count)
            configuration.unsettled -= count
            if not configuration.unsettled:
                del self._family_of.pop(share.key).open[share.key]
        self.left -= len(settled)
        self.failed += len(outcome.failures)
        self.show()

    def tick(self, task: Task, spent: float, pace: float) -> None:
        """Keep the time left moving while a long batch runs."""
        if spent > TICK_SECONDS and monotonic() - self._shown_at > TICK_SECONDS:
            forecast = copy(self._forecast)
            forecast.learn(self._cell(task.first[0]).sweep_job, 1, pace)
            self._show(forecast, spent)

    def show(self) -> None:
        self._show(self._forecast, 0.0)

    def _show(self, forecast: Forecast, spent: float) -> None:
        self._shown_at = monotonic()
        if self._watcher:
            total = self._store.plan.runs
            seconds = forecast.seconds_left(max(1, min(self._workers, self.left)))
            seconds = seconds and max(0.0, seconds - spent)
            finished = total - self.left - self.failed
            self._watcher(SweepProgress(total, finished, self.failed, seconds))

    def _cell(self, key: str) -> _OpenCell:
        return self._family_of[key].open[key]

    def _shares(self, family: _Family, room: int) -> list[Share]:
        shares: list[Share] = []
        numbers = 0
        for configuration in self._with_runs(family):
            if configuration.resumable or configuration.alone:
                return shares or [
                    configuration.share(configuration.resumable or configuration.waiting, 1)
                ]
            shares.append(configuration.share(configuration.waiting, room))
            room -= len(shares[-1].seeds)
            numbers += configuration.sweep_job.job.encoding.problem.values.size
            # Until the pace is known, a batch is of one cell, so that it can be watched closely.
            if not room or numbers >= NUMBERS_PER_BATCH or family.pace is None:
                break
        return shares

    def _with_runs(self, family: _Family) -> Iterator[_OpenCell]:
        yield from (
            configuration
            for configuration in family.open.values()
            if configuration.waiting or configuration.resumable
        )
        while family.unopened:
            sweep_job = family.unopened.popleft()
            key, seeds = (
                sweep_job.configuration.key,
                self._store.missing_seeds(sweep_job.configuration),
            )
            names = self._saved
            saved = {seed for seed in seeds if names and checkpoint_name(key, seed) in names}
            waiting = deque(seed for seed in seeds if seed not in saved)
            alone = not sweep_job.batch or sweep_job.job.encoding.cities <= LARGEST_TRIVIAL
            resumable = deque(seed for seed in seeds if seed in saved)
            family.open[key] = _OpenCell(sweep_job, waiting, resumable, len(seeds), alone)
            yield family.open[key]

    def _learn(self, task: Task, outcome: Outcome) -> None:
        family = self._family_of[task.first[0]]
        for share in task.shares[: outcome.spoiled]:
            family.open[share.key].alone = True
        family.appetite = outcome.appetite or family.appetite
        if outcome.pace is not None:
            family.pace = outcome.pace
            sweep_job = family.open[task.first[0]].sweep_job
            self._forecast.learn(sweep_job, len(outcome.rows) or 1, outcome.pace)
        for configuration in (family.open[key] for key, _ in outcome.failures):
            self._failed_cells += not configuration.has_failed
            if not configuration.has_failed and self._failed_cells <= MOST_FAILURES_TOLD:
                about = configuration.sweep_job.configuration
                logger.warning(
                    "A run of %s, %s failed; the others go on.", about.instance, about.label
                )
            configuration.has_failed = True
