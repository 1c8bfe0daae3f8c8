"""The memory mode: overruns by a single element, and undefined arithmetic."""

import numpy as np
import pytest

from .testing import line_of, refused, sample_module

pytestmark = pytest.mark.cuda


@pytest.fixture
def launch(cupy, emulator):
    def launch(name, values, index):
        kernel = sample_module("overruns.cu").get_function(name)
        kernel((1,), (1,), (values, np.int32(index)), shared_mem=40)
        cupy.cuda.Device().synchronize()

    with emulator.settings(mode="memory"):
        yield launch


@pytest.mark.parametrize(
    ("name", "report", "line"),
    [
        ("write_global", "a write of 4 bytes at byte 40 of a global array of 40", "] = 2;"),
        ("read_global", "a read of 4 bytes at byte 40 of a global array", "void read_global"),
        ("add_global", "an atomic of 4 bytes at byte 40 of a global array", "void add_global"),
        ("copy_global", "a write of 24 bytes at byte 20 of a global array", "memcpy"),
        ("write_dynamic", "at byte 40 of dynamic shared memory of 40 bytes", "] = 3;"),
        ("write_static", "at byte 40 of a shared variable of 40 bytes", "void put"),
        ("write_local", "outside a local variable", "void put"),
        ("index_member", "an index outside its array", "pair.first"),
        ("shift", "a shift out of range", "void shift"),
        ("multiply", "signed overflow in a multiplication", "void multiply"),
        ("convert", "does not fit the integer", "void convert"),
        ("misalign", "misaligned pointer", "reinterpret_cast"),
    ],
)
def test_one_step_too_far_is_reported_with_its_line(cupy, launch, name, report, line):
    values = cupy.zeros(10, np.int32)
    launch(name, values, 9)
    with refused(f"kernel {name}: .*{report}.* {line_of('overruns.cu', line)}$"):
        launch(name, values, 10)


def test_an_access_before_an_array_is_reported(cupy, launch):
    with cupy.cuda.using_allocator(cupy.cuda.MemoryPool().malloc):
        values = cupy.zeros(10, np.int32)
    with refused("at byte -4 of a global array of 40 bytes"):
        launch("read_global", values, -1)


def test_an_array_that_went_back_to_its_pool_is_out_of_bounds(cupy, launch):
    pool = cupy.cuda.MemoryPool()
    address = np.uint64(pool.malloc(40).ptr)
    with refused("out of bounds"):
        launch("write_global", address, 0)


def test_host_memory_is_out_of_bounds(launch):
    values = np.zeros(10, np.int32)
    with refused("near no array"):
        launch("write_global", np.uint64(values.ctypes.data), 0)
