"""Catches Ctrl-C, SIGTERM and SIGHUP during a search, so that finished work can be saved first.

`solve`, `solve_many` and sweeps pass an `Interrupts` to their monitor, which polls it between
time slices.
"""

import signal
import threading
from types import FrameType
from typing import Any, Self

from gpuga.errors import Interrupted


def ending_signals() -> list[int]:
    """Return the signals other than Ctrl-C that end a process. Under nohup, SIGHUP does not."""
    hangup = getattr(signal, "SIGHUP", None)
    is_fatal = hangup is not None and signal.getsignal(hangup) != signal.SIG_IGN
    return [signal.SIGTERM, signal.SIGHUP] if is_fatal else [signal.SIGTERM]


class Interrupts:
    """A context manager that records a signal. Calling it returns whether one has arrived.

    Python delivers signals only to the main thread, so in other threads this does nothing.
    """

    def __init__(self) -> None:
        self.signal: int | None = None
        self._previous: dict[int, Any] = {}

    def __call__(self) -> bool:
        return self.signal is not None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, *ending_signals()):
                if signal.getsignal(number) is not None:
                    self._previous[number] = signal.signal(number, self._record)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def reraise(self, result: Any) -> None:
        """Deliver the recorded signal, if any. Call this after the `with` block, once all is saved.

        Ctrl-C raises Interrupted with the result. Any other signal is sent again, which ends the
        process unless the program has its own handler.
        """
        if self.signal == signal.SIGINT:
            raise Interrupted(result)
        if self.signal is not None:
            signal.raise_signal(self.signal)

    def _record(self, number: int, _: FrameType | None) -> None:
        if self.signal == number == signal.SIGINT:  # a second Ctrl-C does not wait
            raise KeyboardInterrupt
        self.signal = number
