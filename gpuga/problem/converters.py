"""The interface through which Problem's constructors read data frames and tsplib95 objects.

The code that reads those objects is in `gpuga.formats`, which depends on this package. To keep
imports pointing one way, this module only declares the interface. The implementation is loaded by
name on first use, as a plugin would be.
"""

from collections.abc import Callable, Sequence
from pkgutil import resolve_name
from typing import Any, NamedTuple

from gpuga.problem.arrays import Array


class Converters(NamedTuple):
    """The readers of other libraries' objects. `Any` as a result stands for Problem."""

    frame_points: Callable[[Any, str | None], Any]
    frame_matrix: Callable[[Any], tuple[Array, Sequence[str] | None]]
    tsplib95: Callable[[Any], Any]


def converters() -> Converters:
    found: Converters = resolve_name("gpuga.formats.reader:CONVERTERS")
    return found
