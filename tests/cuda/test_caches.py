"""A damaged or unwritable cache, of CuPy's kernels or of passed checks, never stops a GPU."""

import os
import subprocess
import sys

import pytest

from gpuga.cuda.gpus import find_gpu
from gpuga.devices import self_check

pytestmark = pytest.mark.cuda
MEASURE = """
import sys
from contextlib import closing
from gpuga.devices.parity import import_difference
from tests.support import open_unchecked
with closing(open_unchecked("cpu")) as cpu, closing(open_unchecked("cuda")) as gpu:
    compiler = gpu.cupy.cuda.compiler
    compiler._set_kernel_cache_backend(compiler._DiskKernelCacheBackend())  # the emulator has none
    exec(sys.argv[1])
    print(import_difference([cpu, gpu]))
"""


def assert_kernels_work(cache, setup=""):
    environment = os.environ | {"CUPY_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", MEASURE, setup]
    assert subprocess.check_output(command, env=environment, text=True) == "None\n"


@pytest.mark.slow
def test_emptied_kernels_are_compiled_and_kept_again(tmp_path):
    assert_kernels_work(tmp_path)
    kernels = list(tmp_path.iterdir())
    assert kernels
    for kernel in kernels:
        kernel.write_bytes(b"")
    assert_kernels_work(tmp_path)
    assert all(kernel.stat().st_size for kernel in kernels)


@pytest.mark.slow
def test_a_cache_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    assert_kernels_work(tmp_path / "file/below")


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_to(tmp_path):
    assert_kernels_work(tmp_path / "gone", f"import os; os.rmdir({str(tmp_path / 'gone')!r})")


def test_a_damaged_marker_is_no_pass_and_is_written_again(tmp_path, monkeypatch):
    checks = []
    monkeypatch.setenv("GPUGA_CACHE", str(tmp_path))
    monkeypatch.setattr(self_check, "_basic_difference", checks.append)
    self_check.check_once(find_gpu(0))
    (marker,) = (tmp_path / "checked").iterdir()
    marker.write_bytes(b"")
    for _ in range(2):
        self_check._passed.clear()  # as in a new process
        self_check.check_once(find_gpu(0))
    assert len(checks) == 2
