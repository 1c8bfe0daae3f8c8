"""Compile CUDA kernels and bind them to their arguments, for `device.GraphProgram`.

CuPy does not check a kernel's arguments, so `bind` checks them against the kernel's source.
"""

import atexit
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from gpuga.cuda.gpus import Gpu, import_cupy, keep_kernels_in_memory
from gpuga.cuda.shapes import LaunchShape
from gpuga.cuda.sources import OPTIONS, declared_fields, module_source, signatures
from gpuga.state.plan import Argument, Launch, PerRun, Workspace, kind_of
from gpuga.state.struct import I64, U8, U32, Struct, fields_of, pack


class CudaWork(Struct):
    """Every CUDA kernel's first argument: `struct Work` in kernels/runtime/work.cuh."""

    seeds: I64
    generations: I64
    status: I64
    first: int
    last: int
    span: int
    partials: I64
    arrivals: U32
    scratch: U8
    scratch_stride: int


@cache
def _module(name: str) -> Any:
    return import_cupy().RawModule(code=module_source(name), options=OPTIONS)


def load_kernel(module: str, kernel: str) -> Any:
    """Return a kernel for the current GPU. CuPy compiles and loads a module once per GPU."""
    try:
        return _module(module).get_function(kernel)
    except OSError:  # the cache is full or read-only (CuPy itself replaces damaged entries)
        keep_kernels_in_memory()
        return _module(module).get_function(kernel)


def kernel_of(launch: Launch, name: str, gpu: Gpu) -> Any:
    """Return one of a launch's kernels for the current GPU, which is `gpu`."""
    if launch.link:
        return _linked_module(launch.link(name, gpu.capability), gpu.ordinal).get_function(name)
    return load_kernel(launch.module, name)


@cache
def _linked_module(cubin: bytes, ordinal: int) -> Any:
    module = import_cupy().cuda.Module()
    module.load(cubin)
    return module


atexit.register(_linked_module.cache_clear)  # unloading fails once Python is shutting down


def bind(
    launch: Launch, shape: LaunchShape, gpu: Gpu, runs: int, work: CudaWork
) -> Callable[[], None]:
    """Check the arguments, and return a function that launches the kernel on the current stream."""
    arguments = launch.arguments
    kinds: list[type] = list(map(kind_of, arguments))
    wanted = signatures(shape.module)[shape.kernel].structs
    given = tuple(
        f"PerRun<{kind.__name__}>" if isinstance(each, PerRun) else kind.__name__
        for each, kind in zip(arguments, kinds, strict=True)
    )
    if given != wanted:
        raise TypeError(f"{shape.kernel} takes {wanted}, not {given}")
    for name, kind in [("Work", CudaWork), *((kind.__name__, kind) for kind in kinds)]:
        if fields_of(kind) != declared_fields(shape.module, name):
            raise TypeError(f"the struct {name} differs between Python and CUDA")
    packed = tuple(_by_value(each) for each in (work, *arguments))
    kernel = kernel_of(launch, shape.kernel, gpu)
    return partial(
        kernel, (shape.blocks, runs), (shape.threads,), packed, shared_mem=shape.shared_bytes
    )


def _by_value(argument: Argument) -> Any:
    if isinstance(argument, Workspace):
        words = np.array(argument.offsets()[:-1], np.int64)
    elif isinstance(argument, PerRun):
        words = np.array([_address(argument.words)], np.int64)
    else:
        words = pack(argument, _address)
    # CuPy passes a NumPy array of one element by value, whatever its dtype.
    return words.view([("words", np.int64, (len(words),))])


def _address(array: Any) -> int:
    if not isinstance(array, import_cupy().ndarray):
        raise TypeError("a kernel was given an array in host memory")
    return int(array.data.ptr) if array.size else 0
