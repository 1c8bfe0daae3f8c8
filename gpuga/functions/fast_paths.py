"""Faster CPU code for the idioms of tour code: `a[i]`, `distances[i, j]`, `i % n` and `a[i:j] = b`.

`cpu_build` compiles with `FastPathCompiler`. Each fast path gives the result of Numba's own code,
and leaves the rare cases to it.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core.compiler import Compiler
from numba.core.cpu import CPUContext

from gpuga.cpu.runtime.numba_internals import cgutils
from gpuga.cpu.runtime.pointers import WORD

Emit = Callable[[Any, Sequence[Any]], Any]  # emit(LLVM builder, arguments) returns the result


class _Distances(types.Array):
    """The type of a whole matrix at the start of a table. Its rows and slices are plain arrays."""

    def __init__(self) -> None:
        super().__init__(types.float64, 2, "C", readonly=True, name="readonly distances")

    @property
    def key(self) -> Any:
        return self.name


extending.register_model(_Distances)(extending.models.ArrayModel)
extending.lower_cast(_Distances, types.Array)(lambda context, builder, old, new, value: value)


@extending.intrinsic
def as_distances(_: Any, matrix: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # With the flag loaded here, LLVM tests it once before a loop, and not in every pass.
        _, flag = _after_matrix(builder, context.make_array(matrix)(context, builder, values[0]))
        builder.assume(builder.icmp_signed(">=", flag, WORD(0)))
        return values[0]

    return _Distances()(matrix), emit


class FastPathCompiler(Compiler):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.state.targetctx = self.state.targetctx.subtarget(__class__=_Context)


class _Context(CPUContext):
    def get_function(self, function: Any, signature: Any, *others: Any, **keywords: Any) -> Any:
        general = super().get_function(function, signature, *others, **keywords)
        operation = getattr(function, "typing_key", function)
        kinds = [types.unliteral(kind) for kind in signature.args]
        if operation in (operator.mod, operator.imod) and kinds == [types.int64] * 2:
            return partial(_modulo, general)
        if operation in (operator.getitem, operator.setitem) and isinstance(kinds[0], types.Array):
            indices = list(kinds[1]) if isinstance(kinds[1], types.BaseTuple) else [kinds[1]]
            if 0 < len(indices) <= kinds[0].ndim and set(indices) == {types.int64}:
                return partial(self._index, general, signature)
            is_slice = operation is operator.setitem and isinstance(kinds[1], types.SliceType)
            if is_slice and _is_flat(kinds[0]) and _is_flat(kinds[2]):
                return lambda builder, values: self.compile_internal(
                    builder, _assign_slice, signature, values
                )
        return general

    def _index(self, general: Emit, signature: Any, builder: Any, values: Sequence[Any]) -> Any:
        """Test for a negative and a too large index at once, with one unsigned comparison."""
        array, index = self.make_array(signature.args[0])(self, builder, values[0]), values[1]
        is_tuple = isinstance(signature.args[1], types.BaseTuple)
        indices = cgutils.unpack_tuple(builder, index) if is_tuple else [index]
        usual, rare, done = (builder.append_basic_block() for _ in range(3))
        for each, size in zip(indices, cgutils.unpack_tuple(builder, array.shape), strict=False):
            builder.assume(builder.icmp_signed(">=", size, WORD(0)))
            passed = builder.append_basic_block()
            builder.cbranch(builder.icmp_unsigned("<", each, size), passed, rare).set_weights(
                [999, 1]
            )
            builder.position_at_end(passed)
        results = []
        if isinstance(signature.args[0], _Distances) and len(indices) == 2:
            results.append(_read_copy(builder, array, indices[0], indices[1], usual))
            builder.branch(done)
        else:
            builder.branch(usual)
        for block in (usual, rare):  # LLVM removes the general code's tests from the usual copy
            builder.position_at_end(block)
            results.append((general(builder, values), builder.block))
            builder.branch(done)
        builder.position_at_end(done)
        return None if results[0][0] is None else _merge(builder, results)


def _read_copy(builder: Any, matrix: Any, row: Any, column: Any, otherwise: Any) -> tuple[Any, Any]:
    """Read a distance from the table's 16-bit copy, or go to `otherwise` if it has none."""
    cities, reading = builder.extract_value(matrix.shape, 1), builder.append_basic_block()
    copy, flag = _after_matrix(builder, matrix)
    builder.cbranch(builder.icmp_unsigned("!=", flag, WORD(0)), reading, otherwise)
    builder.position_at_end(reading)
    distance = builder.load(builder.gep(copy, [builder.add(builder.mul(row, cities), column)]))
    return builder.uitofp(distance, ir.DoubleType()), reading


def _after_matrix(builder: Any, matrix: Any) -> tuple[Any, Any]:
    """Return the address of a table's copy, and its flag."""
    rest = builder.bitcast(builder.gep(matrix.data, [matrix.nitems]), WORD.as_pointer())
    flag = builder.load(rest)
    flag.set_metadata("invariant.load", builder.module.add_metadata([]))
    return builder.bitcast(builder.gep(rest, [WORD(1)]), ir.IntType(16).as_pointer()), flag


def _modulo(general: Emit, builder: Any, values: Sequence[Any]) -> Any:
    """Avoid the division if the dividend is less than twice the divisor, as when wrapping round."""
    dividend, divisor = values
    limit = builder.select(builder.icmp_signed(">", divisor, WORD(0)), divisor, WORD(0))
    done, results = builder.append_basic_block(), []
    for candidate in (dividend, builder.sub(dividend, limit)):
        results.append((candidate, builder.block))
        is_remainder, following = (
            builder.icmp_unsigned("<", candidate, limit),
            builder.append_basic_block(),
        )
        builder.cbranch(is_remainder, done, following).set_weights([9, 1])
        builder.position_at_end(following)
    results.append((general(builder, values), builder.block))
    builder.branch(done)
    builder.position_at_end(done)
    return _merge(builder, results)


def _merge(builder: Any, results: list[tuple[Any, Any]]) -> Any:
    """Return the value that was computed in whichever block came before."""
    merged = builder.phi(results[0][0].type)
    for value, block in results:
        merged.add_incoming(value, block)
    return merged


def _is_flat(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == 1


def _assign_slice(target: Any, where: slice, source: Any) -> None:
    part = target[where]
    if len(source) == 1:
        part[:] = source[0]
    elif len(source) != len(part):
        raise ValueError("cannot assign a slice from an array of another length")
    elif not _move(part, source):
        for index, value in enumerate(source.copy()):  # the two may overlap
            part[index] = value


@extending.intrinsic
def _move(_: Any, target: Any, source: Any) -> Any:
    """Copy with memmove, if both arrays are contiguous and of one type. Return whether they are."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not (target.layout == source.layout == "C" and target.dtype == source.dtype):
            return cgutils.false_bit
        into, out_of = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, values, strict=True)
        )
        cgutils.raw_memmove(builder, into.data, out_of.data, into.nitems, into.itemsize)
        return cgutils.true_bit

    return types.boolean(target, source), emit
