"""A plan is a list of launches. The search writes it once, and either device runs it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuga.state.population import Runs
from gpuga.state.struct import Struct, fields_of, pack

KeepGoing = Callable[[], bool]
# Launch.turn
RESUMING, PAUSED = range(2)
MIN_WORK_QUANTUM = 2**12  # a GPU's, whose warps are many and slow


@dataclass(frozen=True)
class Workspace:
    """Scratch arrays, one set for each thread or warp: the length of each field of `kind`."""

    kind: type[Struct]
    lengths: dict[str, int]
    # Its kernels count on zeros in some of the arrays, and put back those that they change.
    kept_clean: bool = False

    def offsets(self) -> list[int]:
        """Where each array starts in a worker's bytes, and last, where they all end."""
        offsets = [0]
        for field in fields_of(self.kind):
            size = self.lengths[field.name] * field.dtype.itemsize
            offsets.append(offsets[-1] + -(-size // 16) * 16)
        return offsets


@dataclass(frozen=True, eq=False)
class PerRun:
    """A struct that each run has its own copy of.

    Each field has a row for each run, or one for them all: a number on the host, or an array on the
    device. `words` is what kernels read, and `publish` brings it up to date.
    """

    kind: type[Struct]
    fields: dict[str, Any]
    words: Any  # [run, field]

    def publish(self, device: "Device") -> None:
        pack(self.of_run(0), lambda _: 0)  # which checks the types
        words = np.empty(self.words.shape, np.int64)
        for column, field in zip(words.T, fields_of(self.kind), strict=True):
            rows = self.fields[field.name]
            if field.is_array:
                start = rows.ctypes.data if isinstance(rows, np.ndarray) else rows.data.ptr
                rows = start + np.arange(len(rows)) * (rows.nbytes // len(rows))
            column[:] = rows
        device.store(self.words, words)

    def of_run(self, run: int) -> Struct:
        return self.kind(**{name: rows[run % len(rows)] for name, rows in self.fields.items()})


Argument = Struct | Workspace | PerRun


def kind_of(argument: Argument) -> type[Struct]:
    return type(argument) if isinstance(argument, Struct) else argument.kind


@dataclass(frozen=True)
class Launch:
    """`kernel` is `folder.file.function`, in cpu/ and in kernels/. It does `items` of each run."""

    kernel: str
    items: range
    arguments: tuple[Argument, ...]
    # It can be slow and leaves the members alone, so it may run in slices and be given up.
    divisible: bool = False
    # Two flags on the device, if it may pause. It sets PAUSED, and is run again with RESUMING set.
    pause_flags: Any = None

    @property
    def module(self) -> str:
        return self.kernel.rpartition(".")[0]

    @property
    def function(self) -> str:
        return self.kernel.rpartition(".")[2]


def launch(
    kernel: str, items: int | range, *arguments: Argument, divisible: bool = False
) -> Launch:
    return Launch(kernel, range(items) if isinstance(items, int) else items, arguments, divisible)


class Program(Protocol):
    def run(self, times: int = 1) -> None:
        """Go through the launches so many times, skipping stopped runs, and wait for the end."""


class Device(Protocol):
    name: str
    width: int  # how many tours it works on at once
    work_quantum: (
        int  # how many cities a tour's local search can look at in some tens of milliseconds
    )

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> Any: ...

    def upload(self, array: NDArray[Any]) -> Any:
        """Return the array on the device. On the CPU that may be the array itself."""

    def download(self, array: Any) -> NDArray[Any]: ...

    def store(self, target: Any, source: NDArray[Any]) -> None: ...

    def clear(self, array: Any) -> None: ...

    def free_bytes(self) -> int: ...

    def load(self, launches: Sequence[Launch]) -> None:
        """Compile the kernels now, so that no clock counts it later."""

    def prepare(self, launches: Sequence[Launch], runs: Runs, cost: int) -> Program:
        """`genes` is the rough work of one pass for one run, to judge how widely to spread it."""

    def close(self) -> None: ...
