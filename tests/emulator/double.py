"""Install the test double of the CUDA API under CuPy. Tests control it through `EmulatedGpu`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

from . import api, interrupts
from .adapt import reset_availability_cache
from .capsules import cuda_capsules, redirect
from .machine import Counts, machine
from .profile import KernelProfile
from .settings import Settings, environment, variables_for
from .steps import LaunchSteps


class EmulatedGpu:
    emulated = True

    @contextmanager
    def counting(self) -> Iterator[Counts]:
        """Count what the host asks of the GPU within the block."""
        counts = Counts()
        machine.counters = [*machine.counters, counts]
        try:
            yield counts
        finally:
            machine.counters = [other for other in machine.counters if other is not counts]

    @contextmanager
    def settings(self, **changes: Any) -> Iterator[None]:
        """Change fields of `Settings` within the block, here and in processes started there."""
        before = machine.settings
        changed = replace(before, **changes)
        with environment(variables_for(changed)):
            apply(changed)
            try:
                yield
            finally:
                apply(before)
        # So that a fault is not lost, or blamed on a later test, for lack of a synchronisation.
        with machine.lock:
            machine.finish()

    def outstanding_work(self) -> int:
        """Return the number of launches and copies that have been issued but have not run."""
        with machine.lock:
            return sum(len(stream.queue) for stream in machine.streams)

    @contextmanager
    def recording_contexts(self) -> Iterator[set[int]]:
        """Start with no context, like a new process, and collect the GPUs that get one."""
        before, machine.contexts = machine.contexts, set()
        machine.reset_thread()
        try:
            yield machine.contexts
        finally:
            machine.contexts = before
            machine.reset_thread()

    @contextmanager
    def profiling(self) -> Iterator[dict[str, KernelProfile]]:
        """Count the work of kernels launched within the block, by name. Read it afterwards."""
        before, machine.profiles = machine.profiles, {}
        try:
            with self.settings(mode="profile"):
                yield machine.profiles
        finally:
            machine.profiles = before

    @contextmanager
    def counting_steps(self, unit: str = "blocks") -> Iterator[list[LaunchSteps]]:
        """Count the warps and steps of each launch within the block. Read it afterwards.

        A step is a basic block, or one of the instructions that `unit` names in steps.INSTRUCTIONS.
        """
        before = machine.steps, machine.step_unit
        machine.steps, machine.step_unit = [], unit
        try:
            with self.settings(mode="steps"):
                yield machine.steps
        finally:
            machine.steps, machine.step_unit = before

    def parameter_sizes(self, kernel: Any) -> list[int]:
        """The sizes in bytes of a RawKernel's parameters, as the compiler laid them out."""
        return machine.find(kernel.kernel.ptr, api.kernels.Function).kernel.parameter_sizes


def apply(settings: Settings) -> None:
    before, machine.settings = machine.settings, settings
    machine.launches_since_seeding = 0
    if machine.gpu >= settings.gpus:
        machine.reset_thread()
    reset_availability_cache()
    if "cupy" in sys.modules and machine.visible_gpus:
        cupy = sys.modules["cupy"]
        # CuPy asks once for a GPU's attributes, and hands out the same dictionary ever after.
        limits = {name: value for name, *_, value in api.devices.limits()}
        with machine.unobserved():
            for gpu in range(len(machine.visible_gpus)):
                cupy.cuda.Device(gpu).attributes.update(limits)
            if settings.mode != before.mode or settings.memory != before.memory:
                # Arrays cut from one old block would be adjacent, and hide each other's overruns.
                cupy.get_default_memory_pool().free_all_blocks()


@cache
def install() -> EmulatedGpu:
    """Replace every CUDA call. This must come before CuPy is imported."""
    for name, capsule in cuda_capsules().items():
        redirect(capsule, api.callback_for(name))
    interrupts.hold_during(api.calls.dispatch)
    return EmulatedGpu()
