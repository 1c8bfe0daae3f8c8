"""The double of the CUDA API: what it reports, counts and refuses."""

import gc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from .testing import refused, sample_module

pytestmark = pytest.mark.cuda


@pytest.fixture
def kernels():
    return sample_module("correct.cu").get_function


@pytest.fixture
def values(cupy):
    values = cupy.zeros(32, np.int32)
    cupy.cuda.Device().synchronize()
    return values


@pytest.fixture
def stream(cupy):
    with cupy.cuda.Stream(non_blocking=True) as stream:
        yield stream


def test_the_gpu_describes_itself_as_its_settings_say(cupy, emulator):
    device = cupy.cuda.Device(0)
    assert device.attributes["MaxSharedMemoryPerBlockOptin"] == 65536
    with emulator.settings(shared_memory=1000, multiprocessors=7, memory=2**33):
        assert device.attributes["MaxSharedMemoryPerBlock"] == 1000
        assert device.attributes["MultiProcessorCount"] == 7
        properties = cupy.cuda.runtime.getDeviceProperties(0)
        assert properties["name"] == b"Emulated GPU"
        assert properties["sharedMemPerBlockOptin"] == 1000
        assert properties["totalGlobalMem"] == device.mem_info[1] == 2**33
    assert device.attributes["MaxSharedMemoryPerBlock"] == 49152
    assert device.compute_capability == "75"


def test_a_kernel_knows_its_own_limits(emulator, kernels):
    # 32 sums of 8 bytes and a flag, rounded up to 16. Its neighbour in the module has neither.
    assert kernels("sum_rows").shared_size_bytes == 272
    assert kernels("reverse_rows").shared_size_bytes == 0
    assert kernels("sum_rows").max_threads_per_block == 128
    assert emulator.parameter_sizes(kernels("sum_rows")) == [24, 24]
    assert emulator.parameter_sizes(kernels("reverse_rows")) == [8, 4]


def test_a_graph_counts_what_it_holds_at_every_launch(emulator, kernels, values, stream):
    stream.begin_capture()
    kernels("increment")((1,), (16,), (values,))
    values[16:].data.copy_from_device_async(values.data, 64)
    values.data.memset_async(0, 4)
    graph = stream.end_capture()
    with emulator.counting() as counts:
        for _ in range(3):
            graph.launch()
    assert counts.launches == ["increment"] * 3
    assert (counts.graph_launches, counts.copies, counts.memsets) == (3, 3, 3)
    assert (counts.allocations, counts.synchronisations) == (0, 0)
    assert values.get().tolist() == [0] + [3] * 15 + [1] + [3] * 15


def test_allocations_count_even_when_a_pool_serves_them(cupy, emulator, stream):
    with cupy.cuda.using_allocator(cupy.cuda.MemoryPool().malloc), emulator.counting() as counts:
        for _ in range(3):
            cupy.empty(10)
        stream.synchronize()
    assert (counts.allocations, counts.synchronisations) == (3, 1)


def test_a_missing_synchronisation_reads_stale_memory(cupy, emulator, kernels, values, stream):
    kernels("increment")((1,), (32,), (values,))
    assert values.get(stream=cupy.cuda.Stream.null)[0] == 0
    cupy.cuda.Stream.null.wait_event(stream.record())
    assert values.get(stream=cupy.cuda.Stream.null)[0] == 1


def test_elapsed_time_needs_a_wait_for_the_event(cupy, emulator, kernels, values, stream):
    start = stream.record(cupy.cuda.Event())
    kernels("increment")((1,), (32,), (values,))
    end = stream.record(cupy.cuda.Event())
    with refused("NotReady"):
        cupy.cuda.get_elapsed_time(start, end)
    end.synchronize()
    assert cupy.cuda.get_elapsed_time(start, end) > 0


@pytest.mark.parametrize(
    ("name", "grid", "block", "shared_bytes", "reason"),
    [
        ("increment", (1,), (1025,), 0, "threads, but its limit is 1024"),
        ("increment", (1,), (64, 32), 0, "threads, but its limit is 1024"),
        ("sum_rows", (1,), (160,), 0, "threads, but its limit is 128"),
        ("increment", (1, 65536), (32,), 0, "a grid of"),
        ("increment", (1,), (32,), 49153, "shared memory, but its limit is 49152"),
        ("sum_rows", (1,), (32,), 49152, "shared memory, but its limit is 48880"),
    ],
)
def test_a_launch_past_a_limit_is_refused(
    emulator, kernels, values, name, grid, block, shared_bytes, reason
):
    with refused(reason):
        kernels(name)(grid, block, (values, values), shared_mem=shared_bytes)


def test_opting_in_allows_shared_memory_up_to_the_gpus_limit(cupy, emulator, kernels):
    kernel, row = kernels("reverse_rows"), np.arange(32768, dtype=np.uint16)
    with refused("may opt in to 65536 bytes"):
        kernel.max_dynamic_shared_size_bytes = 65537
    kernel.max_dynamic_shared_size_bytes = 65536
    arguments = cupy.asarray(row), np.int32(row.size)
    kernel((1,), (32,), arguments, shared_mem=65536)
    assert (arguments[0].get() == row[::-1]).all()
    with emulator.settings(shared_memory=2000), refused("its limit is 2000"):
        kernel((1,), (32,), arguments, shared_mem=65536)


def copy_from_host(cupy, values):
    """Through the runtime, since CuPy's own methods refuse before the GPU can."""
    host, stream = np.ones(1), cupy.cuda.get_current_stream()
    cupy.cuda.runtime.memcpyAsync(values.data.ptr, host.ctypes.data, 4, 1, stream.ptr)


@pytest.mark.parametrize(
    ("action", "reason"),
    [
        (
            lambda cupy, values: cupy.cuda.runtime.memcpy(values.data.ptr, values.data.ptr, 4, 3),
            "copy",
        ),
        (copy_from_host, "copy"),
        (lambda cupy, values: cupy.cuda.MemoryPool().malloc(8), "an allocation"),
        (lambda cupy, values: cupy.cuda.get_current_stream().synchronize(), "a synchronisation"),
        (lambda cupy, values: cupy.cuda.Device().synchronize(), "a synchronisation"),
    ],
)
def test_a_forbidden_call_invalidates_a_capture(cupy, emulator, values, stream, action, reason):
    stream.begin_capture()
    with refused(f"Unsupported: .*{reason}.* during capture"):
        action(cupy, values)
    with refused("Invalidated"):
        stream.end_capture()


def test_an_allocation_from_a_pool_invalidates_a_capture_too(cupy, emulator, stream):
    pool = cupy.cuda.MemoryPool()
    pool.malloc(8)
    stream.begin_capture()
    pool.malloc(8)
    with refused("an allocation during capture"):
        stream.end_capture()


def test_memory_runs_out_and_comes_back(cupy, emulator):
    gc.collect()
    cupy.get_default_memory_pool().free_all_blocks()
    free, total = cupy.cuda.Device().mem_info
    pool = cupy.cuda.MemoryPool()
    with emulator.settings(memory=total - free + 2**20):
        first = pool.malloc(3 * 2**18)
        assert cupy.cuda.Device().mem_info[0] == 2**18
        with pytest.raises(cupy.cuda.memory.OutOfMemoryError):
            pool.malloc(2**19)
        del first
        assert pool.malloc(2**20).ptr


def test_a_copy_past_the_end_of_an_array_is_refused(emulator, values):
    with refused("129 bytes at .* overrun their array"):
        values.data.copy_from_host(np.empty(100).ctypes.data, 129)


def test_another_gpus_memory_or_stream_is_refused(cupy, emulator, kernels, values, stream):
    with emulator.settings(gpus=2), cupy.cuda.Device(1):
        increment, own = kernels("increment"), cupy.zeros(32, np.int32)
        increment((1,), (32,), (own,))
        assert own.get()[0] == 1
        with refused("on GPU 1 was given memory of GPU 0"):
            increment((1,), (32,), (np.uint64(values.data.ptr),))
        with refused("of GPU 1 on a stream of GPU 0"):
            increment.kernel((1,), (32,), (own,), stream=stream)


@pytest.mark.parametrize(("visible", "count"), [("2,0", 2), ("1,7,0", 1), ("0,1,2", 3)])
def test_cuda_visible_devices_picks_gpus(cupy, emulator, monkeypatch, visible, count):
    with emulator.settings(gpus=3):
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
        assert cupy.cuda.runtime.getDeviceCount() == count
        with refused("InvalidDevice"):
            cupy.cuda.Device(count).use()


def test_threads_share_the_gpu(cupy, kernels):
    def count_to(last):
        with cupy.cuda.Stream(non_blocking=True) as stream:
            values = cupy.zeros(32, np.int32)
            stream.begin_capture()
            increment((1,), (32,), (values,))
            graph = stream.end_capture()
            for _ in range(last):
                graph.launch()
            return values.get()[31]

    increment = kernels("increment")
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(count_to, range(20))) == list(range(20))


def test_the_gpu_can_be_taken_away(cupy, emulator):
    with emulator.settings(gpus=0):
        assert not cupy.cuda.is_available()
    assert cupy.cuda.is_available()


def test_selecting_a_gpu_creates_a_context_and_describing_one_does_not(cupy, emulator):
    with emulator.settings(gpus=3), emulator.recording_contexts() as contexts:
        cupy.cuda.runtime.getDeviceCount()
        cupy.cuda.runtime.getDeviceProperties(1)
        assert (contexts, cupy.cuda.driver.ctxGetCurrent()) == (set(), 0)
        with cupy.cuda.Device(2):
            assert contexts == {2}
        assert contexts == {0, 2}  # CuPy reselects the previous GPU.


@pytest.mark.parametrize(
    ("state", "error"), [("busy_gpus", "DevicesUnavailable"), ("full_gpus", "MemoryAllocation")]
)
def test_a_busy_or_full_gpu_refuses_a_context(cupy, emulator, state, error):
    with emulator.settings(**{state: [0]}), emulator.recording_contexts() as contexts:
        for call in (cupy.cuda.Device(0).use, cupy.cuda.runtime.memGetInfo):
            with pytest.raises(cupy.cuda.runtime.CUDARuntimeError, match=error):
                call()
        assert contexts == set()
