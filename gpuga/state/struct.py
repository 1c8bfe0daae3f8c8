"""The base class of kernel arguments, and their packing into bytes for both back ends.

A struct holds scalars and arrays, laid out exactly like its C++ twin in kernels/state/.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias, dataclass_transform, get_args, get_type_hints

import numpy as np

# Written in full, because `fields_of` inspects them and NDArray's definition differs between NumPy
# releases.
U8: TypeAlias = np.ndarray[Any, np.dtype[np.uint8]]
U16: TypeAlias = np.ndarray[Any, np.dtype[np.uint16]]
U32: TypeAlias = np.ndarray[Any, np.dtype[np.uint32]]
I32: TypeAlias = np.ndarray[Any, np.dtype[np.int32]]
I64: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]
F64: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]


@dataclass_transform(frozen_default=True)
class Struct:
    """A frozen dataclass of kernel arguments.

    Each field packs into 8 bytes: an int, a float, or the address of an array on the device.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)


@dataclass(frozen=True)
class Field:
    """One field of a struct. For an array, `dtype` is the type of its elements."""

    name: str
    dtype: np.dtype[Any]
    is_array: bool


def fields_of(kind: type) -> tuple[Field, ...]:
    """Return the fields of a struct class, in order of declaration."""
    return _read_fields(kind)


@cache
def _read_fields(kind: type) -> tuple[Field, ...]:
    return tuple(
        Field(name, np.dtype(np.int64 if hint is int else np.float64), is_array=False)
        if hint in (int, float)
        else Field(name, np.dtype(get_args(get_args(hint)[1])[0]), is_array=True)
        for name, hint in get_type_hints(kind).items()
    )


def pack(struct: Struct, address_of: Callable[[Any], int]) -> I64:
    """Return the struct as 64-bit words, using `address_of` for its arrays.

    Kernels do no checking, so a field of the wrong type or layout raises TypeError here.
    """
    words: list[Any] = []
    for field in fields_of(type(struct)):
        value = getattr(struct, field.name)
        if not _fits(value, field):
            wanted = f"a contiguous {field.dtype} array" if field.is_array else field.dtype
            raise TypeError(f"{type(struct).__name__}.{field.name} must be {wanted}")
        if field.is_array:
            words.append(address_of(value))
        else:
            words.append(np.float64(value).view(np.int64) if field.dtype.kind == "f" else value)
    return np.array(words, np.int64)


def _fits(value: Any, field: Field) -> bool:
    if field.is_array:
        return getattr(value, "dtype", None) == field.dtype and bool(value.flags.c_contiguous)
    return isinstance(value, (int, np.integer)) or (
        field.dtype == np.float64 and isinstance(value, float)
    )
