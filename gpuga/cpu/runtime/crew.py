"""The threads that help a CPU device, as many of them as the machine lets us start."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import cache, partial
from queue import SimpleQueue
from typing import Any

Call = Callable[[], Any]


class Crew(Executor):
    """A call starts at once: on an idle thread, on a new one, or failing that on the caller's.

    ThreadPoolExecutor would raise instead, and leave the call in its queue to be run later.
    """

    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Future[Any], Call] | None] = SimpleQueue()
        self._idle = threading.Semaphore(0)
        self._threads: list[threading.Thread] = []
        self._full = False

    def submit(self, function: Any, /, *arguments: Any, **keywords: Any) -> Future[Any]:
        future: Future[Any] = Future()
        call = partial(function, *arguments, **keywords)
        if self._idle.acquire(blocking=False) or self._add_thread():
            self._calls.put((future, call))
        else:
            future.set_result(call())
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        threads, self._threads, self._full = self._threads, [], True
        self._idle = threading.Semaphore(0)
        for _ in threads:
            self._calls.put(None)
        for thread in threads if wait else ():
            thread.join()

    def _add_thread(self) -> bool:
        if not self._full:
            thread = threading.Thread(
                target=self._serve, args=[self._idle], name="gpuga", daemon=True
            )
            try:
                thread.start()
                self._threads.append(thread)
            except RuntimeError:
                self._full = True
                _warn_once(len(self._threads) + 1)
        return not self._full

    def _serve(self, idle: threading.Semaphore) -> None:
        for future, call in iter(self._calls.get, None):
            try:
                finish = partial(future.set_result, call())
            except BaseException as error:
                finish = partial(future.set_exception, error)
            idle.release()  # first, or the next call would start a thread that it does not need
            finish()


@cache
def _warn_once(threads: int) -> None:
    logging.getLogger("gpuga").warning(
        "This machine lets no more threads start, so the search goes on with %d.", threads
    )
