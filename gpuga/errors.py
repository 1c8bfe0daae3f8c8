"""The failures that gpuga expects. Each message gives the cause and the remedy."""


class GpugaError(Exception):
    """An expected failure: the command line prints its message and exits with 1."""


class InputError(GpugaError, ValueError):
    """A bad file or setting: the command line exits with 2."""


class DeviceError(GpugaError, RuntimeError):
    """The device that was asked for is missing, or computes wrong results."""
