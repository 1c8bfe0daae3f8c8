"""`ManySearch` plans and runs the batches of `solve_many`."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator

import numpy as np

from gpuga.clock import Clock
from gpuga.executors.tasks import Executor, run_batches
from gpuga.many.budget import TimeBudget, batch_seconds
from gpuga.many.checkpoint import ManyCheckpoint
from gpuga.many.groups import ProblemGroup
from gpuga.many.result_buffer import ResultBuffer
from gpuga.many.unsearched import nearest_neighbour_result
from gpuga.pipeline import can_share_batch, run_job
from gpuga.schemes.host import open_host
from gpuga.search.batches import OUT_OF_TIME, BatchResult, RunBatch
from gpuga.search.interrupts import Interrupts
from gpuga.search.monitor import Monitor, Observers
from gpuga.search.planner import RunGroup, batch_key, plan_batches, runs_per_batch
from gpuga.settings.job import Job
from gpuga.state.struct import F64
from gpuga.weights.problem_batch import join

OnProgress = Callable[[int, int], object]

# How often a problem is searched again, with more effort, if its tour uses a forbidden edge.
MAX_RETRIES = 3


class ManySearch:
    """Searches the problems, and puts each batch's results into the buffer as soon as it ends."""

    def __init__(
        self,
        buffer: ResultBuffer,
        executor: Executor,
        interrupts: Interrupts,
        progress: OnProgress | None,
        checkpoint: ManyCheckpoint | None,
    ) -> None:
        self._buffer, self._executor, self._checkpoint = buffer, executor, checkpoint
        self._interrupts, self._progress = interrupts, progress
        # The time limit of a resumed call includes the time that it took before.
        self._clock = Clock(checkpoint.file.seconds if checkpoint else 0.0)
        self._attempt = 0

    def run(self, groups: list[ProblemGroup], time_limit: float | None) -> None:
        """Search every problem. An error ends the search, and is left in the `Interrupts`."""
        with self._interrupts.catching():
            for self._attempt in range(1 + MAX_RETRIES):
                self._search(self._restore(groups), time_limit)
                unsolved = self._buffer.failures.keys() - self._buffer.infeasible
                failed = (group for group in groups if group.positions[0] in unsolved)
                groups = list(filter(None, map(ProblemGroup.with_more_effort, failed)))
                if not groups or self._interrupts():
                    break
        self._buffer.seconds = self._clock.seconds()

    def _restore(self, groups: list[ProblemGroup]) -> list[ProblemGroup]:
        """Put the checkpoint's results into the buffer, and return the other problems."""
        if not self._checkpoint:
            return groups
        is_done = np.zeros(len(self._buffer.seeds), bool)
        for members, saved in self._checkpoint.saved(self._attempt, groups):
            self._buffer.add(members, saved.result, saved.units, saved.finished)
            is_done[saved.positions] |= saved.finished
        return _without(groups, is_done)

    def _search(self, groups: list[ProblemGroup], time_limit: float | None) -> None:
        buffer, executor, total = self._buffer, self._executor, len(self._buffer.seeds)
        done_before = total - sum(map(len, groups))

        def on_runs_ended(count: int) -> None:
            if self._progress and not self._interrupts.error:
                # If the function raises, the runs that have ended are still collected.
                with self._interrupts.catching():
                    self._progress(total if self._attempt else done_before + count, total)

        monitor = Monitor(self._interrupts, on_runs_ended, self._clock)
        budget = TimeBudget(time_limit, batch_seconds(self._checkpoint), monitor, groups)
        batched = [group for group in groups if can_share_batch(group.job)]
        even = runs_per_batch(sum(map(len, batched)), executor.workers, executor.local_device)
        issued: list[tuple[list[ProblemGroup], F64]] = []

        def batches() -> Iterator[RunBatch]:
            for members in _plan(batched, lambda job: min(even, budget.max_runs(job))):
                batch = self._batch_of(members, budget.take(members, executor.workers))
                issued.append((members, batch.problems.units))
                yield batch

        for index, result in run_batches(executor, batches(), monitor):
            members, units = issued[index]
            budget.learn(members, result)
            self._add(members, result, units)
        if monitor.stop_reason == OUT_OF_TIME:
            self._finish_without_search(_without(batched, ~np.isnan(buffer.lengths)), monitor)
        observers = Observers(interrupted=self._interrupts, on_error=self._interrupts.record_error)
        for group in groups:
            if not can_share_batch(group.job) and not self._interrupts():
                seeds = buffer.seeds[group.positions].tolist()
                result = run_job(group.job, seeds, executor, observers, budget.take([group]))
                self._add([group], result, group.job.encoding.scaling.units[None])
                monitor.add_ended_runs(1)
        monitor.add_ended_runs(0)

    def _finish_without_search(self, groups: list[ProblemGroup], monitor: Monitor) -> None:
        with open_host(self._executor.local_device, self._clock) as host:
            for group in groups:
                for (part,) in _plan([group], lambda _: len(self._buffer.seeds)):
                    batch = self._batch_of([part])
                    result = nearest_neighbour_result(part, batch, host)
                    self._add([part], result, batch.problems.units)
                    monitor.add_ended_runs(len(part))

    def _batch_of(self, groups: list[ProblemGroup], seconds: float = math.inf) -> RunBatch:
        problems = join([group.problem_batch() for group in groups])
        seeds = self._buffer.seeds[np.concatenate([group.positions for group in groups])]
        return RunBatch(problems, groups[0].job.settings, np.arange(len(seeds)), seeds, seconds)

    def _add(self, groups: list[ProblemGroup], result: BatchResult, units: F64) -> None:
        if self._checkpoint:
            self._checkpoint.add(self._attempt, groups, result, units)
            self._checkpoint.save(self._clock.seconds(), only_if_due=True)
        self._buffer.add(groups, result, units, result.started)


def _without(groups: list[ProblemGroup], is_dropped: np.ndarray) -> list[ProblemGroup]:
    """Return the groups without the problems whose position is flagged."""
    return [kept for group in groups if len(kept := group[~is_dropped[group.positions]])]


def _plan(
    groups: list[ProblemGroup], max_runs: Callable[[Job], int]
) -> Iterator[list[ProblemGroup]]:
    """Yield the problems of each batch. The largest come first, so that workers end together."""
    by_key: dict[Hashable, list[RunGroup[ProblemGroup]]] = defaultdict(list)
    for group in sorted(groups, key=lambda group: -group.job.encoding.cities):
        numbers = group.job.encoding.problem.values.size
        by_key[batch_key(group.job)].append(RunGroup(group, len(group), numbers))
    for compatible in by_key.values():
        for batch in plan_batches(compatible, lambda group: max_runs(group.job)):
            yield [group[part] for group, part in batch]
