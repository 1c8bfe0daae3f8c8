"""Low-level operations for CPU kernels: memmove, bit counts, prefetches and atomics.

In compiled code, each function is replaced by the LLVM IR of its `_emit` function. The Python body
runs only with NUMBA_DISABLE_JIT=1. Called by the kernels and by `replay`.
"""

import ctypes
import struct
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin

from gpuga.cpu.runtime.compiler import Function
from gpuga.cpu.runtime.numba_internals import AbstractTemplate, cgutils, infer_global, signature
from gpuga.cpu.runtime.pointers import WORD, ArrayPointer

KERNEL_ARGUMENTS = 8  # the most arguments that a kernel may take
ENTRY_TYPE = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)  # of a user's compiled function


def _lowered_as(
    emit: Callable[..., Any], takes: Any = types.int64, returns: Any = types.int64
) -> Callable[[Function], Function]:
    """In compiled code, replace a function of arrays and numbers by what `emit` builds."""

    def register(function: Function) -> Function:
        class PrimitiveTemplate(AbstractTemplate):
            key = function

            def generic(self, arguments: Any, keywords: Any) -> Any:
                kinds = (a if isinstance(a, ArrayPointer) else takes for a in arguments)
                return signature(returns, *kinds)

        infer_global(function, types.Function(PrimitiveTemplate))

        @lower_builtin(function, types.VarArg(types.Any))
        def lower(context: Any, builder: Any, call: Any, values: Any) -> Any:
            result = emit(builder, *values)
            if result is None:
                return WORD(0)
            is_narrow = returns == types.int64 and result.type != WORD
            return builder.zext(result, WORD) if is_narrow else result

        return function

    return register


def _narrow(builder: Any, value: Any, array: Any) -> Any:
    return builder.trunc(value, array.type.pointee)


def _emit_copy(builder: Any, target: Any, source: Any, count: Any) -> None:
    element = target.type.pointee
    size = 8 if isinstance(element, ir.DoubleType) else element.width // 8
    cgutils.raw_memmove(builder, target, source, count, size)


@_lowered_as(_emit_copy)
def copy(target: Any, source: Any, count: int) -> None:
    """Copy `count` items, like memmove: the source and the target may overlap."""
    target[:count] = source[:count]


@_lowered_as(lambda builder, bits: builder.ctpop(bits))
def count_bits(bits: int) -> int:
    return bits.bit_count()


@_lowered_as(lambda builder, bits: builder.cttz(bits, cgutils.true_bit))
def lowest_bit(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


@_lowered_as(lambda builder, value: builder.bitcast(value, WORD), takes=types.float64)
def float_as_bits(value: float) -> int:
    return struct.unpack("q", struct.pack("d", value))[0]


@_lowered_as(lambda builder, bits: builder.bitcast(bits, ir.DoubleType()), returns=types.float64)
def bits_as_float(bits: int) -> float:
    return struct.unpack("d", struct.pack("q", bits))[0]


def _emit_expect(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(WORD, [WORD, WORD])
    expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i64")
    return builder.call(expect, [value, WORD(0)])


@_lowered_as(_emit_expect)
def rarely(condition: int) -> int:
    """Return the condition, and tell the compiler that it is unlikely to be true."""
    return condition


def _emit_pack(builder: Any, target: Any, source: Any, mask: Any) -> None:
    # LLVM makes this one byte shuffle where the processor has one, and plain code elsewhere.
    vector = ir.VectorType(ir.IntType(8), 16)
    orders = builder.module.globals.get("packing_orders")
    if orders is None:
        rows = ([byte for byte in range(16) if bits >> byte // 2 & 1] for bits in range(256))
        table = cgutils.make_bytearray(b"".join(bytes(row).ljust(16, b"\0") for row in rows))
        orders = cgutils.global_constant(builder.module, "packing_orders", table)
    order = builder.load(builder.gep(builder.bitcast(orders, vector.as_pointer()), [mask]), align=1)
    cities = builder.load(builder.bitcast(source, vector.as_pointer()), align=2)
    packed = vector(ir.Undefined)
    for byte in map(WORD, range(16)):
        chosen = builder.extract_element(cities, builder.extract_element(order, byte))
        packed = builder.insert_element(packed, chosen, byte)
    builder.store(packed, builder.bitcast(target, vector.as_pointer()), align=2)


@_lowered_as(_emit_pack)
def pack_eight(target: Any, source: Any, mask: int) -> None:
    """Copy those of eight cities whose bit in `mask` is set to the start of `target`.

    The rest of the target's first eight items may be overwritten too.
    """
    for position, index in enumerate(index for index in range(8) if mask >> index & 1):
        target[position] = source[index]


def _emit_prefetch(builder: Any, array: Any, to_write: int) -> None:
    word, byte_pointer = ir.IntType(32), cgutils.voidptr_t
    kind = ir.FunctionType(ir.VoidType(), [byte_pointer, word, word, word])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [builder.bitcast(array, byte_pointer), word(to_write), word(3), word(1)])


@_lowered_as(partial(_emit_prefetch, to_write=0))
def prefetch_to_read(array: Any) -> None:
    """Prefetch the cache line of array[0] for reading."""


@_lowered_as(partial(_emit_prefetch, to_write=1))
def prefetch_to_write(array: Any) -> None:
    """Prefetch the cache line of array[0] for writing."""


def _emit_atomic_load(builder: Any, array: Any) -> Any:
    return builder.load_atomic(array, "acquire", array.type.pointee.width // 8)


@_lowered_as(_emit_atomic_load)
def atomic_load(array: Any) -> int:
    return int(array[0])


@_lowered_as(lambda builder, array, amount: builder.atomic_rmw("add", array, amount, "acq_rel"))
def atomic_add(array: Any, amount: int) -> int:
    """Add `amount` to array[0] atomically, and return its previous value."""
    array[0] += amount
    return int(array[0]) - amount


def _emit_compare_and_swap(builder: Any, array: Any, expected: Any, value: Any) -> Any:
    old, new = _narrow(builder, expected, array), _narrow(builder, value, array)
    return builder.extract_value(builder.cmpxchg(array, old, new, "acq_rel", "acquire"), 1)


@_lowered_as(_emit_compare_and_swap)
def compare_and_swap(array: Any, expected: int, value: int) -> int:
    """Set array[0] to `value` if it equals `expected`, and return whether it did."""
    if array[0] != expected:
        return 0
    array[0] = value
    return 1


def _emit_yield(builder: Any) -> None:
    name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
    kind = ir.FunctionType(ir.IntType(32), [])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])


@_lowered_as(_emit_yield)
def yield_core() -> None:
    """Yield the core to another thread. Interpreted kernels are single-threaded: a no-op there."""


def _emit_call(builder: Any, address: Any, arguments: Any) -> None:
    # C's calling conventions let a function ignore arguments past its own.
    kind = ir.FunctionType(ir.VoidType(), [WORD] * KERNEL_ARGUMENTS)
    words = [builder.load(builder.gep(arguments, [WORD(i)])) for i in range(KERNEL_ARGUMENTS)]
    builder.call(builder.inttoptr(address, kind.as_pointer()), words)


@_lowered_as(_emit_call)
def call_kernel(address: int, arguments: Any) -> None:
    raise TypeError("only compiled code can call a kernel by its address")


def _emit_call_entry(builder: Any, address: Any, *arrays: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [WORD] * len(arrays))
    addresses = [builder.ptrtoint(array, WORD) for array in arrays]
    builder.call(builder.inttoptr(address, kind.as_pointer()), addresses)


@_lowered_as(_emit_call_entry)
def call_entry(address: int, call: Any, frame: Any, tours: Any, scratch: Any) -> None:
    """Call the entry point of a user's compiled function, with the addresses of four arrays."""
    ENTRY_TYPE(address)(*(np.asarray(each).ctypes.data for each in (call, frame, tours, scratch)))
