"""Patches to CuPy's internals that the emulator needs: its compiler, memory pools and caches."""

import json
import sys
from dataclasses import replace
from functools import cache
from typing import Any

from .build import BuildError
from .loader import load_module
from .machine import machine

MAX_GPUS = 16


def adapt_cupy() -> None:
    if hasattr(machine.this_thread, "pool_watcher") or "cupy.cuda.memory_hook" not in sys.modules:
        return
    from cupy.cuda import compiler

    compiler._compile_using_nvrtc_no_warning = compile_for_emulator
    compiler._set_kernel_cache_backend(NoCache())
    # CuPy keeps its hooks by thread.
    machine.this_thread.pool_watcher = pool_watcher_class()()
    machine.this_thread.pool_watcher.__enter__()
    with machine.unobserved():
        size_per_gpu_tables()


def size_per_gpu_tables() -> None:
    """Make CuPy size its per-GPU tables for MAX_GPUS now, since a later test may add GPUs."""
    import cupy

    settings, machine.settings = machine.settings, replace(machine.settings, gpus=MAX_GPUS)
    try:
        cupy.cuda.get_current_stream().use()
        cupy.get_default_memory_pool().used_bytes()
        cupy.cuda.Module().load(json.dumps(["", []]).encode())
    finally:
        machine.settings = settings


def reset_availability_cache() -> None:
    """Clear the cached answer of cupy.cuda.is_available()."""
    if "cupy.cuda" in sys.modules:
        sys.modules["cupy.cuda"]._available = None


def compile_for_emulator(source: str, options: tuple[str, ...], *_: Any) -> tuple[bytes, None]:
    """Stand in for NVRTC, which has tests of its own. The "binary" is the source itself."""
    from cupy.cuda.compiler import CompileException

    definitions = tuple(option for option in options if option.startswith(("-D", "-U", "-I")))
    try:
        load_module(source, definitions, machine.settings.mode)
    except BuildError as error:
        raise CompileException(str(error), source, "module.cu", options) from None
    return json.dumps([source, definitions]).encode(), None


class NoCache:
    """Keeps our binaries out of CuPy's disk cache, where a real GPU would find them."""

    def load(self, name: str) -> None:
        return None

    def save(self, name: str, binary: bytes, source: str) -> None:
        return None


@cache
def pool_watcher_class() -> type:
    from cupy.cuda.memory_hook import MemoryHook

    class PoolWatcher(MemoryHook):
        """A pool rounds sizes up and reuses blocks, so cudaMalloc never learns where arrays end."""

        name = "emulator"

        def malloc_preprocess(self, **_: int) -> None:
            self.from_gpu = False

        def alloc_preprocess(self, **_: int) -> None:
            self.from_gpu = True

        def malloc_postprocess(self, size: int, mem_ptr: int, **_: int) -> None:
            if block := machine.block_at(mem_ptr):
                block.arrays = {**(block.arrays or {}), mem_ptr: size}
                if not self.from_gpu:
                    machine.count("allocations")
                    # A GPU allows it, but the graph would then hold memory that may be reused.
                    machine.invalidate_capture("an allocation")

        def free_preprocess(self, mem_ptr: int, **_: int) -> None:
            if (block := machine.block_at(mem_ptr)) and block.arrays:
                block.arrays.pop(mem_ptr, None)

    return PoolWatcher
