"""Who is told how many kernels are compiled, and of how many. It is apart so as to need no Numba."""

from collections.abc import Callable
from contextvars import ContextVar

COMPILE_WATCHER: ContextVar[Callable[[int, int], None] | None] = ContextVar(
    "compile_watcher", default=None
)
