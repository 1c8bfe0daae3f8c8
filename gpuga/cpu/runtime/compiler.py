"""Compile kernels to C functions when a run first needs them, and cache them on disk."""

import gc
import logging
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from functools import cache
from types import FunctionType
from typing import Any, TypeVar, get_type_hints

import numba
from numba.extending import register_jitable

from gpuga.cpu.runtime.back_end import Assembly, load_object, make_object
from gpuga.cpu.runtime.compile_watcher import COMPILE_WATCHER
from gpuga.cpu.runtime.kernel_cache import keep_kernel, name_of, read_kernel
from gpuga.cpu.runtime.pointers import StructPointer
from gpuga.cpu.runtime.thread_pool import ThreadPool

INTERPRETED = bool(numba.config.DISABLE_JIT)
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_rewrites": True}
SWITCH_SECONDS = 5e-5

Function = TypeVar("Function", bound=Callable[..., Any])

logger = logging.getLogger("gpuga")
_addresses: dict[FunctionType, int] = {}
_loading = threading.Lock()


def inline(function: Function) -> Function:
    """A small step, compiled into each of its callers."""
    return _step(function, forceinline=True)


def compiled(function: Function) -> Function:
    """A larger step, which stays a call."""
    return _step(function, forceinline=False)


def _step(function: Function, forceinline: bool) -> Function:
    vars(function)["forceinline"] = forceinline
    register_jitable(no_cfunc_wrapper=True, forceinline=forceinline, **OPTIONS)(function)
    return function


def serial(kernel: Function) -> Function:
    """Mark a kernel that takes all of a run's items in one call."""
    vars(kernel)["serial"] = True
    return kernel


def address_of(kernel: FunctionType) -> int:
    if kernel not in _addresses:
        load_kernels([kernel])
    return _addresses[kernel]


def load_kernels(kernels: Iterable[FunctionType]) -> None:
    """Give each an address. Those that are not in the cache compile sooner together than apart."""
    wanted = [kernel for kernel in dict.fromkeys(kernels) if kernel not in _addresses]
    if wanted:
        with _loading:
            if missing := [kernel for kernel in wanted if not _load_cached(kernel)]:
                _compile(missing)


def _load_cached(kernel: FunctionType) -> bool:
    try:
        if kernel not in _addresses and (code := read_kernel(name := name_of(kernel))):
            _addresses[kernel] = load_object(code, name)
    except Exception:
        logger.debug("%s was not loaded from the cache.", kernel.__name__, exc_info=True)
    return kernel in _addresses


def _compile(kernels: list[FunctionType]) -> None:
    """While Python translates one kernel, LLVM makes code of the last on a second core."""
    _announce()
    watch = COMPILE_WATCHER.get() or (lambda done, total: None)
    builds: dict[FunctionType, Future[int]] = {}
    with _interpreter_tuned(), closing(ThreadPool(most=1)) as thread_pool:
        # Those that take the most structs tend to be the largest, and should not be left to last.
        for kernel in sorted(kernels, key=lambda each: -each.__code__.co_argcount):
            watch(sum(build.done() for build in builds.values()), len(kernels))
            builds[kernel] = thread_pool.submit(_build, kernel, _translate(kernel))
        for kernel, build in builds.items():
            try:
                _addresses[kernel] = build.result()
            except Exception:
                logger.debug("%s is left to Numba, uncached.", kernel.__name__, exc_info=True)
                _addresses[kernel] = _by_numba(kernel).address
            watch(sum(build.done() for build in builds.values()), len(kernels))


@contextmanager
def _interpreter_tuned() -> Iterator[None]:
    """LLVM's thread needs the GIL between its many calls, and most of Numba's objects stay."""
    interval, collecting = sys.getswitchinterval(), gc.isenabled()
    sys.setswitchinterval(SWITCH_SECONDS)
    gc.disable()
    try:
        yield
    finally:
        sys.setswitchinterval(interval)
        if collecting:
            gc.enable()


@cache
def _announce() -> None:
    logger.info("Compiling for this CPU; later runs reuse the result.")


def _translate(kernel: FunctionType) -> Assembly:
    try:
        from gpuga.cpu.runtime.front_end import translate

        return translate(kernel, _arguments(kernel))
    except Exception:  # another release of Numba, or a mistake that Numba will now explain
        logger.debug("%s takes Numba's slower way.", kernel.__name__, exc_info=True)
    function = _by_numba(kernel)
    return Assembly((function.inspect_llvm(),), function.native_name)


def _build(kernel: FunctionType, assembly: Assembly) -> int:
    name = name_of(kernel)
    code = make_object(assembly, name)
    keep_kernel(name, code)
    return load_object(code, name)


@cache  # which also keeps its code alive
def _by_numba(kernel: FunctionType) -> Any:
    return numba.cfunc(numba.void(*_arguments(kernel)), **OPTIONS)(kernel)


def _arguments(kernel: FunctionType) -> tuple[StructPointer, ...]:
    hints = get_type_hints(kernel)
    return tuple(StructPointer(kind) for name, kind in hints.items() if name != "return")
