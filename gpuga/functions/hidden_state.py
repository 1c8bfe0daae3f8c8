"""Detects hidden state: a user's function that changes a global, a closure or its own object.

The runs of a sweep or of `solve_many` share one function object, so each would see the changes made
by the others. `schemes.user.call` guards every function of such runs.
"""

import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FunctionType, GeneratorType, ModuleType
from typing import Any

from gpuga.errors import HiddenStateError
from gpuga.functions.fingerprint import fingerprint, is_library, parts_of, values_read
from gpuga.problem.model import Problem


class StateGuard:
    """Raises HiddenStateError if anything that a function can read differs from its first value."""

    def __init__(self, who: str, function: Callable[..., Any], parameters: object) -> None:
        self._who, self._watched, self._calls = who, (function, parameters), 0
        # The function's own file counts as the user's, even if it has been installed.
        code = getattr(inspect.unwrap(function), "__code__", None)
        self._home = code and code.co_filename
        self._first = fingerprint(self._watched, self._changeable_parts)

    def after_call(self) -> None:
        """Check after calls 1, 2, 4, 8 and so on, since hashing may take longer than a call."""
        self._calls += 1
        if self._calls.bit_count() == 1:
            self.check()

    def check(self) -> None:
        if fingerprint(self._watched, self._changeable_parts) != self._first:
            raise HiddenStateError(
                f"{self._who} changes a global variable, a closure or its own object. All runs "
                "would share those changes, and give other results than they do alone. Give the "
                "function an argument named `state`, and keep what changes in that dict: each "
                "run has its own."
            )

    def _changeable_parts(self, item: Any) -> Iterator[object]:
        """Yield the values that `item` holds. Code and files are left out: no call changes them."""
        if isinstance(item, FunctionType):
            file = item.__code__.co_filename
            if file == self._home or not is_library(Path(file)):
                yield from values_read(item)
            yield vars(item)
        elif isinstance(item, type):
            if any(map(self._is_user_method, vars(item).values())) or item.__module__ == "__main__":
                yield from item.__bases__
                # Python adds attributes such as __slotnames__ to a class as it is used.
                yield {
                    name: value
                    for name, value in vars(item).items()
                    if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
                }
            else:
                yield from parts_of(item)
        elif isinstance(item, GeneratorType):
            frame = item.gi_frame
            yield frame and (frame.f_lasti, dict(frame.f_locals))
        elif not isinstance(item, ModuleType | Problem):  # a problem changes only its caches
            yield from parts_of(item)

    def _is_user_method(self, value: object) -> bool:
        file = value.__code__.co_filename if isinstance(value, FunctionType) else "<"
        return not file.startswith("<") and not is_library(Path(file))
