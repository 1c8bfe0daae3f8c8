"""The threads that help a CPU device, as many of them as the machine lets us start."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import cache, partial
from queue import SimpleQueue
from typing import Any

Call = Callable[[], Any]


class ThreadPool(Executor):
    """A call goes to an idle thread, or to a new one, or if none can be started is made at once.

    ThreadPoolExecutor would raise instead, and leave the call in its queue to be run later.
    Only when `most` threads are busy does a call wait its turn.
    """

    def __init__(self, most: int | None = None) -> None:
        self._most = most
        self._calls: SimpleQueue[tuple[Future[Any], Call] | None] = SimpleQueue()
        self._idle = threading.Semaphore(0)
        self._threads: list[threading.Thread] = []
        self._refused = self._closed = False

    def submit(self, function: Any, /, *arguments: Any, **keywords: Any) -> Future[Any]:
        if self._closed:
            raise RuntimeError("the crew is closed")
        future: Future[Any] = Future()
        call = partial(function, *arguments, **keywords)
        if len(self._threads) == self._most or self._idle.acquire(False) or self._add_thread():
            self._calls.put((future, call))
        else:
            _attempt(future, call)()
        return future

    def close(self) -> None:
        """Calls that have not begun are dropped."""
        self._closed = True
        for _ in self._threads:
            self._calls.put(None)
        while self._threads:
            self._threads.pop().join()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self.close()  # an Executor's `with` ends here

    def _add_thread(self) -> bool:
        if not self._refused:
            thread = threading.Thread(target=self._serve, name="gpuga", daemon=True)
            try:
                thread.start()
                self._threads.append(thread)
            except RuntimeError:
                self._refused = True
                _warn_once(len(self._threads) + 1)
        return not self._refused

    def _serve(self) -> None:
        while task := self._calls.get():
            settle = task[0].cancel if self._closed else _attempt(*task)
            self._idle.release()  # first, or the next call would start a thread for nothing
            settle()


def _attempt(future: Future[Any], call: Call) -> Call:
    """Make the call, and return what gives the future its outcome."""
    try:
        return partial(future.set_result, call())
    except Exception as error:
        return partial(future.set_exception, error)


@cache
def _warn_once(threads: int) -> None:
    logging.getLogger("gpuga").warning(
        "This machine lets no more threads start, so the search goes on with %d.", threads
    )
