"""The `Executor` interface, the tasks that an executor runs, and `run_batches`.

`solve`, `solve_many` and cells call `run_batches`, which makes a task of each `RunBatch`. A sweep
makes its own tasks, because the size of its batches depends on the device that receives them.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from gpuga.errors import GpugaError
from gpuga.search.batches import INTERRUPTED, BatchResult, RunBatch
from gpuga.search.driver import run_batch
from gpuga.search.monitor import Monitor
from gpuga.settings.settings import Settings
from gpuga.state.plan import Device

# A worker stops within one time slice, unless it is compiling or has hung.
GRACE_SECONDS = 30.0


@dataclass(frozen=True)
class WorkerContext:
    """The resources that an executor provides to each task."""

    device: Device
    monitor: Monitor  # on a Dask worker, it forwards progress to the client
    cache: dict[Any, Any]  # kept on the worker from one task to the next
    shared: Any  # the task's `shared` data
    scratch_folder: str | None = None  # None for the system's temporary folder


@dataclass(frozen=True, eq=False)
class Task:
    """A function to call on one device. If its worker is lost, it is called again on another."""

    tag: Any  # stays with the caller, and is returned with the result
    function: Callable[[WorkerContext], Any]
    settings: Settings  # the source of the user's functions in these is sent with the task
    shared: Any = None  # large data, which is sent once for consecutive tasks with one `shared_key`
    shared_key: object = None
    # True if the function calls none of the user's code, and so may run on another thread.
    may_overlap: bool = False


class TaskError(GpugaError):
    """One task failed on a worker. The cluster can still run other tasks."""


class WorkersDiedError(TaskError):
    """Several workers died while running one task, so the task is probably the cause."""


class ClusterLostError(GpugaError):
    """The scheduler or all the workers are gone, so no more tasks can run."""


class Executor(Protocol):
    @property
    def workers(self) -> int:
        """The number of tasks that can run at the same time."""

    @property
    def local_device(self) -> Device | None:
        """The device, if tasks run in this process."""

    def run(
        self,
        next_task: Callable[[], Task | None],
        monitor: Monitor,
        grace_seconds: float = GRACE_SECONDS,
    ) -> Generator[tuple[Any, Any], None, None]:
        """Run tasks, and yield the tag of each with its result or a `TaskError`, in any order.

        `next_task` is called whenever there is room for a task, and returns None if it has none
        for now. The generator ends when no task is running and there is no next one.

        Once the monitor says to stop, no task is started, and those that are running have
        `grace_seconds` to return. The result of a task that does not is None.
        """


def run_batches(
    executor: Executor, batches: Iterable[RunBatch], monitor: Monitor
) -> Iterator[tuple[int, BatchResult]]:
    """Run each batch on one device, and yield its index with its result, in any order.

    `batches` is consumed lazily, so that only the batches in progress are held in memory.
    """
    waiting = enumerate(batches)

    def next_task() -> Task | None:
        for index, batch in waiting:
            run, settings = partial(_run_batch, batch), batch.settings
            return Task((index, batch), run, settings, may_overlap=not settings.has_functions)
        return None

    with closing(executor.run(next_task, monitor)) as finished:
        for (index, batch), result in finished:
            if isinstance(result, TaskError):
                raise GpugaError(f"a batch failed: {result}")
            result = result or BatchResult.not_started(batch, "cpu")
            if monitor.stop_reason:  # a worker is not told why it must stop
                result.stop_reasons[result.stop_reasons == INTERRUPTED] = monitor.stop_reason
            yield index, result


def _run_batch(batch: RunBatch, context: WorkerContext) -> BatchResult:
    return run_batch(batch, context.device, context.monitor)
