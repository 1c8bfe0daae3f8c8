"""`Certificate`, which `certify` returns. Results and checkpoints use it without the LP code."""

from dataclasses import dataclass

Length = int | float


@dataclass(frozen=True)
class Certificate:
    """What is known about a problem's optimum, in the problem's own units."""

    lower_bound: Length
    proved: bool  # whether `tour` is optimal: exactly for integers, and to 1e-9 of it for floats
    tour: list[int] | None  # None only if no tour was given, and none was found in time
    length: Length | None
    seconds: float = 0.0
