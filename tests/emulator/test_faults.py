"""What the emulator catches with no checking mode."""

import numpy as np
import pytest

from .testing import line_of, refused, sample_module

pytestmark = pytest.mark.cuda

FILL_BYTE = int.from_bytes(b"\xcd" * 4, signed=True)


@pytest.fixture
def kernels(emulator):
    with emulator.settings(mode="fast"):
        yield sample_module("faulty.cu").get_function


def test_shuffled_schedules_expose_a_removed_barrier(cupy, emulator, kernels):
    def is_right(seed, barrier):
        results = cupy.empty(256, np.int32)
        with emulator.settings(seed=seed):
            kernels("broadcast")((1,), (256,), (results, np.bool_(barrier)))
        return (results.get() == 42).all()

    assert all(is_right(seed, barrier=True) for seed in range(20))
    assert is_right(0, barrier=False), "the orderly schedule hides it"
    assert not any(is_right(seed, barrier=False) for seed in range(1, 20))


def test_the_seed_alone_decides_the_order_of_blocks(cupy, emulator, kernels):
    def block_order(seed):
        order = cupy.empty(50, np.int32)
        with emulator.settings(seed=seed):
            kernels("record_block_order")((50,), (1,), (cupy.zeros(1, np.int32), order))
        return order.get().tolist()

    assert block_order(1) == block_order(1) != block_order(2)
    assert sorted(block_order(1)) == block_order(0) == list(range(50))


def test_shared_memory_is_dirty_for_every_block(cupy, kernels):
    results = cupy.zeros(6, np.int32)
    kernels("read_unwritten")((3,), (1,), (results,), shared_mem=8)
    assert results.get().tolist() == [FILL_BYTE] * 6


def test_fresh_global_memory_is_dirty(cupy, emulator):
    with cupy.cuda.using_allocator(cupy.cuda.MemoryPool().malloc):
        assert cupy.empty(5, np.int32).get().tolist() == [FILL_BYTE] * 5


def test_a_deadlock_says_who_waits_where(cupy, kernels):
    with refused("kernel wait_apart: deadlock") as caught:
        kernels("wait_apart")((1,), (32,), (cupy.empty(32, np.int32),))
    caught.match(f"10 waiting in a shuffle.* {line_of('faulty.cu', 'threadIdx.x < 10')}\n")
    caught.match(f"22 waiting in __syncthreads.* {line_of('faulty.cu', 'rest of the warp')}$")


@pytest.mark.parametrize(
    ("name", "threads", "report"),
    [
        ("two_barriers", 64, "32 waiting in __syncthreads.*\n *32 waiting in __syncthreads"),
        ("wrong_mask", 2, "thread 1 .* is not in its own mask"),
        ("divide", 1, f"division by zero: .* {line_of('faulty.cu', 'void divide')}"),
        ("spin", 1, f"still running after 1 s: .* {line_of('faulty.cu', 'void spin')}"),
    ],
)
@pytest.mark.slow
def test_a_crash_or_a_hang_is_an_exception(cupy, emulator, kernels, name, threads, report):
    with emulator.settings(watchdog_seconds=1), refused(report):
        kernels(name)((1,), (threads,), (cupy.zeros(32, np.int32),))


def test_a_long_overrun_faults_and_the_gpu_works_afterwards(cupy, kernels):
    with cupy.cuda.using_allocator(cupy.cuda.MemoryPool().malloc):
        values = cupy.zeros(128, np.int32)
    with refused(f"illegal address .* {line_of('faulty.cu', 'void write_global')}"):
        kernels("write_global")((1,), (1,), (values, np.int32(128)))
    kernels("write_global")((1,), (1,), (values, np.int32(127)))
    assert values.get()[126:].tolist() == [0, 1]


def test_an_overload_that_cuda_lacks_does_not_compile(cupy, emulator):
    source = 'extern "C" __global__ void add(long long* total) { atomicAdd(total, 1LL); }'
    with pytest.raises(cupy.cuda.compiler.CompileException, match=r"(?s)cu:1:.*atomicAdd"):
        cupy.RawModule(code=source).compile()


def test_a_fault_is_raised_even_if_nobody_waits_for_it(cupy, emulator, kernels):
    values = cupy.zeros(3, np.int32)
    with pytest.raises(Exception, match="division by zero"), emulator.settings(seed=3):
        kernels("divide")((1,), (1,), (values,))
