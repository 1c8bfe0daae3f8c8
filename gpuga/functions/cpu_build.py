"""Compiles a user's function for the CPU with Numba, for gpuga.schemes.user.compiled.

The kernels call the machine code from their native loop, without the GIL. Every index is checked.
With NUMBA_DISABLE_JIT=1 they call the Python function instead.
"""

import ctypes
import re
import threading
from dataclasses import replace
from functools import cache, partial
from types import FunctionType, SimpleNamespace
from typing import Any

import numba
import numpy as np
from numba import extending, types

from gpuga.cpu.runtime.compiler import INTERPRETED
from gpuga.cpu.runtime.primitives import ENTRY_TYPE
from gpuga.errors import InputError
from gpuga.functions.entry import Entry, Target
from gpuga.functions.numba_target import ADDRESSES, add_rng_methods, compile_error, make_target
from gpuga.state.functions import EXCEPTION

# For each role, the Numba types that the function may return, and the rule in words.
RETURNS = {
    "objective": ((types.Integer, types.Float, types.Boolean), "return one number"),
    "selection": ((types.Integer,), "return the index of one parent"),
    "crossover": ((types.NoneType,), "fill its third argument and return nothing"),
    "mutation": ((types.NoneType,), "change its tour in place and return nothing"),
}
ADVICE = "Write it with loops, numbers, arrays and the module math, as for Numba's njit."
# Matches the LLVM declaration of a library function whose rounding IEEE 754 does not prescribe.
INEXACT_CALL = re.compile(
    r"^declare .*@(?:llvm\.|numba_)?"
    r"(a?(?:sin|cos|tan)h?|sincos|atan2|exp(?:2|10|m1)?|log(?:2|10|1p)?|pow|hypot|cbrt|erfc?|[lt]?gamma)"
    r"f?[.(]",
    re.M,
)

_compiling = threading.Lock()


class NativeBuild:
    """An entry point as machine code at `address`."""

    def __init__(self, entry: Entry) -> None:
        source, function = entry.build(_target())
        entry_point = _jit(source)
        try:
            entry_point.compile(ADDRESSES)
        except Exception as error:
            _check_result_type(entry, function)
            raise InputError(compile_error(entry, "the CPU", error, ADVICE)) from None
        _check_result_type(entry, function)
        compiled = entry_point.overloads[ADDRESSES]
        code = compiled.library.get_llvm_str()
        if re.search(r"@numba_get_\w+_random_state", code):
            raise InputError(
                f"{entry.who} draws from the module random or numpy.random, which the seed does "
                "not control. Give it an argument named `rng`, and use rng.integers and rng.random."
            )
        # The functions that it calls whose last bit may differ on a GPU.
        self.inexact_calls = sorted(set(INEXACT_CALL.findall(code)))
        self._wrapper = _catching(compiled)
        self.address = int(self._wrapper.address)

    def exception(self, word: int) -> Exception | None:
        """Return the exception that a call recorded in its word EXCEPTION, if there is one."""
        try:
            if word:
                _raiser()(word)
        except Exception as error:
            return error
        return None


class InterpretedBuild:
    """An entry point whose `address` calls back into Python, for debugging."""

    def __init__(self, entry: Entry) -> None:
        self._entry_point, _ = entry.build(
            Target(lambda function: function, int, _view, _frozen, _frozen)
        )
        self._error: Exception | None = None
        self._wrapper = ENTRY_TYPE(self._call)
        self.inexact_calls: list[str] = []
        self.address = int(ctypes.cast(self._wrapper, ctypes.c_void_p).value or 0)

    def exception(self, word: int) -> Exception | None:
        return self._error

    def _call(self, *addresses: int) -> None:
        try:
            self._entry_point(*addresses)
        except Exception as error:
            self._error = error


def build_for_cpu(entry: Entry) -> NativeBuild | InterpretedBuild:
    """Compile an entry point once. Its code then lasts as long as the process."""
    with _compiling:
        return _build(entry)


@cache
def _build(entry: Entry) -> NativeBuild | InterpretedBuild:
    return InterpretedBuild(entry) if INTERPRETED else NativeBuild(entry)


def _catching(compiled: Any) -> Any:
    """Return a C function that calls the entry point, and stores any exception in the run's call.

    Numba's own wrapper would print the exception, and its `except` cannot tell which was raised.
    """

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        context.add_linking_libs([compiled.library])
        status, _ = context.call_internal_no_propagate(
            builder, compiled.fndesc, compiled.signature, values
        )
        with builder.if_then(status.is_user_exc, likely=False):
            word = values[0].type
            place = builder.gep(builder.inttoptr(values[0], word.as_pointer()), [word(EXCEPTION)])
            builder.store(builder.ptrtoint(status.excinfoptr, word), place)

    call = extending.intrinsic(lambda _, a, b, c, d: (types.void(*ADDRESSES), emit))
    return numba.cfunc(types.void(*ADDRESSES))(lambda a, b, c, d: call(a, b, c, d))


@cache
def _raiser() -> Any:
    """Return a function that raises the exception that Numba describes at an address."""
    from numba.core.callconv import RETCODE_USEREXC, excinfo_ptr_t

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        described = builder.inttoptr(values[0], excinfo_ptr_t)
        with builder.if_then(builder.icmp_unsigned("!=", values[0], values[0].type(0))):
            status = SimpleNamespace(code=RETCODE_USEREXC, excinfoptr=described)
            context.call_conv.return_status_propagate(builder, status)

    propagate = extending.intrinsic(lambda _, address: (types.void(types.int64), emit))
    return numba.njit(lambda address: propagate(address))


def _check_result_type(entry: Entry, function: Any) -> None:
    allowed, rule = RETURNS[entry.role]
    for signature in function.nopython_signatures:
        if not isinstance(signature.return_type, allowed):
            raise InputError(
                f"{entry.who} is compiled, so it must {rule}. It returns {signature.return_type}."
            ) from None


@cache
def _target() -> Target:
    # Imported late, so that only compiled functions depend on these parts of Numba.
    from gpuga.functions.fast_paths import as_distances

    add_rng_methods(_jit, partial(extending.overload_method, target="cpu"))
    return replace(make_target(_jit, extending, numba.carray), as_distances=as_distances)


def _jit(function: FunctionType) -> Any:
    from gpuga.functions.fast_paths import FastPathCompiler

    # Once inlined, a function's arrays are known to have one length, so most checks disappear.
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return numba.njit(function, boundscheck=True, pipeline_class=FastPathCompiler, **options)


def _view(address: int, shape: Any, dtype: Any) -> Any:
    memory = ctypes.c_char * (int(np.prod(shape)) * np.dtype(dtype).itemsize)
    return np.ndarray(shape, dtype, memory.from_address(address))


def _frozen(array: Any) -> Any:
    array.flags.writeable = False
    return array
