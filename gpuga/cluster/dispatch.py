"""Keep each of a cluster's workers supplied with one errand. Dask reruns those of a lost worker."""

import logging
import pickle
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any

from distributed import KilledWorker

from gpuga.clock import Clock
from gpuga.cluster import worker
from gpuga.cluster.packing import pack
from gpuga.cluster.terms import TOPIC, Errand, ErrandError, News, Terms, WorkersDiedError
from gpuga.errors import GpugaError, describe_error
from gpuga.state.plan import KeepGoing

POLL_SECONDS = 0.05
# A call to stop is repeated, for a worker that takes over the errand of a lost one.
REMINDER_SECONDS = 1.0
TELLING_SECONDS = 2.0

logger = logging.getLogger("gpuga")


class SchedulerLostError(GpugaError):
    pass


@dataclass
class _UnderWay:
    ticket: Any
    future: Any
    worker: str | None
    paused: bool  # its worker is starting or compiling
    ended: int = 0


class Dispatcher:
    """Workers keep their devices open from one `run` to the next, until `close`."""

    def __init__(self, client: Any, terms: Terms) -> None:
        self._client, self._terms = client, terms
        self._under_way: dict[int, _UnderWay] = {}  # by the errand's number, from 1
        self._sent = 0
        self._inbox: SimpleQueue[News | int] = SimpleQueue()  # a number, once that errand is over
        self._shared: tuple[object, Any] = (None, None)
        self._started: set[str | None] = set()
        self._has_workers = True
        client.subscribe_topic(TOPIC, self._hear)

    def workers(self) -> list[str]:
        try:
            if self._client.status == "running":
                return list(self._client.nthreads())
        except (OSError, CancelledError):
            pass
        raise _lost()

    def run(
        self,
        take: Callable[[int], Errand | None],
        keep_going: KeepGoing,
        parting_seconds: float,
        watch: Callable[[int], object] = lambda _: None,
        clock: Clock | None = None,
    ) -> Generator[tuple[Any, Any], None, None]:
        """Yield each errand's ticket with its answer, or with an ErrandError.

        `take` hears the number of workers, and gives an errand if it has one for now. `watch` hears
        how many runs have ended in the errands under way. Once `keep_going` says no, those have
        `parting_seconds` to answer. The answer is None if they do not, or had not begun.
        """
        clock = clock or Clock()
        try:
            while keep_going() and self._supply(take):
                yield from self._collect(clock)
                watch(sum(each.ended for each in self._under_way.values()))
            deadline, reminder = monotonic() + parting_seconds, 0.0
            with suppress(SchedulerLostError):
                while self._under_way and monotonic() < deadline and self.workers():
                    if monotonic() >= reminder:
                        self._tell(worker.call_off, self._sent)
                        reminder = monotonic() + REMINDER_SECONDS
                    yield from self._collect(clock)
        finally:
            given_up, self._under_way = self._under_way.values(), {}
            if given_up:
                self._tell(worker.call_off, self._sent)
            for each in given_up:
                each.future.release()
        yield from ((each.ticket, None) for each in given_up)

    def close(self) -> None:
        if self._sent:
            self._tell(worker.leave)

    def _supply(self, take: Callable[[int], Errand | None]) -> bool:
        """Return whether any errand is under way."""
        workers = self.workers()
        # With no worker, one errand waits at the scheduler for the first to come.
        places: list[str | None] = [*workers] if workers or self._under_way else [None]
        busy = {each.worker for each in self._under_way.values()}
        for place in places:
            if place not in busy and (errand := take(len(places))):
                self._submit(errand, place)
        if self._has_workers and self._under_way and not workers:
            logger.warning("The scheduler has no workers. Waiting for one.")
        self._has_workers = bool(workers)
        return bool(self._under_way)

    def _submit(self, errand: Errand, place: str | None) -> None:
        client, packed = self._client, pack(errand.work, errand.settings)
        self._sent = number = self._sent + 1
        try:
            if errand.shared_key != self._shared[0]:
                # As a task and not scattered, since Dask can then make it again after a loss.
                sent = client.submit(pickle.loads, pickle.dumps(errand.shared), pure=False)
                self._shared = (errand.shared_key, sent)
            wish = {"workers": [place], "allow_other_workers": True} if place else {}
            arguments = (self._terms, number, packed, self._shared[1])
            future = client.submit(worker.work, *arguments, pure=False, **wish)
        except Exception:
            self.workers()  # which says so if the scheduler has gone
            raise
        self._under_way[number] = _UnderWay(
            errand.ticket, future, place, place not in self._started
        )
        self._started.add(place)
        future.add_done_callback(lambda _: self._inbox.put(number))

    def _hear(self, event: tuple[float, Any]) -> None:
        if event[1][0] == self._terms.client:
            self._inbox.put(News(*event[1]))

    def _collect(self, clock: Clock) -> Iterator[tuple[Any, Any]]:
        """Wait a moment for one message."""
        message = None
        is_paused = any(each.paused for each in self._under_way.values())
        with clock.paused() if is_paused else nullcontext(), suppress(Empty):
            message = self._inbox.get(timeout=POLL_SECONDS)
        if isinstance(message, News):
            if sent := self._under_way.get(message.errand):
                sent.paused, sent.ended = message.paused, max(sent.ended, message.ended)
        elif message and (sent := self._under_way.pop(message, None)):
            yield sent.ticket, _answer_of(sent.future)

    def _tell(self, function: Callable[..., None], *arguments: object) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # a worker that cannot be told ends with its errand
                self._client.run(
                    function,
                    self._terms.client,
                    *arguments,
                    on_error="ignore",
                    callback_timeout=TELLING_SECONDS,
                )


def _lost() -> SchedulerLostError:
    return SchedulerLostError("the connection to the Dask scheduler was lost.")


def _answer_of(future: Any) -> Any:
    try:
        return future.result()
    except KilledWorker:
        return WorkersDiedError("each worker that took it died, perhaps for want of memory.")
    except ErrandError as error:
        return error
    except CancelledError:
        raise _lost() from None
    except GpugaError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and future.status != "error":  # not the errand's own
            raise _lost() from None
        raise GpugaError(
            f"the cluster could not run a batch ({describe_error(error)}). The scheduler and "
            "every worker need the same gpuga and Python as this command."
        ) from None
    finally:
        future.release()
