"""Holds back signals and errors during a search, so that finished work can be saved first.

`solve`, `solve_many` and sweeps pass an `Interrupts` to their monitor, which polls it between
time slices.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any, Self

from gpuga.errors import Interrupted


def ending_signals() -> list[int]:
    """Return the signals other than Ctrl-C that end a process. Under nohup, SIGHUP does not."""
    hangup = getattr(signal, "SIGHUP", None)
    is_fatal = hangup is not None and signal.getsignal(hangup) != signal.SIG_IGN
    return [signal.SIGTERM, signal.SIGHUP] if is_fatal else [signal.SIGTERM]


class Interrupts:
    """A context manager that records Ctrl-C, SIGTERM or SIGHUP, and errors that are handed to it.

    Calling it returns whether the search must stop for one of these. Python delivers signals only
    to the main thread, so in other threads none is recorded.
    """

    def __init__(self) -> None:
        self.signal: int | None = None
        self.error: BaseException | None = None
        self._previous: dict[int, Any] = {}

    def __call__(self) -> bool:
        return self.signal is not None or self.error is not None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, *ending_signals()):
                if signal.getsignal(number) is not None:
                    self._previous[number] = signal.signal(number, self._record)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def record_error(self, error: BaseException) -> None:
        self.error = self.error or error

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Record an error that ends the block, instead of raising it."""
        try:
            yield
        except BaseException as error:
            self.record_error(error)

    def raise_error(self, result: Any) -> None:
        """Raise the recorded error, if any, with the finished work as its attribute `result`."""
        if self.error is not None:
            with suppress(AttributeError):  # a user's exception class may forbid new attributes
                self.error.result = result  # type: ignore[attr-defined]
            raise self.error

    def reraise(self, result: Any) -> None:
        """Deliver the recorded signal or error. Call this after the block, once all is saved.

        Ctrl-C raises Interrupted with the result. Any other signal is sent again, which ends the
        process unless the program has its own handler.
        """
        if self.signal == signal.SIGINT:
            raise Interrupted(result)
        if self.signal is not None:
            signal.raise_signal(self.signal)
        self.raise_error(result)

    def _record(self, number: int, _: FrameType | None) -> None:
        if self.signal == number == signal.SIGINT:  # a second Ctrl-C does not wait
            raise KeyboardInterrupt
        self.signal = number
