"""Who sees a GPU: marked tests and their children, and whoever asks for the environment."""

import subprocess
import sys
from pathlib import Path

import pytest

from . import emulated_environment

CHECKOUT = Path(__file__).parents[2]
COUNT_GPUS = "import cupy; print(cupy.cuda.is_available() and cupy.cuda.runtime.getDeviceCount())"

INTERRUPT_A_KERNEL = """
import ctypes, os, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
import cupy, numpy
source = 'extern "C" __global__ void wait(volatile int* flag) { flag[0] = 1; while (!flag[1]); }'
flags = cupy.zeros(2, numpy.int32)
cupy.RawKernel(source, "wait")((1,), (1,), (flags,))

def interrupt():
    view = (ctypes.c_int * 2).from_address(flags.data.ptr)
    while view[0] != 1:
        pass
    os.kill(os.getpid(), signal.SIGINT)
    view[1] = 1

threading.Thread(target=interrupt).start()
try:
    cupy.cuda.Device().synchronize()
    os.getpid()
except KeyboardInterrupt:
    print("interrupted")
"""


def python(*arguments, **options):
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, text=True, timeout=120, **options).strip()


def test_an_unmarked_test_and_its_children_see_no_gpu(cupy):
    assert not cupy.cuda.is_available()
    assert python("-c", COUNT_GPUS) == "False"


@pytest.mark.cuda
def test_a_marked_test_and_its_children_see_the_same_gpus(cupy):
    assert python("-c", COUNT_GPUS) == str(cupy.cuda.runtime.getDeviceCount())


def test_the_environment_gives_gpus_from_any_folder(tmp_path):
    assert python("-c", COUNT_GPUS, env=emulated_environment(gpus=3), cwd=tmp_path) == "3"


def test_the_environment_costs_nothing_until_cupy_is_imported():
    script = "import sys; print([name for name in sys.modules if 'emulator' in name])"
    assert python("-c", script, env=emulated_environment()) == "[]"


def test_the_command_runs_another_on_emulated_gpus():
    command = ["-m", "tests.emulator", "--gpus", "2", sys.executable, "-c", COUNT_GPUS]
    assert python(*command, cwd=CHECKOUT) == "2"


def test_ctrl_c_during_a_kernel_reaches_the_caller():
    assert python("-c", INTERRUPT_A_KERNEL, env=emulated_environment(mode="fast")) == "interrupted"


def test_marked_tests_fail_without_a_compiler(tmp_path):
    (tmp_path / "test_it.py").write_text("import pytest\n@pytest.mark.cuda\ndef test_it(): pass")
    command = [sys.executable, "-m", "pytest", "-p", "tests.emulator.plugin", tmp_path]
    environment = {**emulated_environment(), "PATH": str(tmp_path)}
    result = subprocess.run(command, env=environment, cwd=CHECKOUT, capture_output=True, text=True)
    assert result.returncode == 1
    assert "the CUDA emulator needs g++ on the PATH" in result.stdout


@pytest.mark.cuda
def test_in_exclusive_mode_a_gpu_admits_one_process(cupy, emulator, tmp_path):
    script = """
import cupy
for gpu in range(2):
    try:
        print(cupy.cuda.runtime.setDevice(gpu) or "free")
    except RuntimeError as error:
        print(error.status)
"""
    with emulator.settings(gpus=2, exclusive_locks=str(tmp_path)):
        cupy.cuda.Device(0).use()
        assert python("-c", script).split() == ["46", "free"]
