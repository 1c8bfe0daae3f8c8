"""Teaches a Numba compiler what an entry point needs: views of addresses, and `Rng`'s methods.

`cpu_build` and `gpu_build` each pass their own compiler's module `extending`.
"""

import re
from types import FunctionType
from typing import Any

from numba import types

from gpuga.functions.entry import Entry, Jit, Target, with_callees
from gpuga.functions.rng import Rng

ADDRESSES = (types.int64,) * 4  # the arguments of an entry point
SHOWN_LINES = 12
# The start of a line of Numba's messages that says nothing about the user's code.
NOISE = ("Failed in", "During:", "Pass ", "<source missing", 'File "<string>"', "raised from")


def make_target(jit: Jit, extending: Any, carray: Any) -> Target:
    def pointer(_: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, __: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], context.get_value_type(types.voidptr))

        return types.voidptr(types.int64), emit

    def read_only(_: Any, array: Any) -> Any:
        return array.copy(readonly=True)(array), lambda _, __, ___, values: values[0]

    frozen = extending.intrinsic(read_only)
    return Target(jit, extending.intrinsic(pointer), carray, frozen, frozen)


def add_rng_methods(jit: Jit, overload_method: Any) -> None:
    compiled: dict[FunctionType, Any] = {}
    integers, random = (
        with_callees(vars(Rng)[name], jit, compiled) for name in ("integers", "random")
    )

    @overload_method(types.BaseNamedTuple, "integers")
    def _integers(rng, low, high=None):  # type: ignore[no-untyped-def]
        if rng.instance_class is Rng:
            return lambda rng, low, high=None: integers(rng, low, high)
        return None

    @overload_method(types.BaseNamedTuple, "random")
    def _random(rng):  # type: ignore[no-untyped-def]
        return (lambda rng: random(rng)) if rng.instance_class is Rng else None


def compile_error(entry: Entry, device: str, error: object, advice: str) -> str:
    """Return the message for a function that does not compile, with the gist of Numba's message."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error) or repr(error))
    lines = [
        line for line in text.splitlines() if line.strip() and not line.strip().startswith(NOISE)
    ]
    if len(lines) > SHOWN_LINES:  # keep the cause, and the place in the user's file
        places = [index for index, line in enumerate(lines) if line.startswith('File "')]
        lines = lines[:3] + (lines[places[0] :][:4] if places else [])
    if re.search(r"STORE_GLOBAL|STORE_DEREF|setitem\(readonly|modify readonly", text):
        advice = (
            "It may change only its tours and `scratch`. To keep values between calls, write an "
            "array function with the argument `state`."
        )
    gist = "\n".join(f"    {line}" for line in lines)
    return f"{entry.who} does not compile for {device}. {advice}\n{gist}"
