"""`CertifierPool` runs `certify` on many problems side by side, for `solve_many`.

Much of a small proof is Python code, which threads cannot run at the same time. So if there is much
work, each thread starts a child process and passes its problems on once the child is ready. The
children are not from `multiprocessing`, which would import the user's script again and is not
allowed on a Dask worker.
"""

import os
import pickle
import subprocess
import sys
import weakref
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Event, Thread
from typing import IO, Any, NamedTuple

from gpuga.bounds.certificate import Certificate
from gpuga.bounds.certify import certify, load
from gpuga.clock import Clock
from gpuga.errors import NoTourError
from gpuga.problem.arrays import Indices
from gpuga.problem.model import Problem
from gpuga.problem.route import Route
from gpuga.resources import free_memory

POLL_SECONDS = 0.05
CHILDREN_PAY_SECONDS = 3.0  # of work in all; a child takes about one second to start
CHILD_BYTES = 400 * 2**20
CHILD_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; from gpuga.bounds.parallel import serve; serve()"
)
READY, ENDED = "ready", "ended"  # the first and the last message from a child

Outcome = Certificate | NoTourError | None  # None for a case that was not started


class Case(NamedTuple):
    """The arguments of one call of `certify`, and the time that it may take."""

    problem: Problem
    route: Route
    tour: Indices | None
    prove: bool
    seconds: float


class CertifierPool:
    """Keeps its child processes from one call of `run` to the next, until it is discarded."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._children: list[_Child] = []
        self._may_start_children = threads > 1
        self._seconds = 0.0  # in earlier calls of `run`
        self._end_children = weakref.finalize(self, _end_all, self._children)

    def run(
        self, cases: list[Case], keep_going: Callable[[], bool], on_done: Callable[[int], object]
    ) -> list[Outcome]:
        """Return each case's outcome. `on_done` is told of newly finished cases, in this thread."""
        outcomes: list[Outcome] = [None] * len(cases)
        waiting, finished = iter(range(len(cases))), list[int]()
        failed = Event()

        def goes_on() -> bool:
            return not failed.is_set() and keep_going()

        def work(thread: int) -> None:
            while goes_on() and (index := next(waiting, None)) is not None:
                for child in self._children[thread : thread + 1]:
                    outcomes[index] = child.certify(cases[index], goes_on)
                outcomes[index] = outcomes[index] or _certify(cases[index], goes_on)
                finished.append(index)

        clock, reported = Clock(), 0
        threads = ThreadPoolExecutor(self._threads, "gpuga-proof")
        try:
            running = {threads.submit(work, thread) for thread in range(self._threads)}
            while running:
                ended, running = wait(running, POLL_SECONDS)
                for future in ended:
                    future.result()
                count = len(finished)
                on_done(count - reported)
                reported, started = count, count + self._threads
                expected = self._seconds + clock.seconds() * len(cases) / started
                if started < len(cases) and expected > CHILDREN_PAY_SECONDS:
                    self._start_children()
        except BaseException:
            failed.set()
            raise
        finally:
            threads.shutdown()
            self._seconds += clock.seconds()
            if not goes_on():  # a traceback could keep this pool alive
                self._may_start_children = False
                self._end_children()
        return outcomes

    def _start_children(self) -> None:
        if self._may_start_children:
            self._may_start_children = False
            with suppress(OSError, RuntimeError):  # a thread without a child does the work itself
                for _ in range(min(self._threads, free_memory() // CHILD_BYTES)):
                    self._children.append(_Child())


def _end_all(children: list["_Child"]) -> None:
    for child in children:
        child.end()


def _certify(case: Case, keep_going: Callable[[], bool]) -> Outcome:
    clock = Clock()
    try:
        return certify(*case[:4], lambda: clock.seconds() < case.seconds and keep_going())
    except NoTourError as error:
        return error


class _Child:
    """A process that runs `serve`. It has its own session, so Ctrl-C reaches only its parent."""

    def __init__(self) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-c", CHILD_PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        )
        assert self._process.stdout
        self._messages = _read_in_thread(self._process.stdout)
        self._state: str | None = None

    def certify(self, case: Case, keep_going: Callable[[], bool]) -> Outcome:
        """Return None if the child is not ready or has died, so that the caller does the work."""
        if self._state is None and not self._messages.empty():
            self._state = self._messages.get()
        if self._state != READY:
            return None
        with suppress(OSError):
            _send(case, self._process.stdin)
        while True:
            with suppress(Empty):
                message = self._messages.get(timeout=POLL_SECONDS)
                if isinstance(message, Certificate | NoTourError):
                    return message
                self._state = ENDED
                return None
            if not keep_going():
                self._close_input()

    def end(self) -> None:
        self._process.kill()
        self._close_input()
        self._process.wait()

    def _close_input(self) -> None:
        self._state = ENDED
        with suppress(OSError):
            self._process.stdin.close()


def serve() -> None:
    """Answer each case on standard input. Once that is closed, return the best bound and end."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a library prints may get among the answers
    cases = _read_in_thread(sys.stdin.buffer)
    load()
    _send(READY, answers)
    while isinstance(case := cases.get(), Case):
        _send(_certify(case, cases.empty), answers)


def _send(message: object, stream: IO[bytes]) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _read_in_thread(stream: IO[bytes]) -> SimpleQueue[Any]:
    """Return a queue that receives each pickled message of the stream, and then ENDED."""
    messages: SimpleQueue[Any] = SimpleQueue()

    def read() -> None:
        with stream, suppress(Exception):
            while True:
                messages.put(pickle.load(stream))
        messages.put(ENDED)

    Thread(target=read, daemon=True).start()
    return messages
