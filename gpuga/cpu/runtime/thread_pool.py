"""A thread pool that keeps working when the operating system refuses to start more threads.

Used by `CpuDevice`, by the compiler, and to run several batches side by side on the CPU.
"""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import cache, partial
from queue import SimpleQueue
from typing import Any

Call = Callable[[], Any]


class ThreadPool(Executor):
    """An executor that runs a call on an idle thread, on a new thread, or else in the caller.

    If a thread cannot be started, ThreadPoolExecutor raises but leaves the call queued to run
    later. This pool runs the call immediately instead. A call is queued behind others only when the
    pool already has `most` threads.
    """

    def __init__(self, most: int | None = None) -> None:
        self._most = most
        self._calls: SimpleQueue[tuple[Future[Any], Call] | None] = SimpleQueue()
        self._idle = threading.Semaphore(0)
        self._threads: list[threading.Thread] = []
        self._refused = self._closed = False

    def submit(self, function: Any, /, *arguments: Any, **keywords: Any) -> Future[Any]:
        if self._closed:
            raise RuntimeError("the thread pool is closed")
        future: Future[Any] = Future()
        call = partial(function, *arguments, **keywords)
        if len(self._threads) == self._most or self._idle.acquire(False) or self._add_thread():
            self._calls.put((future, call))
        else:
            _attempt(future, call)()
        return future

    def close(self) -> None:
        """Cancel the calls that have not started, and wait for the threads to exit."""
        self._closed = True
        for _ in self._threads:
            self._calls.put(None)
        while self._threads:
            self._threads.pop().join()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self.close()  # called on leaving a `with` block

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
            resolve = task[0].cancel if self._closed else _attempt(*task)
            # Become idle before waking the caller, or its next call would start a needless thread.
            self._idle.release()
            resolve()


def _attempt(future: Future[Any], call: Call) -> Call:
    """Make the call, and return a function that stores its result or exception in the future."""
    try:
        return partial(future.set_result, call())
    except Exception as error:
        return partial(future.set_exception, error)


@cache
def _warn_once(threads: int) -> None:
    logging.getLogger("gpuga").warning(
        "This machine lets no more threads start, so the search goes on with %d.", threads
    )
