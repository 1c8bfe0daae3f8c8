"""`CpuDevice`, which implements the `Device` protocol with NumPy arrays and a thread pool.

`devices.choose` opens it, and the engine runs its plans on it. Numba's threading layers are not
used, because they are unsafe after a fork or when called from two threads.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuga.cpu.runtime.compiler import INTERPRETED, load_kernels
from gpuga.cpu.runtime.programs import REPLAYS, InterpretedProgram, find_kernel, threaded_program
from gpuga.cpu.runtime.thread_pool import ThreadPool
from gpuga.resources import free_memory, usable_cores
from gpuga.state.plan import Launch, Program
from gpuga.state.population import Runs


class CpuDevice:
    name = "cpu"
    work_quantum = 2**17
    call_seconds: float | None = None

    def __init__(self, threads: int | None = None) -> None:
        self.width = threads or usable_cores()
        self._pool = ThreadPool()

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        return np.zeros(shape, dtype)

    def upload(self, array: NDArray[Any]) -> NDArray[Any]:
        return np.ascontiguousarray(array)

    def download(self, array: NDArray[Any]) -> NDArray[Any]:
        return array.copy()

    def store(self, target: NDArray[Any], source: NDArray[Any]) -> None:
        target[...] = source

    def clear(self, array: NDArray[Any]) -> None:
        array.fill(0)

    def free_bytes(self) -> int:
        return free_memory()

    def load(self, launches: Sequence[Launch]) -> None:
        if not INTERPRETED:
            load_kernels([*REPLAYS, *map(find_kernel, launches)])

    def prepare(self, launches: Sequence[Launch], runs: Runs, cost: int) -> Program:
        if INTERPRETED:
            return InterpretedProgram(launches, runs)
        return threaded_program(launches, runs, cost, self.width, self._pool)

    def share(self, searches: int) -> "CpuDevice":
        return CpuDevice(max(1, self.width // searches))

    def close(self) -> None:
        self._pool.close()
