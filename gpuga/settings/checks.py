"""Check one setting, whether it came as text, from TOML or from Python."""

import difflib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from gpuga.errors import InputError


@dataclass(frozen=True)
class Kind:
    allowed: str
    convert: Callable[[Any], Any]
    accepts: Callable[[Any], bool] = lambda _: True

    def check(self, name: str, value: Any) -> Any:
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


def whole_number(least: int, most: int | None = None) -> Kind:
    span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
    top = 2**62 if most is None else most
    return Kind(f"a whole number {span}", _to_int, lambda value: least <= value <= top)


def number(allowed: str, accepts: Callable[[float], bool]) -> Kind:
    return Kind(f"a number {allowed}", _to_float, accepts)


def one_of(*names: str) -> Kind:
    return Kind(f"one of {', '.join(names)}", str, lambda value: value in names)


FLAG = Kind("true or false", lambda value: {"true": True, "false": False}[str(value).lower()])
PROBABILITY = number("from 0 to 1", lambda value: 0 <= value <= 1)
SEED = whole_number(0, 2**63 - 1)


def suggestion(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name.lower(), list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""
