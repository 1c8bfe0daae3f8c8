"""A progress callback for kernel compilation, called with (kernels compiled, kernels in total).

The command line's progress bar sets it and `compiler` calls it. It has a module of its own so that
the command line can import it without importing Numba.
"""

from collections.abc import Callable
from contextvars import ContextVar

COMPILE_WATCHER: ContextVar[Callable[[int, int], None] | None] = ContextVar(
    "compile_watcher", default=None
)
