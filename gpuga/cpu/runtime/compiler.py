"""Compile CPU kernels to C-callable functions on first use, and cache them on disk.

The kernels' modules use the decorators `inline`, `compiled` and `serial`. `CpuDevice` and
`programs` call `load_kernels` and `address_of`. If the fast path through `front_end` and `back_end`
fails, the kernel is compiled with Numba's public `cfunc` instead, with a warning.
"""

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

from gpuga.cpu.runtime.back_end import KernelIR, load_object, make_object
from gpuga.cpu.runtime.compile_watcher import COMPILE_WATCHER
from gpuga.cpu.runtime.kernel_cache import read_kernel, symbol_name, write_kernel
from gpuga.cpu.runtime.numba_internals import warn_of_fallback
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
    """Mark a small helper function of the kernels, to be inlined into every caller."""
    return _device_function(function, forceinline=True)


def compiled(function: Function) -> Function:
    """Mark a larger helper function of the kernels, to be compiled without inlining."""
    return _device_function(function, forceinline=False)


def _device_function(function: Function, forceinline: bool) -> Function:
    vars(function)["forceinline"] = forceinline
    register_jitable(no_cfunc_wrapper=True, forceinline=forceinline, **OPTIONS)(function)
    return function


def serial(kernel: Function) -> Function:
    """Mark a kernel whose items must not be split among threads: one call gets them all."""
    vars(kernel)["serial"] = True
    return kernel


def address_of(kernel: FunctionType) -> int:
    """Return the address of a kernel's machine code, compiling the kernel if necessary."""
    if kernel not in _addresses:
        load_kernels([kernel])
    return _addresses[kernel]


def load_kernels(kernels: Iterable[FunctionType]) -> None:
    """Load kernels from the disk cache, and compile those that are missing.

    Pass all kernels in one call where possible, because their compilation is pipelined.
    """
    wanted = [kernel for kernel in dict.fromkeys(kernels) if kernel not in _addresses]
    if wanted:
        with _loading:
            if missing := [kernel for kernel in wanted if not _load_cached(kernel)]:
                _compile(missing)


def _load_cached(kernel: FunctionType) -> bool:
    try:
        if kernel not in _addresses and (code := read_kernel(name := symbol_name(kernel))):
            _addresses[kernel] = load_object(code, name)
    except Exception:
        logger.debug("%s was not loaded from the cache.", kernel.__name__, exc_info=True)
    return kernel in _addresses


def _compile(kernels: list[FunctionType]) -> None:
    """Compile in a pipeline: Numba lowers one kernel while LLVM optimises the previous one."""
    _announce()
    watch = COMPILE_WATCHER.get() or (lambda done, total: None)
    builds: dict[FunctionType, Future[int]] = {}
    with _tuned_interpreter(), closing(ThreadPool(most=1)) as thread_pool:
        # Start with the largest kernels, which tend to be those with the most arguments.
        for kernel in sorted(kernels, key=lambda each: -each.__code__.co_argcount):
            watch(sum(build.done() for build in builds.values()), len(kernels))
            builds[kernel] = thread_pool.submit(_build, kernel, _translate(kernel))
        for kernel, build in builds.items():
            try:
                _addresses[kernel] = build.result()
            except Exception:
                logger.debug("Compiling %s with Numba, uncached.", kernel.__name__, exc_info=True)
                _addresses[kernel] = _numba_cfunc(kernel).address
                warn_of_fallback("kernels are not cached, and every process compiles them again")
            watch(sum(build.done() for build in builds.values()), len(kernels))


@contextmanager
def _tuned_interpreter() -> Iterator[None]:
    """Shorten the GIL's switch interval and pause the garbage collector while compiling.

    The LLVM thread must reacquire the GIL after each of its many short calls. Most objects that
    Numba allocates stay alive, so collections would only cost time.
    """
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


def _translate(kernel: FunctionType) -> KernelIR:
    try:
        from gpuga.cpu.runtime.front_end import translate

        return translate(kernel, _argument_types(kernel))
    except Exception:  # Numba's internals changed, or the kernel has a bug that cfunc will report
        logger.debug("Lowering %s with Numba's cfunc.", kernel.__name__, exc_info=True)
    function = _numba_cfunc(kernel)
    warn_of_fallback("compiling takes longer")
    return KernelIR((function.inspect_llvm(),), function.native_name)


def _build(kernel: FunctionType, kernel_ir: KernelIR) -> int:
    name = symbol_name(kernel)
    code = make_object(kernel_ir, name)
    write_kernel(name, code)
    return load_object(code, name)


@cache  # the machine code lives only as long as the cfunc object
def _numba_cfunc(kernel: FunctionType) -> Any:
    return numba.cfunc(numba.void(*_argument_types(kernel)), **OPTIONS)(kernel)


def _argument_types(kernel: FunctionType) -> tuple[StructPointer, ...]:
    hints = get_type_hints(kernel)
    return tuple(StructPointer(kind) for name, kind in hints.items() if name != "return")
