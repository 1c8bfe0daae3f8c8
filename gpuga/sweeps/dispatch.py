"""Keep each of a cluster's workers supplied with one task. Dask reruns those of a lost worker."""

import logging
import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from distributed import KilledWorker

from gpuga.cluster.terms import Terms
from gpuga.errors import GpugaError
from gpuga.formats.files import atomic_write
from gpuga.sweeps import remote
from gpuga.sweeps.backlog import Backlog
from gpuga.sweeps.runner import Outcome, Task, describe_error
from gpuga.sweeps.user_code import pack

POLL_SECONDS = 0.2
PARTING_SECONDS = 4.0  # for checkpoints to come home; `docker stop` waits for ten

logger = logging.getLogger("gpuga")


@dataclass(frozen=True)
class _Errand:
    task: Task
    worker: str


class Dispatcher:
    def __init__(self, client: Any, terms: Terms, backlog: Backlog) -> None:
        self._client, self._terms, self._backlog = client, terms, backlog
        self._errands: dict[Any, _Errand] = {}
        self._done: SimpleQueue[Any] = SimpleQueue()
        self._problem: tuple[str, Any] = ("", None)
        self._has_workers = True

    def run(self, stopped: Callable[[], bool]) -> None:
        try:
            while self._backlog.left and not stopped():
                self._supply()
                self._collect()
        except (OSError, CancelledError):
            raise self._lost() from None
        finally:
            self._end()
        deadline = monotonic() + PARTING_SECONDS
        with suppress(OSError, CancelledError):
            while self._errands and monotonic() < deadline:
                self._collect()

    def _supply(self) -> None:
        if self._client.status != "running":
            raise self._lost()
        workers = list(self._client.nthreads())
        if self._has_workers and not workers:
            logger.warning("The scheduler has no workers. Waiting for one.")
        self._has_workers = bool(workers)
        busy = {errand.worker for errand in self._errands.values()}
        for worker in workers:
            if worker not in busy and (task := self._backlog.take(len(workers))):
                self._submit(task, worker)

    def _submit(self, task: Task, worker: str) -> None:
        problem, path = self._backlog.problem_of(task), task.checkpoint(self._backlog.checkpoints)
        if self._problem[0] != problem.digest:
            # As a task and not scattered, since Dask can then make it again after a loss.
            sent = self._client.submit(pickle.loads, pickle.dumps(problem), pure=False)
            self._problem = (problem.digest, sent)
        saved = path.read_bytes() if path.exists() else None
        parcel = remote.Parcel(pack(task, task.recipe.settings), task.seeds, saved)
        arguments = (self._terms, parcel, self._problem[1])
        future = self._client.submit(
            remote.work, *arguments, pure=False, workers=[worker], allow_other_workers=True
        )
        self._errands[future] = _Errand(task, worker)
        future.add_done_callback(self._done.put)

    def _collect(self) -> None:
        try:
            future = self._done.get(timeout=POLL_SECONDS)
        except Empty:
            return
        task = self._errands.pop(future).task
        outcome, saved = _result_of(future, task)
        future.release()
        if saved:
            with atomic_write(task.checkpoint(self._backlog.checkpoints)) as file:
                file.write(saved)
        self._backlog.settle(task, outcome)

    def _end(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # a worker that cannot be told ends with its turn
                self._client.run(
                    remote.end, self._terms.sweep, on_error="ignore", callback_timeout=2
                )

    def _lost(self) -> GpugaError:
        return GpugaError(
            "the connection to the Dask scheduler was lost. Finished runs are stored: "
            "give the same command again to run the rest."
        )


def _result_of(future: Any, task: Task) -> tuple[Outcome, bytes | None]:
    try:
        result: tuple[Outcome, bytes | None] = future.result()
    except KilledWorker:
        if len(task.seeds) > 1:
            return Outcome(spoiled=True), None
        message = "each worker that took it died, perhaps for want of memory."
        return Outcome(failures={task.seeds[0]: message}), None
    except (GpugaError, CancelledError):
        raise
    except Exception as error:
        raise GpugaError(
            f"the cluster could not run a batch ({describe_error(error)}). The scheduler and "
            "every worker need the same gpuga and Python as this command."
        ) from None
    return result
