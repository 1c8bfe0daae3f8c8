"""The CPU as a device: NumPy arrays and a few threads of its own.

Numba's thread layers are unsafe under fork or under calls from two threads, so none is used.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuga.allowance import free_memory, usable_cores
from gpuga.cpu.runtime.compiler import INTERPRETED, load_stages
from gpuga.cpu.runtime.crew import Crew
from gpuga.cpu.runtime.programs import REPLAYS, InterpretedProgram, ThreadedProgram, find_stage
from gpuga.state.plan import Launch, Program
from gpuga.state.population import Runs


class CpuDevice:
    name = "cpu"
    stamina = 2**17

    def __init__(self, threads: int | None = None) -> None:
        self.width = threads or usable_cores()
        self._pool = Crew()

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
            load_stages([*REPLAYS, *map(find_stage, launches)])

    def prepare(self, launches: Sequence[Launch], runs: Runs, genes: int) -> Program:
        if INTERPRETED:
            return InterpretedProgram(launches, runs)
        return ThreadedProgram(launches, runs, genes, self.width, self._pool)

    def close(self) -> None:
        self._pool.close()
