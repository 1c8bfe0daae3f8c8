"""Cheap replacements for `min`, `max`, `int` and `range`, which `front_end` substitutes in kernels.

Numba would compile a separate function for each `min`, `max` and `int`, and emit about a hundred
instructions for a `range`. These take a few instructions each, which shortens compilation.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, signature
from numba.extending import lower_builtin, models, register_model

from gpuga.cpu.runtime.pointers import WORD


def _intrinsic(typer: Callable[..., Any], emit: Callable[..., Any]) -> Any:
    class IntrinsicTemplate(AbstractTemplate):
        key = staticmethod(emit)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            is_plain = all(isinstance(each, types.Number | types.Boolean) for each in arguments)
            return typer(self.context, *arguments) if is_plain and not keywords else None

    lower_builtin(emit, types.VarArg(types.Any))(emit)
    return types.Function(IntrinsicTemplate)


def _type_extreme(context: Any, *arguments: Any) -> Any:
    kind = context.unify_types(*arguments)
    return signature(kind, *[kind] * len(arguments))


def _emit_extreme(comparison: Any, context: Any, builder: Any, call: Any, values: Any) -> Any:
    compare = context.get_function(comparison, signature(types.boolean, *call.args[:2]))
    return reduce(
        lambda best, new: builder.select(compare(builder, (new, best)), new, best), values
    )


def _type_int(context: Any, argument: Any) -> Any:
    return signature(types.int64, argument)


def _emit_int(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return context.cast(builder, values[0], call.args[0], types.int64)


class _UnitRange(types.SimpleIteratorType):
    """An iterator over a range with step 1: a pointer to the next value, and the stop value."""

    def __init__(self) -> None:
        super().__init__("count", types.int64)


@register_model(_UnitRange)
class _UnitRangeModel(models.StructModel):
    def __init__(self, manager: Any, count: _UnitRange) -> None:
        members = [("counter", types.EphemeralPointer(types.int64)), ("stop", types.int64)]
        super().__init__(manager, count, members)


def _type_range(context: Any, *arguments: Any) -> Any:
    return signature(_UnitRange(), *[types.int64] * len(arguments))


def _emit_range(context: Any, builder: Any, call: Any, values: Any) -> Any:
    start, stop = (WORD(0), *values)[-2:]
    return cgutils.make_anonymous_struct(builder, [cgutils.alloca_once_value(builder, start), stop])


@lower_builtin("iternext", _UnitRange)
def _emit_next(context: Any, builder: Any, call: Any, values: Any) -> Any:
    counter, stop = cgutils.unpack_tuple(builder, values[0], 2)
    value = builder.load(counter)
    builder.store(builder.add(value, WORD(1), flags=["nsw"]), counter)
    return cgutils.make_anonymous_struct(builder, [value, builder.icmp_signed("<", value, stop)])


UNIT_RANGE = _intrinsic(_type_range, _emit_range)
BUILTIN_INTRINSICS = {
    min: _intrinsic(_type_extreme, partial(_emit_extreme, operator.lt)),
    max: _intrinsic(_type_extreme, partial(_emit_extreme, operator.gt)),
    int: _intrinsic(_type_int, _emit_int),
}
