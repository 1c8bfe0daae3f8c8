"""The decorator for this package's Numba functions.

Numba's cache does not notice a change to a callee in another file, so a compiled function may call
only compiled functions of its own file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

TYPES = {
    "int": numba.int64,
    "float": numba.float64,
    "list[Indices]": numba.types.List(numba.int64[::1]),
    "Indices": numba.int64[::1],
    "Table": numba.int64[:, ::1],
    "Floats": numba.float64[::1],
    "Flags": numba.boolean[::1],
}


def compiled(function: Function) -> Function:
    """Compile for the annotated argument types on import, so that no time limit pays for it."""
    arguments = tuple(
        TYPES[annotation]
        for name, annotation in function.__annotations__.items()
        if name != "return"
    )
    try:
        return cast(Function, numba.njit(arguments, cache=True, nogil=True)(function))
    except (RuntimeError, OSError):  # no cache folder is writable
        return cast(Function, numba.njit(arguments, nogil=True)(function))
