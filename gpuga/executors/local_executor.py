"""`LocalExecutor` runs tasks one after another, on one device of this process.

A GPU is driven from a thread of its own. Meanwhile the calling thread prepares the next batch and
decodes the last one, so that the GPU waits for neither.
"""

import math
from collections.abc import Callable, Generator
from concurrent.futures import Future
from contextlib import closing
from contextvars import copy_context
from dataclasses import dataclass, field
from threading import Event
from typing import Any

from gpuga.cpu.runtime.thread_pool import ThreadPool
from gpuga.executors.tasks import GRACE_SECONDS, Task, WorkerContext
from gpuga.search.monitor import Monitor
from gpuga.search.pacer import TIME_SLICE_SECONDS
from gpuga.state.plan import Device

Finished = Generator[tuple[Any, Any], None, None]


class LocalExecutor:
    workers = 1

    def __init__(self, device: Device) -> None:
        self.local_device = device
        self._cache: dict[Any, Any] = {}

    def run(
        self,
        next_task: Callable[[], Task | None],
        monitor: Monitor,
        grace_seconds: float = GRACE_SECONDS,
    ) -> Finished:
        # A search on the CPU leaves no core free for other work.
        overlaps = self.local_device.name != "cpu" and not monitor.follows_one_run
        # A followed run starts even if it is already told to stop, so that it has a tour.
        while (monitor.follows_one_run or monitor.keep_going()) and (task := next_task()):
            if overlaps and task.may_overlap:
                with closing(_DeviceThread(self._call, monitor)) as thread:
                    yield from thread.run(task, next_task)
            else:
                yield task.tag, self._call(task, monitor)

    def _call(self, task: Task, monitor: Monitor) -> Any:
        return task.function(WorkerContext(self.local_device, monitor, self._cache, task.shared))


@dataclass
class _Submitted:
    """A task that the device thread is running, or will run next."""

    tag: Any
    future: Future[Any] = field(init=False)  # its result is None if the task was never started
    searching: Event = field(default_factory=Event)  # set once its start-up is over
    done: Event = field(default_factory=Event)
    runs_ended: int = 0
    runs_reported: int = 0

    def on_runs_ended(self, count: int) -> None:
        self.runs_ended = count
        self.searching.set()

    def on_done(self, _: object) -> None:
        self.searching.set()
        self.done.set()


class _DeviceThread:
    """Runs tasks in order on another thread. Progress is still reported in the calling thread."""

    def __init__(self, call: Callable[[Task, Monitor], Any], monitor: Monitor) -> None:
        self._call, self._monitor = call, monitor
        self._pool, self._closed = ThreadPool(most=1), False

    def run(self, first: Task, next_task: Callable[[], Task | None]) -> Finished:
        """Yield each task's tag and result while the task after it is already running."""
        current: _Submitted | None = self._submit(first)
        while current:
            # With a deadline, a batch's share of the time is known only when the last has ended.
            # Otherwise wait only for the start-up, in which `device="auto"` times both devices.
            has_deadline = math.isfinite(self._monitor.deadline)
            self._wait(current, current.done if has_deadline else current.searching)
            try:
                task = None if self._monitor.stop_reason else next_task()
            except Exception:
                yield from self._finish(current)  # its work is not lost
                raise
            following = self._submit(task) if task else None
            yield from self._finish(current)
            current = following

    def close(self) -> None:
        """Stop the running task after its current time slice, and wait for that."""
        self._closed = True
        self._pool.close()

    def _submit(self, task: Task) -> _Submitted:
        outer, submitted = self._monitor, _Submitted(task.tag)
        monitor = Monitor(
            lambda: self._closed or not outer.keep_going(),
            submitted.on_runs_ended,
            outer.clock,
            outer.deadline,
        )
        submitted.future = self._pool.submit(
            copy_context().run, lambda: self._call(task, monitor) if monitor.keep_going() else None
        )
        submitted.future.add_done_callback(submitted.on_done)
        return submitted

    def _wait(self, submitted: _Submitted, event: Event) -> None:
        is_set = False
        while not is_set:
            is_set = event.wait(TIME_SLICE_SECONDS)
            before, submitted.runs_reported = submitted.runs_reported, submitted.runs_ended
            self._monitor.add_ended_runs(submitted.runs_reported - before)

    def _finish(self, submitted: _Submitted) -> Finished:
        self._wait(submitted, submitted.done)
        if (result := submitted.future.result()) is not None:
            yield submitted.tag, result
