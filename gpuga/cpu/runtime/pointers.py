"""Numba types that let a CPU kernel take the same structs as its CUDA twin.

A struct is passed as one pointer, so kernels compile quickly and one native loop can call any of
them. An array is a raw pointer. It supports only `array[i]` and `array[start:]`, without negative
indices or bounds checks, and integers of every width are loaded as int64. With NUMBA_DISABLE_JIT=1
an array is a memoryview, which behaves the same but checks bounds.

`compiler` builds each kernel's signature from these types.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import from_dtype, types
from numba.extending import lower_builtin, lower_getattr_generic, models, register_model

from gpuga.cpu.runtime.numba_internals import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
    signature,
)
from gpuga.state.struct import fields_of

WORD = ir.IntType(64)


class ArrayPointer(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        self.loaded = types.int64 if isinstance(element, types.Integer) else element
        super().__init__(f"{element}s")


class StructPointer(types.Type):
    def __init__(self, kind: type) -> None:
        self.members = {
            field.name: ArrayPointer(from_dtype(field.dtype))
            if field.is_array
            else from_dtype(field.dtype)
            for field in fields_of(kind)
        }
        super().__init__(f"{kind.__module__}.{kind.__name__}")


@register_model(ArrayPointer)
class ArrayModel(models.PrimitiveModel):
    def __init__(self, manager: Any, array: ArrayPointer) -> None:
        element = manager.lookup(array.element).get_data_type()
        super().__init__(manager, array, element.as_pointer())


@register_model(StructPointer)
class StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, struct: StructPointer) -> None:
        super().__init__(manager, struct, WORD.as_pointer())


@infer_getattr
class FieldTyping(AttributeTemplate):
    key = StructPointer

    def generic_resolve(self, struct: StructPointer, name: str) -> Any:
        return struct.members.get(name)


@lower_getattr_generic(StructPointer)
def load_field(context: Any, builder: Any, struct: StructPointer, value: Any, name: str) -> Any:
    word = builder.gep(value, [WORD(list(struct.members).index(name))])
    field_type = context.get_value_type(struct.members[name])
    field = builder.load(builder.bitcast(word, field_type.as_pointer()))
    # Otherwise LLVM loads the field again after every store to any array.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field


@infer_global(operator.getitem)
class LoadTyping(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        array, index = arguments
        if not isinstance(array, ArrayPointer):
            return None
        if isinstance(index, types.SliceType):
            return signature(array, array, index)
        return signature(array.loaded, array, types.int64) if index != types.float64 else None


@infer_global(operator.setitem)
class StoreTyping(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        array = arguments[0]
        if not isinstance(array, ArrayPointer):
            return None
        return signature(types.none, array, types.int64, array.loaded)


@lower_builtin(operator.getitem, ArrayPointer, types.Integer)
def load_item(context: Any, builder: Any, call: Any, values: Any) -> Any:
    array = call.args[0]
    item = builder.load(builder.gep(values[0], [values[1]], inbounds=True))
    return context.cast(builder, item, array.element, array.loaded)


@lower_builtin("static_getitem", ArrayPointer, types.Integer)
def load_fixed_item(context: Any, builder: Any, call: Any, values: Any) -> Any:
    return load_item(context, builder, call, (values[0], WORD(values[1])))


@lower_builtin(operator.getitem, ArrayPointer, types.SliceType)
def skip_items(context: Any, builder: Any, call: Any, values: Any) -> Any:
    start = context.make_helper(builder, call.args[1], values[1]).start
    return builder.gep(values[0], [start], inbounds=True)


@lower_builtin(operator.setitem, ArrayPointer, types.Integer, types.Any)
def store_item(context: Any, builder: Any, call: Any, values: Any) -> Any:
    array = call.args[0]
    item = context.cast(builder, values[2], array.loaded, array.element)
    builder.store(item, builder.gep(values[0], [values[1]], inbounds=True))
    return context.get_dummy_value()
