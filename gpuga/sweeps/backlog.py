"""The runs still to do: hand them out as tasks, and commit what comes back."""

import logging
import math
from collections import deque
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from time import monotonic

from gpuga.problem.model import Problem
from gpuga.sweeps.batch_size import LARGEST_BATCH, Timing
from gpuga.sweeps.forecast import Forecast, SweepProgress
from gpuga.sweeps.orders import Order
from gpuga.sweeps.runner import Outcome, Task, checkpoint_path
from gpuga.sweeps.store import Store

TICK_SECONDS = 2.0

logger = logging.getLogger("gpuga")


@dataclass
class _OpenCell:
    order: Order
    waiting: deque[int]
    resumable: deque[int]  # these have checkpoints, so they go first, and alone
    unsettled: int
    alone: bool
    pace: float | None = None
    appetite: int = LARGEST_BATCH
    has_failed: bool = False


class Backlog:
    """Only the cells being worked on are held, and nothing of a run once it is stored."""

    def __init__(
        self,
        orders: Sequence[Order],
        store: Store,
        checkpoints: Path,
        timing: Timing,
        watcher: Callable[[SweepProgress], object] | None = None,
    ) -> None:
        self.checkpoints = checkpoints
        self._store, self._timing, self._watcher = store, timing, watcher
        self._unopened: deque[Order] = deque()
        self._open: dict[str, _OpenCell] = {}
        self._forecast, self._workers = Forecast(), 1
        self.left = self.failed = 0
        self._shown_at = 0.0
        for order in orders:
            if missing := len(store.plan.seeds) - store.count(order.cell):
                self._unopened.append(order)
                self._forecast.expect(order, missing)
                self.left += missing

    def take(self, workers: int = 1) -> Task | None:
        """None if every run that is left has been handed out."""
        self._workers = workers
        cell = next((each for each in self._open.values() if each.waiting or each.resumable), None)
        if cell is None and not self._unopened:
            return None
        cell = cell or self._open_next()
        if cell.resumable:
            seeds = [cell.resumable.popleft()]
        else:
            share = 1 if cell.alone else min(cell.appetite, math.ceil(self.left / workers))
            seeds = [cell.waiting.popleft() for _ in range(min(share, len(cell.waiting)))]
        return Task(cell.order.cell.key, cell.order.recipe, seeds, cell.pace, self._timing)

    def problem_of(self, task: Task) -> Problem:
        return self._open[task.key].order.problem

    def settle(self, task: Task, outcome: Outcome) -> None:
        cell = self._open[task.key]
        settled = {run.seed for run in outcome.runs} | set(outcome.failures)
        if settled:
            self._store.add(cell.order.cell, outcome.runs, outcome.failures)
        returned = [seed for seed in task.seeds if seed not in settled]
        if task.seeds[0] in settled:
            task.checkpoint(self.checkpoints).unlink(missing_ok=True)
        elif task.checkpoint(self.checkpoints).exists():
            cell.resumable.append(returned.pop(0))
        cell.waiting.extendleft(reversed(returned))
        cell.unsettled -= len(settled)
        if not cell.unsettled:
            del self._open[task.key]
        self.left -= len(settled)
        self.failed += len(outcome.failures)
        self._forecast.expect(cell.order, -len(settled))
        self._learn(cell, outcome)
        self.show()

    def tick(self, task: Task, spent: float, pace: float) -> None:
        """Keep the time left moving while a long batch runs."""
        if spent > TICK_SECONDS and monotonic() - self._shown_at > TICK_SECONDS:
            forecast = copy(self._forecast)
            forecast.learn(self._open[task.key].order, 1, pace)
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

    def _learn(self, cell: _OpenCell, outcome: Outcome) -> None:
        cell.alone |= outcome.spoiled
        cell.appetite = outcome.appetite or cell.appetite
        if outcome.pace is not None:
            cell.pace = outcome.pace
            self._forecast.learn(cell.order, len(outcome.runs) or 1, outcome.pace)
        if outcome.failures and not cell.has_failed:
            cell.has_failed = True
            about = cell.order.cell
            logger.warning("A run of %s, %s failed; the others go on.", about.instance, about.label)

    def _open_next(self) -> _OpenCell:
        order = self._unopened.popleft()
        key, seeds = order.cell.key, self._store.missing_seeds(order.cell)
        resumable = []
        if any(self.checkpoints.glob(f"{key}-*.npz")):
            resumable = [s for s in seeds if checkpoint_path(self.checkpoints, key, s).exists()]
        waiting = deque(sorted(set(seeds) - set(resumable)))
        self._open[key] = _OpenCell(order, waiting, deque(resumable), len(seeds), not order.batch)
        return self._open[key]
