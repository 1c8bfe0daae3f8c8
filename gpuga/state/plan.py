"""Kernel launches, and the interface of the devices that run them.

A plan is a list of launches. gpuga.schemes builds plans, and the CPU and CUDA devices run them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuga.state.population import Runs
from gpuga.state.struct import Struct, fields_of, pack

KeepGoing = Callable[[], bool]
# Indices into Launch.pause_flags.
RESUMING, PAUSED = range(2)
MIN_WORK_QUANTUM = 2**12  # the quantum on a GPU, where a single warp is slow


@dataclass(frozen=True)
class Workspace:
    """A request for scratch arrays, which the device provides to each thread, warp or team."""

    kind: type[Struct]  # the struct that the kernel receives
    lengths: dict[str, int]  # the number of elements of each field
    # True if the kernels need some arrays to start as zeros, and restore the zeros after use.
    stays_zeroed: bool = False

    def offsets(self) -> list[int]:
        """Return each array's byte offset, aligned to 16, followed by the total size."""
        offsets = [0]
        for each in fields_of(self.kind):
            size = self.lengths[each.name] * each.dtype.itemsize
            offsets.append(offsets[-1] + -(-size // 16) * 16)
        return offsets


def row_addresses(rows: Any) -> NDArray[np.int64]:
    """Return the address of each row of a contiguous array on either device."""
    start = rows.ctypes.data if isinstance(rows, np.ndarray) else rows.data.ptr
    addresses: NDArray[np.int64] = start + np.arange(len(rows)) * (rows.nbytes // len(rows))
    return addresses


@dataclass(frozen=True, eq=False)
class PerRun:
    """A struct argument whose value differs between runs."""

    kind: type[Struct]
    # For each field, one row per run or a single row that all runs share. Scalar fields are held on
    # the host, and array fields on the device.
    fields: dict[str, Any]
    words: Any  # [run, field]: the packed structs that kernels read

    def publish(self, device: "Device") -> None:
        """Pack `fields` into `words` on the device. Call this after changing a scalar field."""
        words = self._addresses.copy()
        for column, each in enumerate(fields_of(self.kind)):
            if not each.is_array:
                words[:, column] = self.fields[each.name]
        device.store(self.words, words)

    @cached_property
    def _addresses(self) -> NDArray[np.int64]:
        """`words` with only the array fields filled in, which never change."""
        pack(self.of_run(0), lambda _: 0)  # only to check the fields' types
        words = np.zeros(self.words.shape, np.int64)
        for column, each in enumerate(fields_of(self.kind)):
            if each.is_array:
                words[:, column] = row_addresses(self.fields[each.name])
        return words

    def of_run(self, run: int) -> Struct:
        """Return one run's struct."""
        return self.kind(**{name: rows[run % len(rows)] for name, rows in self.fields.items()})


Argument = Struct | Workspace | PerRun


def kind_of(argument: Argument) -> type[Struct]:
    """Return the struct class that a kernel receives for this argument."""
    return type(argument) if isinstance(argument, Struct) else argument.kind


@dataclass(frozen=True)
class Launch:
    """One call of a kernel, over the same items of every run."""

    kernel: str  # `folder.file.function`, under both gpuga/cpu/ and kernels/
    items: range  # slots, draws or cities, depending on the kernel
    arguments: tuple[Argument, ...]
    # True if the launch can be slow and is safe to run in slices or to abandon part-way.
    divisible: bool = False
    # Two flags on the device, if the kernel can pause. A kernel with unfinished work sets flag
    # PAUSED, and is then launched again with flag RESUMING set.
    pause_flags: Any = None
    # If the kernel calls a user's compiled function: `link(kernel, compute capability)` returns the
    # GPU's machine code of the two together.
    link: Callable[[str, int], bytes] | None = None
    # Where a device may keep what it has prepared, including workspaces. Copies made by `replace`
    # share it, and so must not run at the same time.
    cache: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)
    # Items come in groups of this size that share their set-up, such as the children of one pair.
    group_size: int = 1

    @property
    def module(self) -> str:
        return self.kernel.rpartition(".")[0]

    @property
    def function(self) -> str:
        return self.kernel.rpartition(".")[2]


def launch(
    kernel: str,
    items: int | range,
    *arguments: Argument,
    divisible: bool = False,
    group_size: int = 1,
) -> Launch:
    """Return a Launch. An integer `items` means `range(items)`."""
    items = range(items) if isinstance(items, int) else items
    return Launch(kernel, items, arguments, divisible, group_size=group_size)


class Program(Protocol):
    """A plan that a device has prepared for repeated execution."""

    def run(self, times: int = 1) -> None:
        """Run the plan `times` times, skipping stopped runs, and wait until it finishes."""


class Device(Protocol):
    """The memory and execution interface that CpuDevice and CudaDevice implement."""

    name: str
    width: int  # how many tours the device processes in parallel
    work_quantum: int  # units of local search work that take some tens of milliseconds
    # The time of one call of each of the job's compiled functions on a CPU core, if it is known.
    call_seconds: float | None

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> Any: ...

    def upload(self, array: NDArray[Any]) -> Any:
        """Return the array on the device. On the CPU that may be the array itself."""

    def download(self, array: Any) -> NDArray[Any]: ...

    def store(self, target: Any, source: NDArray[Any]) -> None:
        """Copy a host array into an existing device array."""

    def clear(self, array: Any) -> None:
        """Fill a device array with zeros."""

    def free_bytes(self) -> int: ...

    def load(self, launches: Sequence[Launch]) -> None:
        """Compile the kernels now, so that compilation is not counted as search time."""

    def prepare(self, launches: Sequence[Launch], runs: Runs, cost: int) -> Program:
        """Bind a plan to its runs.

        `cost` estimates one pass of one run in cost units, from which the device decides how far to
        parallelise.
        """

    def share(self, searches: int) -> "Device":
        """Return a new device on the same hardware, for one of several simultaneous searches."""

    def close(self) -> None: ...
