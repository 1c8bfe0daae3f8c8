"""`DaskExecutor` keeps each worker of a Dask cluster supplied with one task.

Each task is pinned to its worker, because Dask does not know that a worker has only one device.
Dask never moves a pinned task, so this class resubmits the task of a worker that disappears.
"""

import asyncio
import logging
import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError, wait
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

import dask
from distributed import KilledWorker

from gpuga.errors import GpugaError, describe_error
from gpuga.executors import worker
from gpuga.executors.serialisation import pickle_with_user_code
from gpuga.executors.tasks import (
    GRACE_SECONDS,
    ClusterLostError,
    Task,
    TaskError,
    WorkersDiedError,
)
from gpuga.executors.worker import ProgressEvent, WorkerConfig
from gpuga.search.monitor import Monitor

POLL_SECONDS = 0.05
# How long the scheduler may take to reply: normally, and while the client is trying to stop.
SILENT_SECONDS, REPLY_SECONDS = 120.0, 4.0
# A task that has been on this many workers when they died is taken to be the cause.
MAX_WORKER_DEATHS = 4
# How long to wait for a replacement once all workers are lost. Dask's configuration can set it.
WORKER_TIMEOUT_KEY, DEFAULT_WORKER_TIMEOUT = "gpuga.worker-timeout", "60s"

logger = logging.getLogger("gpuga")


@dataclass
class _Submission:
    """A task that has been taken from the caller, and has not yet returned."""

    task: Task
    future: Any = None
    worker: str = ""
    is_paused: bool = False  # its worker is starting or compiling
    runs_ended: int = 0
    worker_deaths: int = 0


class DaskExecutor:
    """Workers keep their devices open from one call of `run` to the next, until `close`."""

    local_device = None

    def __init__(self, client: Any, config: WorkerConfig) -> None:
        self._client, self._config = client, config
        self._waiting: deque[_Submission] = deque()  # for a worker
        self._running: dict[int, _Submission] = {}  # by the task's number, counted from 1
        self._last_number = 0
        self._inbox: SimpleQueue[ProgressEvent | int] = SimpleQueue()  # an int: that task is done
        self._shared_key: object = None
        self._shared_future: Any = None
        self._used_workers: set[str] = set()
        self._no_workers_since: float | None = None
        self._monitor = Monitor()  # of the current call of `run`
        client.subscribe_topic(worker.TOPIC, self._on_event)

    @property
    def workers(self) -> int:
        return max(1, len(self._addresses()))

    def run(
        self,
        next_task: Callable[[], Task | None],
        monitor: Monitor,
        grace_seconds: float = GRACE_SECONDS,
    ) -> Generator[tuple[Any, Any], None, None]:
        self._monitor = monitor
        try:
            while monitor.keep_going():
                addresses = self._addresses()
                yield from self._recover_lost_tasks(addresses)
                self._supply_workers(addresses, next_task)
                if not self._running and not self._waiting:
                    break
                yield from self._receive(monitor)
            if self._running:
                self._broadcast(worker.cancel_tasks, self._last_number)
            deadline = monotonic() + grace_seconds
            with suppress(ClusterLostError):
                while self._running and monotonic() < deadline:
                    yield from self._recover_lost_tasks(self._addresses())
                    yield from self._receive(monitor)
        finally:
            self._monitor = Monitor()
            abandoned = [*self._running.values(), *self._waiting]
            if self._running:
                self._broadcast(worker.cancel_tasks, self._last_number)
            for submission in self._running.values():
                submission.future.release()
            self._running, self._waiting = {}, deque()
        yield from ((submission.task.tag, None) for submission in abandoned)

    def close(self) -> None:
        if self._last_number:
            self._broadcast(worker.release_client)

    def _addresses(self) -> list[str]:
        """Ask the scheduler for its workers. One that is frozen or cut off counts as lost."""
        client, asked = self._client, monotonic()
        with suppress(OSError, CancelledError):
            if client.status == "running":
                answer = asyncio.run_coroutine_threadsafe(
                    _threads_of(client), client.loop.asyncio_loop
                )
                while not wait([answer], POLL_SECONDS).done:
                    is_stopping = not self._monitor.keep_going()
                    if monotonic() - asked > (REPLY_SECONDS if is_stopping else SILENT_SECONDS):
                        answer.cancel()
                        raise ClusterLostError("the Dask scheduler has stopped answering.")
                return list(answer.result())
        raise _scheduler_lost()

    def _recover_lost_tasks(self, addresses: list[str]) -> Iterator[tuple[Any, TaskError]]:
        """Queue again the tasks whose workers are gone. Yield those that have killed too many."""
        for number, submission in list(self._running.items()):
            if submission.worker not in addresses:
                del self._running[number]
                submission.future.release()
                submission.worker_deaths += 1
                if submission.worker_deaths < MAX_WORKER_DEATHS:
                    self._waiting.append(submission)
                else:
                    yield submission.task.tag, _workers_died()

    def _supply_workers(self, addresses: list[str], next_task: Callable[[], Task | None]) -> None:
        busy = {submission.worker for submission in self._running.values()}
        idle = [address for address in addresses if address not in busy]
        # With no worker, one task is still taken, to learn whether there is anything to wait for.
        while len(self._waiting) < (len(idle) if addresses else 1) and (task := next_task()):
            self._waiting.append(_Submission(task))
        for address in idle[: len(self._waiting)]:
            self._submit(self._waiting.popleft(), address)
        if addresses or not self._waiting:
            self._no_workers_since = None
        elif self._no_workers_since is None:
            self._no_workers_since = monotonic()
            logger.warning("The scheduler has no workers. Waiting for one.")
        elif self._used_workers:  # the first worker may be hours away in a cluster's job queue
            timeout = dask.config.get(WORKER_TIMEOUT_KEY, DEFAULT_WORKER_TIMEOUT)
            seconds = dask.utils.parse_timedelta(timeout)
            if monotonic() - self._no_workers_since > seconds:
                raise ClusterLostError(
                    f"all the Dask workers were lost, and no new one came within {seconds:g} s. "
                    "To wait longer, set DASK_GPUGA__WORKER_TIMEOUT, for example to 2h."
                )

    def _submit(self, submission: _Submission, address: str) -> None:
        client, task = self._client, submission.task
        pickled = pickle_with_user_code(task.function, task.settings)
        self._last_number = number = self._last_number + 1
        try:
            # After a loss the shared data is sent again, in case Dask blames it for the death.
            if task.shared_key != self._shared_key or submission.worker_deaths:
                # Sent as a task and not scattered, so that Dask can rebuild it on any worker.
                self._shared_future = client.submit(
                    pickle.loads, pickle.dumps(task.shared), pure=False
                )
                self._shared_key = task.shared_key
            arguments = (self._config, number, pickled, self._shared_future)
            future = client.submit(worker.run_task, *arguments, pure=False, workers=[address])
        except Exception:
            self._addresses()  # raises the clearer error if the scheduler has gone
            raise
        submission.future, submission.worker = future, address
        submission.is_paused = address not in self._used_workers
        self._running[number] = submission
        self._used_workers.add(address)
        future.add_done_callback(lambda _: self._inbox.put(number))

    def _on_event(self, event: tuple[float, Any]) -> None:
        if event[1][0] == self._config.client:
            self._inbox.put(ProgressEvent(*event[1]))

    def _receive(self, monitor: Monitor) -> Iterator[tuple[Any, Any]]:
        """Wait briefly for one message. Yield the result if the message is that a task is done."""
        message = None
        is_paused = any(submission.is_paused for submission in self._running.values())
        with monitor.clock.paused() if is_paused else nullcontext(), suppress(Empty):
            message = self._inbox.get(timeout=POLL_SECONDS)
        newly_ended = 0
        if isinstance(message, ProgressEvent):
            if submission := self._running.get(message.task):
                submission.is_paused = message.is_paused
                newly_ended = max(0, message.runs_ended - submission.runs_ended)
                submission.runs_ended += newly_ended
        elif message is not None and message in self._running:
            submission = self._running[message]
            if outcome := self._fetch(message):
                newly_ended = max(0, outcome[1] - submission.runs_ended)
                yield submission.task.tag, outcome[0]
        monitor.add_ended_runs(newly_ended)

    def _fetch(self, number: int) -> tuple[Any, int] | None:
        """Return the outcome of `worker.run_task`, or None if the worker died while sending it."""
        submission = self._running[number]
        # A blocking `future.result()` would wait for ever in that case.
        loop = self._client.loop.asyncio_loop
        transfer = asyncio.run_coroutine_threadsafe(_result_of(submission.future), loop)
        while not wait([transfer], POLL_SECONDS).done:
            if submission.worker not in self._addresses():
                return None  # the transfer ends when `_recover_lost_tasks` releases the future
        del self._running[number]
        try:
            outcome: tuple[Any, int] = transfer.result()
            return outcome
        except KilledWorker:
            return _workers_died(), 0
        except TaskError as error:
            return error, 0
        except CancelledError:
            raise _scheduler_lost() from None
        except GpugaError:
            raise
        except Exception as error:
            if isinstance(error, OSError) and submission.future.status != "error":
                raise _scheduler_lost() from None  # the connection failed, and not the task
            raise GpugaError(
                f"the cluster could not run a batch ({describe_error(error)}). The scheduler and "
                "every worker need the same gpuga and Python as this command."
            ) from None
        finally:
            submission.future.release()

    def _broadcast(self, function: Callable[..., None], *arguments: object) -> None:
        """Call a function on every worker. One that cannot be reached just finishes its task."""
        if self._client.status == "running":
            with suppress(Exception):
                self._client.run(
                    function,
                    self._config.client,
                    *arguments,
                    on_error="ignore",
                    callback_timeout=REPLY_SECONDS,
                )


async def _threads_of(client: Any) -> Any:
    return await client.nthreads(asynchronous=True)


async def _result_of(future: Any) -> Any:
    return await future.client.gather(future, asynchronous=True)


def _scheduler_lost() -> ClusterLostError:
    return ClusterLostError("the connection to the Dask scheduler was lost.")


def _workers_died() -> WorkersDiedError:
    return WorkersDiedError("each worker that ran it died, perhaps because it ran out of memory.")
