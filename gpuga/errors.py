"""The failures that gpuga expects. Each message gives the cause and the remedy."""

from typing import Any


class GpugaError(Exception):
    """An expected failure: the command line prints its message and exits with 1."""


class InputError(GpugaError, ValueError):
    """A bad file or setting: the command line exits with 2."""


class NoTourError(InputError):
    """The problem is well formed, but provably has no tour."""


class DeviceError(GpugaError, RuntimeError):
    """The device that was asked for is missing, or does not work."""


class FaultyDeviceError(DeviceError):
    """A GPU is there, but it fails its check against the CPU."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended `solve`. It still stops a script, and `result` holds the best tour so far."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


def describe_error(error: BaseException) -> str:
    return str(error) if isinstance(error, GpugaError) else f"{type(error).__name__}: {error}"
