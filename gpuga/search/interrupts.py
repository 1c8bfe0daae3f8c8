"""Turn a signal to stop into a request that the run loop can honour between chunks."""

import signal
import threading
from types import FrameType
from typing import Any, Self

from gpuga.errors import Interrupted


def ending_signals() -> list[int]:
    """Those that end a process, besides Ctrl-C. Under nohup, a hangup is not one of them."""
    hangup = getattr(signal, "SIGHUP", None)
    heeded = hangup is not None and signal.getsignal(hangup) != signal.SIG_IGN
    return [signal.SIGTERM, signal.SIGHUP] if heeded else [signal.SIGTERM]


class Interrupts:
    """Outside the main thread, where Python delivers no signals, it does nothing."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self._previous: dict[int, Any] = {}

    def __call__(self) -> bool:
        return self.signal is not None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, *ending_signals()):
                if signal.getsignal(number) is not None:
                    self._previous[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def take_course(self, result: Any) -> None:
        """Once all is saved, and after the `with`: do what a caught signal would have done.

        Ctrl-C raises Interrupted with the result. Any other signal is sent again, so this returns
        only if there was none, or if the program's own handler does.
        """
        if self.signal == signal.SIGINT:
            raise Interrupted(result)
        if self.signal is not None:
            signal.raise_signal(self.signal)

    def _note(self, number: int, _: FrameType | None) -> None:
        if self.signal == number == signal.SIGINT:  # a second Ctrl-C does not wait
            raise KeyboardInterrupt
        self.signal = number
