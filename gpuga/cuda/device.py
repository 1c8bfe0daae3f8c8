"""`CudaDevice`, which implements the `Device` protocol with CuPy arrays on one stream.

`devices.choose` opens it, and the engine runs its plans on it as `GraphProgram`s (CUDA graphs).
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuga.cuda.gpus import CACHE_ADVICE, BusyGpuError, Gpu, import_cupy, using_gpu
from gpuga.cuda.launcher import CudaWork, bind, kernel_of
from gpuga.cuda.shapes import LaunchShape, shapes_of, workspace_of
from gpuga.cuda.sources import constant
from gpuga.errors import DeviceError
from gpuga.state.plan import MIN_WORK_QUANTUM, Launch, Program
from gpuga.state.population import Runs

# A program has two graphs: one of this many passes over its plan, and one of a single pass.
PASSES_PER_GRAPH = 16
MAX_RUNS = 65_535  # CUDA's limit on gridDim.y, which indexes the runs
# Memory withheld when sizing a batch, for code, graphs and a minimum of scratch memory.
RESERVED_BYTES = 2**29
# The share of free memory that one scratch buffer may take. A program can have two such buffers,
# and later programs need memory too.
SCRATCH_SHARE = 0.2
# CUDA's error codes for a GPU that works but cannot be used now.
BUSY_STATUSES = {
    2: "has no free memory",  # cudaErrorMemoryAllocation
    46: "is busy or unavailable",  # cudaErrorDevicesUnavailable
    216: "is in exclusive use",  # cudaErrorDeviceAlreadyInUse
}

ScratchLayout = tuple[int, ...]


class CudaDevice:
    work_quantum = MIN_WORK_QUANTUM
    call_seconds: float | None = None

    def __init__(self, gpu: Gpu, share_stream: bool = False) -> None:
        self.gpu, self.name = gpu, f"cuda:{gpu.index}"
        self.width = gpu.multiprocessors * gpu.threads_per_multiprocessor // constant("WARP")
        self.cupy = import_cupy()
        with self._translating_errors(), using_gpu(gpu.ordinal):
            # The caller's stream may be the default stream, which cannot be captured in a graph.
            # So `share_stream` is only for programs that run once.
            cuda = self.cupy.cuda
            self.stream = (
                cuda.get_current_stream() if share_stream else cuda.Stream(non_blocking=True)
            )

    @contextmanager
    def current(self) -> Iterator[None]:
        """Make this GPU and its stream current. One stream keeps copies and kernels in order."""
        with self._translating_errors(), using_gpu(self.gpu.ordinal), self.stream:
            yield

    def empty(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> Any:
        with self.current():
            return self.cupy.empty(shape, dtype)

    def zeros(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> Any:
        array = self.empty(shape, dtype)
        self.clear(array)
        return array

    def upload(self, array: NDArray[Any]) -> Any:
        target = self.empty(array.shape, array.dtype)
        self.store(target, array)
        return target

    def download(self, array: Any) -> NDArray[Any]:
        with self.current():
            copy: NDArray[Any] = array.get(stream=self.stream, blocking=True)
        return copy

    def store(self, target: Any, source: NDArray[Any]) -> None:
        source = np.ascontiguousarray(source, target.dtype)
        with self.current():
            target.set(source, stream=self.stream)
            self.stream.synchronize()  # `source` must outlive the copy

    def clear(self, array: Any) -> None:
        with self.current():
            array.data.memset_async(0, array.nbytes, self.stream)

    def free_bytes(self) -> int:
        """Return the memory that a batch may use: what is unused, less a reserve."""
        free = self.unused_bytes()
        return free - min(free // 4, RESERVED_BYTES)

    def unused_bytes(self) -> int:
        with self.current():
            free = self.cupy.cuda.runtime.memGetInfo()[0]
            return int(free + self.cupy.get_default_memory_pool().free_bytes())

    def load(self, launches: Sequence[Launch]) -> None:
        with self.current():
            for launch in launches:
                kernel_of(launch, launch.function, self.gpu)

    def prepare(self, launches: Sequence[Launch], runs: Runs, cost: int) -> Program:
        return GraphProgram(self, launches, runs)

    def share(self, searches: int) -> "CudaDevice":
        """Return a device with another stream, whose kernels can run beside this one's."""
        return CudaDevice(self.gpu)

    def close(self) -> None:
        """Free the memory that CuPy's pool caches for this stream: no other can reuse it."""
        with self.current():
            self.stream.synchronize()
            self.cupy.get_default_memory_pool().free_all_blocks(self.stream)

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        cuda = self.cupy.cuda
        failures = (
            cuda.runtime.CUDARuntimeError,
            cuda.driver.CUDADriverError,
            cuda.compiler.CompileException,
        )
        try:
            yield
        except OSError as error:
            raise DeviceError(f"CuPy cannot cache kernels ({error}): {CACHE_ADVICE}.") from error
        except failures as error:
            if cause := BUSY_STATUSES.get(getattr(error, "status", 0)):
                raise BusyGpuError(
                    f"{self.name} ({self.gpu.name}) {cause} (nvidia-smi shows what is using it)."
                ) from error
            raise DeviceError(
                f"{self.name} ({self.gpu.name}) failed: {error}. "
                "Run gpuga doctor to check the GPU, or use --device cpu."
            ) from error


class GraphProgram:
    """A plan whose kernels are bound to their arguments, and replayed as CUDA graphs."""

    def __init__(self, device: CudaDevice, launches: Sequence[Launch], runs: Runs) -> None:
        count = len(runs.seeds)
        if count > MAX_RUNS:
            raise DeviceError(f"a GPU takes at most {MAX_RUNS:,} runs at once, not {count:,}.")
        shaped, scratch = _shape_with_scratch(device, launches, count)
        tiles = max((shape.blocks for _, shape in shaped if not shape.workspaces), default=1)
        partials = device.empty(count * tiles * constant("PARTIAL_WORDS"), np.int64)
        arrivals = device.zeros(count, np.uint32)
        self._device, self._graphs = device, dict[int, Any]()
        # The bound kernels hold raw addresses, which do not keep these arrays alive.
        self._keep_alive = (launches, runs, partials, arrivals, scratch)
        self._calls: list[Callable[[], None]] = []
        self._has_run = False
        with device.current():
            for launch, shape in shaped:
                work = CudaWork(
                    seeds=runs.seeds,
                    generations=runs.generations,
                    status=runs.status,
                    first=launch.items.start,
                    last=launch.items.stop,
                    span=shape.span,
                    partials=partials,
                    arrivals=arrivals,
                    scratch=scratch[_clean_layout(launch)][: shape.scratch_bytes(count)],
                    scratch_stride=shape.workspace_bytes,
                )
                self._calls.append(bind(launch, shape, device.gpu, count, work))

    def run(self, times: int = 1) -> None:
        stream = self._device.stream
        with self._device.current():
            if times == 1 and not self._has_run:  # do not capture a graph for a single use
                self._launch(1)
            else:
                for passes in [PASSES_PER_GRAPH] * (times // PASSES_PER_GRAPH) + [1] * (
                    times % PASSES_PER_GRAPH
                ):
                    self._graph(passes).launch(stream)
            self._has_run = True
            stream.synchronize()

    def _launch(self, passes: int) -> None:
        for call in self._calls * passes:
            call()

    def _graph(self, passes: int) -> Any:
        if passes not in self._graphs:
            self._device.stream.begin_capture()
            try:
                self._launch(passes)
            finally:
                self._graphs[passes] = self._device.stream.end_capture()
        return self._graphs[passes]


def _shape_with_scratch(
    device: CudaDevice, launches: Sequence[Launch], runs: int
) -> tuple[list[tuple[Launch, LaunchShape]], dict[ScratchLayout, Any]]:
    """Choose the shape of every launch, and allocate the scratch buffers in global memory.

    Launches run one after another, so they can share a buffer. Those that rely on zeroed scratch
    (`Workspace.stays_zeroed`) share only with launches that have the same layout.
    """
    scratch_limit = int(device.unused_bytes() * SCRATCH_SHARE)
    shaped = [
        (launch, shape)
        for launch in launches
        if launch.items
        for shape in shapes_of(launch, device.gpu, runs, scratch_limit)
    ]
    sizes: dict[ScratchLayout, int] = {}
    for launch, shape in shaped:
        layout = _clean_layout(launch)
        sizes[layout] = max(sizes.get(layout, 0), shape.scratch_bytes(runs))
    return shaped, {
        layout: (device.zeros if layout and size else device.empty)(size, np.uint8)
        for layout, size in sizes.items()
    }


def _clean_layout(launch: Launch) -> ScratchLayout:
    space = workspace_of(launch)
    return tuple(space.offsets()) if space and space.stays_zeroed else ()
