"""Plans and runs the batches of `solve_many`, and shares the time limit among them."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator

import numpy as np

from gpuga.executors.tasks import Executor, run_batches
from gpuga.many.groups import ProblemGroup
from gpuga.many.result_buffer import ResultBuffer
from gpuga.pipeline import can_share_batch, run_job
from gpuga.search.batches import RunBatch
from gpuga.search.monitor import Monitor, Observers
from gpuga.search.planner import RunGroup, batch_key, plan_batches, runs_per_batch
from gpuga.state.struct import F64
from gpuga.weights.problem_batch import join


def search_groups(
    groups: list[ProblemGroup],
    buffer: ResultBuffer,
    executor: Executor,
    time_limit: float | None,
    interrupted: Callable[[], bool],
    progress: Callable[[int, int], object] | None,
) -> None:
    """Search every problem, and put the results into the buffer."""
    total = len(buffer.seeds)
    done_before = total - sum(map(len, groups))
    monitor = Monitor(interrupted, lambda ended: progress and progress(done_before + ended, total))
    budget = _TimeBudget(time_limit, monitor, groups)
    plan = _plan([group for group in groups if can_share_batch(group.job)], executor.workers)
    units: list[F64] = []

    def batches() -> Iterator[RunBatch]:
        for members in plan:
            problems = join([group.problem_batch() for group in members])
            units.append(problems.units)
            seeds = buffer.seeds[np.concatenate([group.positions for group in members])]
            seconds = budget.take(members, executor.workers)
            yield RunBatch(problems, members[0].job.settings, np.arange(len(seeds)), seeds, seconds)

    for index, result in run_batches(executor, batches(), monitor):
        buffer.add(plan[index], result, units[index])
    for group in groups:
        if not can_share_batch(group.job) and not interrupted():
            seeds, observers = buffer.seeds[group.positions], Observers(interrupted=interrupted)
            result = run_job(group.job, seeds.tolist(), executor, observers, budget.take([group]))
            buffer.add([group], result, group.job.encoding.scaling.units[None])
            monitor.add_ended_runs(1)
    buffer.seconds = monitor.clock.seconds()


def _plan(groups: list[ProblemGroup], workers: int) -> list[list[ProblemGroup]]:
    """Return the problems of each batch. The largest come first, so that workers end together."""
    size = runs_per_batch(sum(map(len, groups)), workers)
    by_key: dict[Hashable, list[RunGroup[ProblemGroup]]] = defaultdict(list)
    for group in sorted(groups, key=lambda group: -group.job.encoding.cities):
        numbers = group.job.encoding.problem.values.size
        by_key[batch_key(group.job)].append(RunGroup(group, len(group), numbers))
    return [
        [group[part] for group, part in batch]
        for compatible in by_key.values()
        for batch in plan_batches(compatible, size)
    ]


class _TimeBudget:
    """Shares what is left of the time limit among the remaining problems, by their rough cost."""

    def __init__(self, seconds: float | None, monitor: Monitor, groups: list[ProblemGroup]) -> None:
        self._seconds, self._clock, self._cost_left = seconds, monitor.clock, _cost(groups)

    def take(self, groups: list[ProblemGroup], workers: int = 1) -> float:
        """Return the seconds for these problems, if `workers` batches run at the same time."""
        if self._seconds is None:
            return math.inf
        cost = _cost(groups)
        share = min(1.0, workers * cost / max(cost, self._cost_left))
        self._cost_left -= cost
        return max(1e-6, share * (self._seconds - self._clock.seconds()))


def _cost(groups: Iterable[ProblemGroup]) -> float:
    return math.fsum(len(group) * group.job.encoding.cities**1.5 for group in groups)
