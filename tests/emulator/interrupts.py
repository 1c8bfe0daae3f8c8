"""Defer Ctrl-C until an emulated CUDA call returns, as on a GPU. ctypes would otherwise lose it."""

import _thread
import signal
import threading
import traceback
from collections.abc import Callable
from types import FrameType

held = False


class InterruptingStatus(int):
    """A status that raises the deferred interrupt when ctypes frees it, after the callback."""

    __del__ = _thread.interrupt_main


def hold_during(callback: Callable[..., int]) -> None:
    def on_interrupt(_signal: int, frame: FrameType | None) -> None:
        global held
        held = any(caller.f_code is callback.__code__ for caller, _ in traceback.walk_stack(frame))
        if not held:
            raise KeyboardInterrupt

    if on_main_thread() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, on_interrupt)


def release_after(status: int) -> int:
    global held
    if held and on_main_thread():
        held = False
        return InterruptingStatus(status)
    return status


def on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
