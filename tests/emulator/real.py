"""Detect a real GPU for the pytest plugin, and hide it from tests that are not marked cuda."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import pytest

from .adapt import reset_availability_cache
from .capsules import address_in, cuda_capsules, redirect
from .machine import Status
from .settings import HIDE_REAL_GPUS, environment

GetDeviceCount = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p)


def has_real_gpu() -> bool:
    """Ask the driver, which also makes it read CUDA_VISIBLE_DEVICES now, once and for all."""
    try:
        driver = ctypes.CDLL("libcuda.so.1")
    except OSError:
        return False
    count = ctypes.c_int()
    return not driver.cuInit(0) and not driver.cuDeviceGetCount(ctypes.byref(count)) and bool(count)


class RealGpu:
    """The interface of EmulatedGpu on a real GPU. Methods that need the emulator skip the test."""

    emulated = False

    def __init__(self) -> None:
        self.is_hidden = False
        capsule = cuda_capsules()["cudaGetDeviceCount"]
        real = GetDeviceCount(address_in(capsule))
        hiding = GetDeviceCount(lambda count: Status.NoDevice if self.is_hidden else real(count))
        redirect(capsule, hiding)

    @contextmanager
    def settings(self, **changes: Any) -> Iterator[None]:
        if changes == {"gpus": 0}:
            before, self.is_hidden = self.is_hidden, True
            reset_availability_cache()
            try:
                with environment({"CUDA_VISIBLE_DEVICES": HIDE_REAL_GPUS}):
                    yield
            finally:
                self.is_hidden = before
                reset_availability_cache()
        elif changes.keys() <= {"seed"}:
            yield  # A GPU has schedules of its own.
        else:
            self.skip()

    def skip(self, *_: object) -> NoReturn:
        pytest.skip("needs the emulator: python -m tests.emulator python -m pytest")

    counting = counting_steps = profiling = parameter_sizes = recording_contexts = (
        outstanding_work
    ) = skip
