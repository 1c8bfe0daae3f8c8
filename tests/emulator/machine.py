"""The state of the emulated machine: its GPUs, handles, memory and streams."""

import ctypes
import fcntl
import itertools
import mmap
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import Any, TypeVar

from .loader import Span, round_up
from .profile import KernelProfile
from .settings import Settings
from .steps import LaunchSteps

Work = Callable[[], object]
T = TypeVar("T")

FILL_BYTE = 0xCD
GUARD_SIZE = 16 * mmap.PAGESIZE
LIBC = ctypes.CDLL(None)


class Status(IntEnum):
    """The runtime and the driver give these errors the same numbers."""

    InvalidValue = 1
    MemoryAllocation = 2
    DevicesUnavailable = 46
    NoDevice = 100
    InvalidDevice = 101
    InvalidResourceHandle = 400
    IllegalState = 401
    SymbolNotFound = 500
    NotReady = 600
    IllegalAddress = 700
    LaunchFailure = 719
    NotSupported = 801
    StreamCaptureUnsupported = 900
    StreamCaptureInvalidated = 901
    Unknown = 999


class RefusedError(Exception):
    """A call that a GPU would fail."""

    def __init__(self, status: Status, reason: str) -> None:
        super().__init__(reason)
        self.status = status


@dataclass
class Counts:
    """What the host asked of the GPU. What a graph holds counts each time it is launched."""

    launches: list[str] = field(default_factory=list)  # Kernel names, in order.
    graph_launches: int = 0
    copies: int = 0
    memsets: int = 0
    allocations: int = 0  # From the GPU, or again from one of CuPy's pools.
    synchronisations: int = 0


class Block:
    """Uninitialised memory between two guard regions, so that a long overrun always faults."""

    def __init__(self, size: int, gpu: int | None) -> None:
        self.size, self.gpu = size, gpu  # Pinned host memory is on no GPU.
        usable = round_up(size, mmap.PAGESIZE)
        self.mapping = mmap.mmap(-1, usable + 2 * GUARD_SIZE, flags=mmap.MAP_PRIVATE)
        start = ctypes.addressof(ctypes.c_char.from_buffer(self.mapping)) + GUARD_SIZE
        for guard in (start - GUARD_SIZE, start + usable):
            LIBC.mprotect(ctypes.c_void_p(guard), ctypes.c_size_t(GUARD_SIZE), 0)
        ctypes.memset(start, FILL_BYTE, usable)
        self.address = start + usable - round_up(size, 256)
        # Address to size, once a pool has taken the block to carve arrays from.
        self.arrays: dict[int, int] | None = None

    def holds(self, address: int) -> bool:
        return self.address <= address < self.address + self.size

    def spans_in_use(self) -> list[Span]:
        return [(self.address, self.size)] if self.arrays is None else list(self.arrays.items())


@dataclass(eq=False)
class Stream:
    """A queue that runs only when the host synchronises, which exposes missing synchronisations."""

    gpu: int
    queue: deque[tuple[Work, object]] = field(default_factory=deque)
    # While capturing: what to call, with a stream, at each launch of the graph.
    captured: list[Callable[["Stream"], None]] | None = None
    capturing_thread: int = 0
    capture_broken_by: str = ""

    def enqueue(self, work: Work, *blocks: Block | None) -> None:
        """The blocks stay mapped until the work is done, even if the host frees them."""
        self.queue.append((work, blocks))

    def submit(self, enqueue: Callable[["Stream"], None]) -> None:
        if self.captured is None:
            enqueue(self)
        else:
            self.captured.append(enqueue)

    def finish(self, enough: Callable[[], bool] = lambda: False) -> None:
        try:
            while self.queue and not enough():
                work, _blocks = self.queue.popleft()
                work()
        except Exception:
            # What follows a fault would only fault again, and bury the cause.
            self.queue.clear()
            raise


class Machine:
    def __init__(self) -> None:
        self.settings = Settings.from_environment()
        self.lock = threading.RLock()
        self.this_thread = threading.local()
        self.blocks: dict[int, Block] = {}
        self.handles: dict[int, Any] = {}
        self.new_handles = itertools.count(0x1000)
        self.default_streams: dict[int, Stream] = {}
        self.streams: list[Stream] = []
        self.counters: list[Counts] = []
        self.profiles: dict[str, KernelProfile] | None = None
        self.steps: list[LaunchSteps] | None = None
        self.step_unit = "blocks"
        self.launches_since_seeding = 0
        self.contexts: set[int] = set()  # The machine's GPUs on which this process has a context.
        self.exclusive_locks: dict[Path, int] = {}  # File descriptors, held until the process ends.

    @property
    def visible_gpus(self) -> list[int]:
        gpus = range(self.settings.gpus)
        if (listed := os.environ.get("CUDA_VISIBLE_DEVICES")) is None:
            return list(gpus)
        # As in CUDA, the list ends at its first bad entry.
        names = (name.strip() for name in listed.split(","))
        valid = itertools.takewhile(lambda name: name.isdigit() and int(name) in gpus, names)
        return [int(name) for name in valid]

    @property
    def gpu(self) -> int:
        """The calling thread's current device."""
        return getattr(self.this_thread, "gpu", 0)

    def require_gpu(self, gpu: int) -> None:
        if not 0 <= gpu < len(self.visible_gpus):
            raise RefusedError(Status.InvalidDevice, f"invalid device ordinal {gpu}")

    @property
    def has_current_context(self) -> bool:
        return getattr(self.this_thread, "has_context", False)

    def use_context(self, gpu: int) -> None:
        """Make a GPU current in this thread, creating the process's context on it if need be."""
        self.require_gpu(gpu)
        if not getattr(self.this_thread, "is_unobserved", False):
            number = self.visible_gpus[gpu]
            if number in self.settings.full_gpus:
                raise RefusedError(Status.MemoryAllocation, "out of memory")
            if number in self.settings.busy_gpus or not self.lock_exclusively(number):
                reason = "CUDA-capable device(s) is/are busy or unavailable"
                raise RefusedError(Status.DevicesUnavailable, reason)
            self.contexts.add(number)
            self.this_thread.has_context = True
        self.this_thread.gpu = gpu

    def lock_exclusively(self, number: int) -> bool:
        """Return False if the GPUs are in exclusive mode and another process has this one."""
        if not self.settings.exclusive_locks:
            return True
        path = Path(self.settings.exclusive_locks, f"gpu{number}.lock")
        if path not in self.exclusive_locks:
            self.exclusive_locks[path] = os.open(path, os.O_CREAT | os.O_RDWR)
        try:
            fcntl.flock(self.exclusive_locks[path], fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def reset_thread(self) -> None:
        """Return the calling thread to its initial state: GPU 0, and no current context."""
        self.this_thread.gpu, self.this_thread.has_context = 0, False

    @contextmanager
    def unobserved(self) -> Iterator[None]:
        """Keep the emulator's own calls to CuPy from creating contexts."""
        before = getattr(self.this_thread, "is_unobserved", False)
        self.this_thread.is_unobserved = True
        try:
            yield
        finally:
            self.this_thread.is_unobserved = before

    def count(self, name: str) -> None:
        for counts in self.counters:
            setattr(counts, name, getattr(counts, name) + 1)

    def next_schedule(self) -> int:
        """Return the scheduler's seed for the next launch, derived from `Settings.seed`."""
        self.launches_since_seeding += 1
        return self.settings.seed and (self.settings.seed << 32) + self.launches_since_seeding

    def register(self, thing: object) -> int:
        handle = next(self.new_handles)
        self.handles[handle] = thing
        return handle

    def find(self, handle: int, kind: type[T]) -> T:
        if not isinstance(thing := self.handles.get(handle), kind):
            raise RefusedError(Status.InvalidResourceHandle, f"no such {kind.__name__.lower()}")
        return thing

    def stream(self, handle: int) -> Stream:
        # 0, 1 and 2 are CUDA's names for a default stream.
        if handle > 2:
            return self.find(handle, Stream)
        if self.gpu not in self.default_streams:
            self.default_streams[self.gpu] = Stream(self.gpu)
            self.streams.append(self.default_streams[self.gpu])
        return self.default_streams[self.gpu]

    def finish(self, gpu: int | None = None) -> None:
        """Run all that waits on one GPU, or on every GPU."""
        for stream in list(self.streams):
            if gpu in (None, stream.gpu):
                stream.finish()

    def invalidate_capture(self, action: str, stream: Stream | None = None) -> bool:
        """Invalidate this stream's capture, or else this thread's. Return whether there was one."""
        thread = threading.get_ident()
        own = [stream for stream in self.streams if stream.capturing_thread == thread]
        for candidate in [stream] if stream else own:
            if candidate.captured is not None:
                candidate.capture_broken_by = action
                return True
        return False

    def forbid_during_capture(self, action: str, stream: Stream | None = None) -> None:
        if self.invalidate_capture(action, stream):
            raise RefusedError(Status.StreamCaptureUnsupported, f"{action} during capture")

    def abandon_captures(self) -> None:
        """End any capture that a failed test left open, since it would fail every later test."""
        for stream in self.streams:
            stream.captured = None

    def blocks_on(self, gpu: int) -> list[Block]:
        return [block for block in list(self.blocks.values()) if block.gpu == gpu]

    def block_at(self, address: int) -> Block | None:
        return next((block for block in list(self.blocks.values()) if block.holds(address)), None)

    def free_memory(self) -> int:
        used = sum(block.size for block in self.blocks_on(self.gpu))
        return max(self.settings.memory - used, 0)


machine = Machine()
