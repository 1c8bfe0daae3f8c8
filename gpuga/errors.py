"""The exceptions that all of gpuga raises. `cli/exits.py` maps them to exit codes."""

from typing import Any


class GpugaError(Exception):
    """The base class of gpuga's errors. The message gives the cause and the remedy.

    It is raised directly for failures that are neither bad input nor a device's fault, such as an
    output file that cannot be written. The command line prints the message and exits with 1.

    See Also
    --------
    InputError, DeviceError

    Examples
    --------
    >>> import gpuga
    >>> try:
    ...     gpuga.solve([(0, 0), (3, 0), (3, 4), (0, 4)], population=1)
    ... except gpuga.GpugaError as error:
    ...     print(error)
    population must be a whole number from 2 to 16,777,216, not 1.
    """


class InputError(GpugaError, ValueError):
    """A problem, file or option is invalid. It is also a `ValueError`.

    The message names what is wrong and what is allowed. The command line prints the message and
    exits with 2.

    Examples
    --------
    >>> import gpuga
    >>> try:
    ...     gpuga.solve([(0, 0), (3, 0), (3, 4), (0, 4)], mutation_rate=2)
    ... except gpuga.InputError as error:
    ...     print(error)
    mutation_rate must be a number from 0 to 1, not 2.
    """


class NoTourError(InputError):
    """The problem is well formed, but provably has no tour."""


class HiddenStateError(InputError):
    """A user's function changes something that several runs share. A sweep stops at once."""


class CpuOnlyFunctionError(InputError):
    """A user's function compiles for the CPU, but not for a GPU."""


class DeviceError(GpugaError, RuntimeError):
    """The requested device is missing or does not work. It is also a `RuntimeError`.

    `gpuga doctor` reports the state of each device. The command line prints the message and exits
    with 1.

    Examples
    --------
    >>> import gpuga
    >>> points = [(0, 0), (3, 0), (3, 4), (0, 4), (1, 1)]
    >>> try:
    ...     result = gpuga.solve(points, device="cuda:99")
    ... except gpuga.DeviceError:
    ...     print("no such GPU")
    no such GPU
    """


class MissingCompilerError(DeviceError):
    """The GPU works, but the tools that compile a user's function for it are missing."""


class FaultyDeviceError(DeviceError):
    """A GPU is present, but its results differ from the CPU's in the self-check."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a search.

    It is a `KeyboardInterrupt` and not a `GpugaError`, so a script that does not catch it stops as
    usual.

    Parameters
    ----------
    result : Result or Results
        The value of the attribute `result`.

    Attributes
    ----------
    result : Result or Results
        The best tour so far from `solve`, or the results so far from `solve_many`.

    Examples
    --------
    >>> import gpuga
    >>> try:
    ...     result = gpuga.solve([(0, 0), (3, 0), (3, 4), (0, 4)], device="cpu")
    ... except gpuga.Interrupted as interruption:
    ...     result = interruption.result
    >>> result.length
    14.0
    """

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


def describe_error(error: BaseException) -> str:
    """A message for any exception. Unexpected exceptions are prefixed with their type."""
    return str(error) if isinstance(error, GpugaError) else f"{type(error).__name__}: {error}"
