"""A plan is a list of launches. The search writes it once, and either device runs it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import DTypeLike, NDArray

from gpuga.state.population import Runs
from gpuga.state.struct import Struct, fields_of


@dataclass(frozen=True)
class Workspace:
    """Scratch arrays, one set for each thread or warp: the length of each field of `kind`."""

    kind: type[Struct]
    lengths: dict[str, int]

    def offsets(self) -> list[int]:
        """Where each array starts in a worker's bytes, and last, where they all end."""
        offsets = [0]
        for field in fields_of(self.kind):
            size = self.lengths[field.name] * field.dtype.itemsize
            offsets.append(offsets[-1] + -(-size // 16) * 16)
        return offsets


@dataclass(frozen=True)
class Launch:
    """`stage` is `folder.file.function`, in cpu/ and in kernels/. It does `items` of each run."""

    stage: str
    items: range
    arguments: tuple[Struct | Workspace, ...]
    # It can be slow and leaves the members alone, so it may run in slices and be given up.
    divisible: bool = False

    @property
    def module(self) -> str:
        return self.stage.rpartition(".")[0]

    @property
    def function(self) -> str:
        return self.stage.rpartition(".")[2]


def launch(
    stage: str, items: int | range, *arguments: Struct | Workspace, divisible: bool = False
) -> Launch:
    return Launch(stage, range(items) if isinstance(items, int) else items, arguments, divisible)


class Program(Protocol):
    def run(self, times: int = 1) -> None:
        """Go through the launches so many times, skipping stopped runs, and wait for the end."""


class Device(Protocol):
    name: str
    width: int  # how many tours it works on at once

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> Any: ...

    def upload(self, array: NDArray[Any]) -> Any:
        """Return the array on the device. On the CPU that may be the array itself."""

    def download(self, array: Any) -> NDArray[Any]: ...

    def store(self, target: Any, source: NDArray[Any]) -> None: ...

    def clear(self, array: Any) -> None: ...

    def free_bytes(self) -> int: ...

    def load(self, launches: Sequence[Launch]) -> None:
        """Compile the stages now, so that no clock counts it later."""

    def prepare(self, launches: Sequence[Launch], runs: Runs, genes: int) -> Program:
        """`genes` is the rough work of one pass for one run, to judge how widely to spread it."""

    def close(self) -> None: ...
