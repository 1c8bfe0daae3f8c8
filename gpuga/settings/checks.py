"""Validators for single values, whether they came from a flag, from TOML or from Python.

`Options`, the operator table and a sweep's spec declare their allowed values with these.
"""

import difflib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from gpuga.errors import InputError


@dataclass(frozen=True)
class Validator:
    """Converts a value to its type and checks its range. `allowed` describes both to the user."""

    allowed: str
    convert: Callable[[Any], Any]
    accepts: Callable[[Any], bool] = lambda _: True

    def check(self, name: str, value: Any) -> Any:
        """Return the converted value, or raise an InputError that names the setting."""
        try:
            converted = self.convert(value)
            if self.accepts(converted):
                return converted
        except (TypeError, ValueError, KeyError, OverflowError):
            pass
        raise InputError(f"{name} must be {self.allowed}, not {value!r}.")


def _to_int(value: Any) -> int:
    whole = isinstance(value, str | Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise TypeError
    return int(value)


def _to_float(value: Any) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, str | Real)
        or not math.isfinite(float(value))
    ):
        raise TypeError
    return float(value)


def whole_number(minimum: int, maximum: int | None = None) -> Validator:
    span = f"of at least {minimum}" if maximum is None else f"from {minimum} to {maximum:,}"
    top = 2**62 if maximum is None else maximum
    return Validator(f"a whole number {span}", _to_int, lambda value: minimum <= value <= top)


def number(allowed: str, accepts: Callable[[float], bool]) -> Validator:
    return Validator(f"a number {allowed}", _to_float, accepts)


def one_of(*names: str) -> Validator:
    return Validator(f"one of {', '.join(names)}", str, lambda value: value in names)


FLAG = Validator("true or false", lambda value: {"true": True, "false": False}[str(value).lower()])
PROBABILITY = number("from 0 to 1", lambda value: 0 <= value <= 1)
SEED = whole_number(0, 2**63 - 1)


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the closest known name, or "" if none is close."""
    close = difflib.get_close_matches(name.lower(), list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""
