"""Compile stages to C functions when a run first needs them, and cache them on disk."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast, get_type_hints

import numba
from llvmlite import binding
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from gpuga.cpu.runtime.pointers import StructPointer

INTERPRETED = bool(numba.config.DISABLE_JIT)
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_rewrites": True}

Function = TypeVar("Function", bound=Callable[..., Any])


def inline(function: Function) -> Function:
    """A small step, compiled into each of its callers."""
    options = {"no_cfunc_wrapper": True, "forceinline": True, **OPTIONS}
    return cast(Function, register_jitable(**options)(function))


def compiled(function: Function) -> Function:
    """A larger step, which LLVM may leave as a call."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, **OPTIONS)(function))


def serial(stage: Function) -> Function:
    """Mark a stage that takes all of a run's items in one call."""
    vars(stage)["serial"] = True
    return stage


def address_of(stage: FunctionType) -> int:
    return _native(stage)[0]


@cache
def _native(stage: FunctionType) -> tuple[int, object]:
    """The C function's address, and what must stay alive for it."""
    hints = get_type_hints(stage)
    arguments = [StructPointer(kind) for name, kind in hints.items() if name != "return"]
    # Numba names a cache file after the function and watches only that function's own file.
    # The stamp gives other sources, and other processors on a shared disk, files of their own.
    stamped = FunctionType(stage.__code__, stage.__globals__, closure=stage.__closure__)
    stamped.__qualname__ = f"{stage.__name__}_{_stamp()}"
    signature = numba.void(*arguments)
    with suppress(Exception):
        return _from_cache(stamped, signature)
    with event.install_listener("numba:run_pass", _NOTICE):
        try:
            function = numba.cfunc(signature, cache=True, **OPTIONS)(stamped)
        except (RuntimeError, OSError):  # nowhere to keep a cache, or no room
            function = numba.cfunc(signature, **OPTIONS)(stamped)
    return function.address, function


def _from_cache(stage: FunctionType, signature: Any) -> tuple[int, object]:
    """Numba's own way first loads all of its compiler, which takes longer than a small solve.

    This one uses its internals, so on a miss or any other failure the public way is taken.
    """
    with global_compiler_lock:
        result = FunctionCache(stage)._load_overload(signature, cpu_target.target_context)
        return result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name), result


@cache
def _stamp() -> str:
    package = Path(__file__).parents[2]
    processor = numba.config.CPU_NAME or binding.get_host_cpu_features().flatten()
    digest = hashlib.sha256(processor.encode())
    for source in sorted([*package.glob("cpu/**/*.py"), *package.glob("state/*.py")]):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            logging.getLogger("gpuga").info("Compiling for this CPU; later runs reuse the result.")

    def on_end(self, _: Any) -> None:
        """Only the start is news."""


_NOTICE = _CompileNotice()
