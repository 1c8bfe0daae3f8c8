"""Generates the entry point through which kernels call a user's compiled function.

The entry point takes four addresses (see gpuga/state/functions.py), builds the arguments that the
function names, and stores its result. `cpu_build` and `gpu_build` compile the same entry point.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import CellType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.cuda.foreign_arrays import to_host
from gpuga.errors import InputError
from gpuga.functions.decorator import without_partial
from gpuga.functions.fingerprint import (
    bytecode,
    fingerprint,
    is_library,
    names_in,
    parts_of,
    values_read,
)
from gpuga.functions.rng import PURPOSES, Rng
from gpuga.state import functions as layout
from gpuga.state.plan import row_addresses

Jit = Callable[[FunctionType], Any]

# The expression for each argument that gpuga supplies. It uses the fields of `Target`.
SUPPLIED = {
    "distances": "as_distances(view(pointer(call[DISTANCES_AT]), (cities, cities), np.float64))",
    "lengths": "read_only(view(pointer(call[LENGTHS_AT]), call[MEMBERS], np.float64))",
    "tours": "read_only(view(pointer(call[TOURS_AT]), (call[MEMBERS], cities), np.int32))",
    "entropies": "read_only(view(pointer(call[ENTROPIES_AT]), (call[MEMBERS], 3), np.float64))",
    "lineage": "read_only(view(pointer(call[LINEAGE_AT]), call[MEMBERS], np.int64))",
    "scratch": "view(pointer(scratch_at), cities, np.int64)",
    "rng": "Rng(frame, PURPOSE)",
    "generation": "frame[GENERATION]",
    "count": "call[DRAWS]",
    "draw": "frame[SLOT]",
}
TOUR = "view(pointer(tours_at + 4 * cities * {}), cities, np.int32)"
RESULTS = {
    "objective": "view(pointer(frame_at), 2, np.float64)[RESULT] = ",
    "selection": "frame[RESULT] = ",
}
TEMPLATE = """
def entry(call_at, frame_at, tours_at, scratch_at):
    call = view(pointer(call_at), {words}, np.int64)
    frame = view(pointer(frame_at), FRAME_WORDS, np.int64)
    cities = call[CITIES]
    {result}function({arguments})
    frame[FINISHED] = 1
    return 0
"""
PARAMETER_TYPES = {"b": np.bool_, "i": np.int64, "u": np.int64, "f": np.float64}


@dataclass(frozen=True)
class Target:
    """What a compiler provides to an entry point."""

    jit: Jit  # compiles a function that the entry point calls
    pointer: Any  # pointer(address) converts an integer
    view: Any  # view(pointer, shape, dtype) returns an array
    read_only: Any  # read_only(array) returns the array, with writing forbidden
    as_distances: Any  # the same, for the matrix at the start of a table (see `distance_table`)


@dataclass(frozen=True)
class Entry:
    """A function in one role. Entries that are equal compile to the same code.

    The values of the function's parameters are not part of the code, so a sweep over a parameter
    compiles once. The globals that it reads are, and so they count in `digest`.
    """

    who: str = field(compare=False)  # such as "the crossover mine.cross"
    function: FunctionType = field(compare=False)
    role: str
    source: str
    digest: str

    def build(self, target: Target) -> tuple[Any, Any]:
        """Return the entry point as a Python function, and the compiled function that it calls."""
        function = with_callees(_positional(self.function), target.jit)
        scope = vars(layout) | vars(target) | {"np": np, "Rng": Rng, "function": function}
        scope |= {"PURPOSE": PURPOSES[self.role], "__name__": __name__}
        exec(self.source, scope)
        return scope["entry"], function


def make_entry(
    who: str,
    role: str,
    function: Callable[..., Any],
    tours: int,
    supplied: Sequence[str],
    given: Mapping[str, Any],
) -> tuple[Entry, list[NDArray[Any]]]:
    """Return the entry point, and the values of the function's own parameters.

    In the call's words a number takes one word, and an array its address followed by its shape.
    """
    plain = without_partial(function)
    if getattr(function, "args", None):
        raise InputError(f"{who} is compiled, so functools.partial must give it keywords only.")
    bound = inspect.signature(function).parameters
    arguments, values, word = [TOUR.format(each) for each in range(tours)], [], layout.PARAMETERS
    for name, parameter in list(inspect.signature(plain).parameters.items())[tours:]:
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            raise InputError(f"{who} is compiled, so it must name each argument: not {parameter}.")
        value = given.get(name, bound[name].default)
        if name in supplied or value is None:
            arguments.append(SUPPLIED[name] if name in supplied else "None")
            continue
        values.append(array := _as_array(who, name, value))
        arguments.append(_parameter_source(array, word))
        word += 1 + array.ndim
    source = TEMPLATE.format(
        words=word, result=RESULTS.get(role, ""), arguments=", ".join(arguments)
    )
    return Entry(who, plain, role, source, fingerprint(plain, _compiled_parts)), values


def parameter_words(
    values: Sequence[NDArray[Any]], upload: Callable[[NDArray[Any]], Any]
) -> tuple[list[int], list[Any]]:
    """Return the words of a call that hold these parameters, and the arrays that were uploaded."""
    words, uploaded = [], []
    for value in values:
        if value.ndim:
            uploaded.append(upload(value[None]))
            words += [int(row_addresses(uploaded[-1])[0]), *value.shape]
        else:
            words.append(int(value if value.dtype == bool else value.view(np.int64)))
    return words, uploaded


def with_callees(function: FunctionType, jit: Jit, done: dict[Any, Any] | None = None) -> Any:
    """Apply `jit` to a copy of the function in which every function that it calls is compiled too.

    So a helper needs no decorator, and gets the same target and the same checks as its caller.
    """
    done = {} if done is None else done
    names = names_in(function.__code__)[0]

    def convert(value: Any, entered: tuple[ModuleType, ...] = ()) -> Any:
        if callee := _callee(value):
            return done[callee] if callee in done else with_callees(callee, jit, done)
        file = getattr(value, "__file__", None) if isinstance(value, ModuleType) else None
        if not file or is_library(Path(file)) or value in entered:
            return value
        module = ModuleType(value.__name__)  # a stand-in for the user's module
        for name in vars(value).keys() & names:
            setattr(module, name, convert(vars(value)[name], (*entered, value)))
        return module

    scope, closure = dict(function.__globals__), function.__closure__ or ()
    cells = tuple(CellType() for _ in closure)
    copy = FunctionType(function.__code__, scope, function.__name__, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    done[function] = jit(copy)  # before its callees, which may call it in turn
    scope |= {name: convert(scope[name]) for name in scope.keys() & names}
    for cell, original in zip(cells, closure, strict=True):
        cell.cell_contents = convert(original.cell_contents)
    return done[function]


def _positional(function: FunctionType) -> FunctionType:
    """Return the function with its keyword-only arguments made positional, as Numba needs."""
    code = function.__code__
    if not code.co_kwonlyargcount:
        return function
    code = code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
    return FunctionType(code, function.__globals__, function.__name__, None, function.__closure__)


def _callee(value: Any) -> FunctionType | None:
    """Return the Python function to compile for this value. Numba has its own for NumPy's."""
    value = getattr(value, "py_func", value) if callable(value) else None
    if not isinstance(value, FunctionType):
        return None
    package = (value.__module__ or "").partition(".")[0]
    return None if package in ("numpy", "numba", "random") else value


def _compiled_parts(item: Any) -> Iterator[object]:
    """Yield what the machine code depends on, for `fingerprint`."""
    if callee := _callee(item):
        yield bytecode(callee.__code__)
        yield from values_read(callee)
    elif isinstance(item, ModuleType):
        yield item.__name__
    else:
        yield from parts_of(item)


def _as_array(who: str, name: str, value: Any) -> NDArray[Any]:
    try:
        array = np.asarray(to_host(value))
        return np.array(array, PARAMETER_TYPES[array.dtype.kind], order="C")
    except (KeyError, ValueError, TypeError):
        raise InputError(
            f"{who} is compiled, so its parameter {name} must be a number or an array of numbers, "
            f"not {type(value).__name__}."
        ) from None


def _parameter_source(array: NDArray[Any], word: int) -> str:
    dtype = "np.bool_" if array.dtype == bool else f"np.{array.dtype}"
    if not array.ndim:
        return f"view(pointer(call_at + {8 * word}), 1, {dtype})[0]"
    shape = "".join(f"call[{word + 1 + axis}], " for axis in range(array.ndim))
    return f"read_only(view(pointer(call[{word}]), ({shape}), {dtype}))"
