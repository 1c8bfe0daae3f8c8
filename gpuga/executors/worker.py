"""The functions that `DaskExecutor` calls on a Dask worker.

A task brings all its data and returns all its results, so workers need no shared file system.
"""

import math
import pickle
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from time import monotonic
from typing import Any, NamedTuple

from distributed import get_worker

from gpuga.clock import Clock
from gpuga.devices.choose import open_device
from gpuga.errors import GpugaError, describe_error
from gpuga.executors.tasks import TaskError, WorkerContext
from gpuga.search.monitor import Monitor
from gpuga.state.plan import Device
from gpuga.version import VERSION

TOPIC = "gpuga"  # all clients share one event topic, since a scheduler never deletes a topic
EVENT_INTERVAL_SECONDS = 0.1

# Tasks use the device one at a time and from one thread, however many threads the worker has.
_device_thread = ThreadPoolExecutor(1, thread_name_prefix="gpuga-device")
# By client: its open device and its tasks' cache.
_opened: dict[str, tuple[Device, dict[Any, Any]]] = {}
# By client: tasks up to this number are cancelled.
_cancelled: dict[str, float] = {}


@dataclass(frozen=True)
class WorkerConfig:
    """What one client asks of all its workers."""

    client: str  # a random id, since several clients may share a cluster
    version: str
    device: str
    threads: int | None  # None for as many as Dask gives the worker
    gpus: int = 0  # for workers that we started: the number of GPUs that they share out


class ProgressEvent(NamedTuple):
    """A worker's message about the task that it is running."""

    client: str
    task: int
    is_paused: bool  # the worker is starting or compiling, which is not search time
    runs_ended: int


class _ReportingClock(Clock):
    """A task's clock, which sends its pauses and the task's progress to the client."""

    def __init__(self, worker: Any, client: str, task: int) -> None:
        super().__init__()
        self._worker, self._event = worker, ProgressEvent(client, task, False, 0)
        self._next_event_time = 0.0

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._send(is_paused=True)
        with super().paused():
            yield
        self._send(is_paused=False)

    def on_runs_ended(self, count: int) -> None:
        if count != self._event.runs_ended and monotonic() >= self._next_event_time:
            self._next_event_time = monotonic() + EVENT_INTERVAL_SECONDS
            self._send(runs_ended=count)

    def _send(self, **changes: Any) -> None:
        self._event = self._event._replace(**changes)
        self._worker.log_event(TOPIC, list(self._event))


def run_task(config: WorkerConfig, number: int, pickled: bytes, shared: Any) -> tuple[Any, int]:
    """Return the task's result, or None if it was cancelled, and the number of runs that ended.

    The task's function is unpickled here and not by Dask, so that a user's function that cannot be
    loaded fails only its own task.
    """
    worker, client = get_worker(), config.client
    if config.version != VERSION:
        raise GpugaError(
            f"the worker {worker.address} has gpuga {VERSION} and this command {config.version}, "
            "so their runs would differ. Install the same version everywhere."
        )

    def is_cancelled() -> bool:
        return number <= _cancelled.get(client, 0)

    def run() -> tuple[Any, int]:
        if is_cancelled():
            return None, 0
        clock = _ReportingClock(worker, client, number)
        with clock.paused():
            function = _unpickle(pickled)
            if client not in _opened:
                _opened[client] = _open_device(config, worker), {}
        device, cache = _opened[client]
        monitor = Monitor(is_cancelled, clock.on_runs_ended, clock)
        context = WorkerContext(device, monitor, cache, shared, worker.local_directory)
        return function(context), monitor.runs_ended

    return _device_thread.submit(run).result()


def cancel_tasks(client: str, last: float) -> None:
    """Make the client's tasks up to the number `last` stop after their current time slice."""
    _cancelled[client] = max(last, _cancelled.get(client, 0))


def release_client(client: str) -> None:
    """Cancel all the client's tasks, and then close its device."""
    cancel_tasks(client, math.inf)
    _device_thread.submit(_close_device, client)


def _unpickle(pickled: bytes) -> Any:
    try:
        return pickle.loads(pickled)
    except Exception as error:
        raise TaskError(
            f"a worker could not load your function ({describe_error(error)}). Only its own "
            "file and those beside it are sent: install what else it imports on the workers."
        ) from None


def _open_device(config: WorkerConfig, worker: Any) -> Device:
    gpu = int(worker.name) % config.gpus if config.gpus else 0
    return open_device(config.device, config.threads or worker.state.nthreads, gpu)


def _close_device(client: str) -> None:
    if opened := _opened.pop(client, None):
        opened[0].close()
