"""Bounds and proofs for the problems of `solve_many`, which imports this module on demand.

They follow the search, as tasks of the same executor, so they also run on Dask workers.
"""

import math
from collections import deque
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from gpuga.bounds.certificate import Certificate
from gpuga.bounds.certify import load
from gpuga.bounds.parallel import Case, CertifierPool, Outcome
from gpuga.bounds.request import Request
from gpuga.clock import Clock
from gpuga.errors import GpugaError, NoTourError
from gpuga.executors.tasks import Executor, Task, TaskError, WorkerContext
from gpuga.many.budget import batch_seconds
from gpuga.many.checkpoint import ManyCheckpoint
from gpuga.many.groups import ProblemGroup
from gpuga.many.result_buffer import ResultBuffer
from gpuga.problem.route import resolve_route
from gpuga.resources import usable_cores
from gpuga.search.monitor import Monitor
from gpuga.state.plan import Device

FIRST_TASK_PROBLEMS, MOST_TASK_PROBLEMS = 32, 4_096
MOST_TASK_NUMBERS = 2**24  # coordinates or distances
PROBLEMS_A_THREAD = 4  # at least, since a task lasts as long as its slowest thread
TASKS_A_WORKER = 4  # of what is left, so that tasks shrink and the workers end together
# If time is short, it is better to prove some problems than to start on all of them.
LEAST_SECONDS = 0.25


def certify_all(
    groups: list[ProblemGroup],
    buffer: ResultBuffer,
    executor: Executor,
    request: Request,
    interrupted: Callable[[], bool],
    progress: Callable[[int, int], object] | None,
    checkpoint: ManyCheckpoint | None,
) -> None:
    """Put a certificate into the buffer for each problem that was searched.

    Under a time limit, each problem gets an equal share of the time that is left. Those that need
    more start again with a larger share, once all the others have had theirs.
    """
    searched = [position for group in groups for position in group.positions.tolist()]
    has_tour = np.isfinite(buffer.lengths)
    waiting = [
        position
        for position in sorted(searched, key=lambda position: (-buffer.sizes[position], position))
        if has_tour[position] or (request.prove and position in buffer.failures)
    ]
    buffer.start_certifying(request)
    saved = checkpoint.saved_certificates(request.prove) if checkpoint else {}
    for position in saved.keys() & waiting:
        buffer.add_certificate(position, saved[position])
    waiting = [position for position in waiting if position not in saved]
    total = len(buffer.seeds)
    done_before = total - len(waiting)
    monitor = Monitor(
        interrupted,
        lambda ended: progress and progress(min(done_before + ended, total), total),
        Clock(buffer.seconds),
        request.time_limit or math.inf,
    )
    device, threads = executor.local_device, buffer.options.common.threads
    at_once = _threads_of(device, threads) if device else executor.workers
    seconds = LEAST_SECONDS / 2
    while waiting and monitor.keep_going():
        share = (monitor.deadline - monitor.clock.seconds()) * at_once / len(waiting)
        seconds = max(share, 2 * seconds) if request.time_limit else request.default_seconds
        cut_short = _run_pass(
            waiting, seconds, groups[0], buffer, executor, request, monitor, checkpoint
        )
        waiting = cut_short if request.time_limit else []
    buffer.proof_seconds = monitor.clock.seconds() - buffer.seconds


def _run_pass(
    positions: list[int],
    seconds: float,
    any_group: ProblemGroup,
    buffer: ResultBuffer,
    executor: Executor,
    request: Request,
    monitor: Monitor,
    checkpoint: ManyCheckpoint | None,
) -> list[int]:
    """Give each problem `seconds`, and return the positions of those that needed more."""
    waiting, options = deque(positions), buffer.options.common

    # A task should last about as long as a batch of the search, so that a kill loses little.
    largest_task = FIRST_TASK_PROBLEMS
    smallest_task = PROBLEMS_A_THREAD * _threads_of(executor.local_device, options.threads)

    def next_task() -> Task | None:
        parts = 1 if executor.local_device else TASKS_A_WORKER * executor.workers
        size = min(math.ceil(len(waiting) / parts), largest_task)
        size = min(max(size, smallest_task), math.ceil(len(waiting) / executor.workers))
        cases: dict[int, Case] = {}
        numbers = 0
        while len(cases) < size and numbers < MOST_TASK_NUMBERS:
            position = waiting.popleft()
            problem = buffer.inputs.problem(position)
            route = resolve_route(problem, bool(options.open), options.start, options.end)
            # A graph's node objects may be of a class that other processes cannot import.
            problem = replace(problem, nodes=None, network=None, previous=None, direct=None)
            tour = None if position in buffer.failures else buffer.tour(position)
            cases[position] = Case(problem, route, tour, request.prove, seconds)
            numbers += problem.values.size
        function = partial(_certify_cases, list(cases.values()), options.threads)
        tag = list(cases), monitor.clock.seconds()
        return Task(tag, function, any_group.job.settings) if cases else None

    cut_short = []
    with closing(executor.run(next_task, monitor)) as finished:
        for (own, started), outcomes in finished:
            speed = len(own) / max(1e-6, monitor.clock.seconds() - started)
            largest_task = min(math.ceil(speed * batch_seconds(checkpoint)), MOST_TASK_PROBLEMS)
            if isinstance(outcomes, TaskError):
                raise GpugaError(f"a batch of proofs failed: {outcomes}")
            for position, outcome in zip(own, outcomes or [], strict=False):
                if isinstance(outcome, NoTourError):
                    buffer.fail(position, outcome)
                elif isinstance(outcome, Certificate):
                    buffer.add_certificate(position, outcome)
                    cut_short += [position] * (not outcome.proved and outcome.seconds >= seconds)
                    if checkpoint and (outcome.proved or not monitor.stop_reason):
                        checkpoint.certificates[position] = outcome
            if checkpoint:
                checkpoint.save(monitor.clock.seconds(), only_if_due=True)
    return sorted(cut_short)


def _certify_cases(cases: list[Case], threads: int | None, context: WorkerContext) -> list[Outcome]:
    monitor = context.monitor
    with monitor.clock.paused():
        load()
    if CertifierPool not in context.cache:
        context.cache[CertifierPool] = CertifierPool(_threads_of(context.device, threads))
    pool: CertifierPool = context.cache[CertifierPool]
    return pool.run(cases, monitor.keep_going, monitor.add_ended_runs)


def _threads_of(device: Device | None, threads: int | None) -> int:
    """The host's threads for proofs. For a Dask worker, which has no device here, it is a guess."""
    return device.width if device and device.name == "cpu" else threads or usable_cores()
