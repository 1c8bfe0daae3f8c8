"""For pytest: tests marked cuda have a GPU, and all others a machine with none."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace

import pytest

from .double import EmulatedGpu, install
from .loader import runtime
from .machine import machine
from .real import RealGpu, has_real_gpu
from .settings import VARIABLE, Settings, environment

GPU = pytest.StashKey[EmulatedGpu | RealGpu | ImportError]()
GPU_COUNT = pytest.StashKey[int]()
EXIT_STACK = pytest.StashKey[ExitStack]()


def pytest_configure(config: pytest.Config) -> None:
    try:
        real = VARIABLE not in os.environ and has_real_gpu()
        config.stash[GPU] = RealGpu() if real else install()
    except ImportError as error:
        config.stash[GPU] = error  # Only tests that need a GPU fail for want of CuPy.
    config.stash[GPU_COUNT] = Settings.from_environment().gpus
    machine.settings = replace(machine.settings, gpus=0)


def pytest_report_header(config: pytest.Config) -> str:
    if isinstance(config.stash[GPU], RealGpu):
        return "cuda tests: on a real GPU"
    return f"cuda tests: on the emulator, mode {machine.settings.mode}"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item: pytest.Item) -> Iterator[None]:
    # A hook and not a fixture, so that fixtures of any scope see what their test sees.
    exit_stack = item.stash[EXIT_STACK] = ExitStack()
    gpu = item.config.stash[GPU]
    if not item.get_closest_marker("cuda"):
        exit_stack.enter_context(environment({VARIABLE: None}))
        if isinstance(gpu, RealGpu):
            exit_stack.enter_context(gpu.settings(gpus=0))
    elif isinstance(gpu, ImportError):
        pytest.fail(f"cuda tests need the package's test extra: {gpu}", pytrace=False)
    elif isinstance(gpu, EmulatedGpu):
        runtime()
        exit_stack.enter_context(environment({"CUDA_VISIBLE_DEVICES": None}))
        exit_stack.enter_context(gpu.settings(gpus=item.config.stash[GPU_COUNT]))
        exit_stack.callback(machine.abandon_captures)
    return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item: pytest.Item) -> Iterator[None]:
    with item.stash[EXIT_STACK]:
        return (yield)


@pytest.fixture(scope="session")
def emulator(pytestconfig: pytest.Config) -> EmulatedGpu | RealGpu:
    """Counters and settings of the GPU that tests marked cuda run on."""
    return pytestconfig.stash[GPU]
