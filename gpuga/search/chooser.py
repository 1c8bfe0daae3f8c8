"""A device may wait to see the work before it takes it, or name another for it."""

from typing import Protocol, runtime_checkable

from gpuga.settings.settings import Settings
from gpuga.state.plan import Device
from gpuga.weights.problem_batch import ProblemBatch


@runtime_checkable
class Chooser(Protocol):
    def choose(self, stack: ProblemBatch, settings: Settings, runs: int) -> Device: ...


def device_for(device: Device, stack: ProblemBatch, settings: Settings, runs: int) -> Device:
    return device.choose(stack, settings, runs) if isinstance(device, Chooser) else device
