"""From a kernel's Python to LLVM's text, by only those of Numba's passes that a kernel needs.

Numba's own way optimises each step and makes machine code of it, then does both again in every
caller, and once more for each literal argument. Here a step is only lowered, once for its types.
It keeps from calling LLVM, whose one lock is held by the back end meanwhile.

This leans on Numba's internals, so the compiler has the public way to fall back on.
"""

from copy import copy
from dataclasses import dataclass, field
from functools import cache
from inspect import signature as python_signature
from types import FunctionType
from typing import Any

from llvmlite.ir import Module
from numba import types
from numba.core import (
    bytecode,
    callconv,
    cgutils,
    funcdesc,
    interpreter,
    ir,
    ir_utils,
    lowering,
    ssa,
    typed_passes,
)
from numba.core.compiler import Flags
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack
from numba.core.typing.templates import AbstractTemplate, signature

from gpuga.cpu.runtime.back_end import INLINED, Assembly
from gpuga.cpu.runtime.stand_ins import COUNT, STAND_INS


def translate(kernel: FunctionType, arguments: tuple[Any, ...]) -> Assembly:
    with global_compiler_lock, ConfigStack().enter(_flags()):
        unit = _lower(kernel, arguments)
        wrapper = _Unit(callees=[unit])
        _context().create_cfunc_wrapper(wrapper, unit.description, None, None)
    return Assembly(tuple(wrapper.gather().values()), unit.description.llvm_cfunc_wrapper_name)


@dataclass(eq=False)
class _Unit:
    """Stands in for Numba's code library, and only keeps what it is given."""

    text: str = ""
    callees: list[Any] = field(default_factory=list)
    description: Any = None

    def create_ir_module(self, name: str) -> Any:
        return _context().create_module(name)

    def add_ir_module(self, module: Any) -> None:
        self.text = str(module)

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)

    def gather(self) -> dict[Any, str]:
        """The text of this unit and of all that it calls, each once."""
        texts = {self: self.text}
        for callee in dict.fromkeys(self.callees):
            texts |= callee.gather() if isinstance(callee, _Unit) else {callee: _text_of(callee)}
        return texts


@cache
def _text_of(library: Any) -> str:
    """For what Numba compiled itself, such as a power."""
    return library.get_llvm_str()


@cache
def _flags() -> Any:
    flags = Flags()
    flags.nrt, flags.error_model = False, "numpy"
    return flags


@cache
def _context() -> Any:
    context = cpu_target.target_context
    context.refresh()
    blank = context.create_module("")

    def create_module(name: str) -> Any:
        module = Module(cgutils.normalize_ir_text(name))
        module.triple, module.data_layout = blank.triple, blank.data_layout
        return module

    errors = callconv.create_error_model("numpy", context)
    return context.subtarget(error_model=errors, create_module=create_module)


@cache
def _typing() -> Any:
    """Numba searches all its rules for every `+`, on each pass, though the answers are few."""
    original = _context().typing_context
    resolve = cache(lambda function, kinds: original.resolve_function_type(function, kinds, {}))
    typing = copy(original)
    typing.resolve_function_type = lambda function, kinds, keywords: (
        original.resolve_function_type(function, kinds, keywords)
        if keywords
        else resolve(function, tuple(kinds))
    )
    return typing


class _Lower(lowering.Lower):
    """Numba's asks LLVM for the size of each variable, which only a debugger would want."""

    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Any:
        return cgutils.alloca_once(self.builder, lltype, name=name, zfill=False)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        super().storevar(value, name)


@cache
def _lower(function: FunctionType, arguments: tuple[Any, ...]) -> _Unit:
    context, code = _context(), _read(function)
    typed = typed_passes.type_inference_kernel(_typing(), context, code, arguments, None)
    code = typed_passes.PreLowerStripPhis()._strip_phi_nodes(code)
    code._definitions = ir_utils.build_definitions(code.blocks)
    description = funcdesc.PythonFunctionDescriptor.from_specialized_function(
        code,
        typed.typemap,
        typed.return_type,
        typed.calltypes,
        mangler=context.mangler,
        inline=False,
        noalias=False,
        abi_tags=[],
    )
    unit = _Unit(description=description)
    with context.push_code_library(unit):
        lowerer = _Lower(context, unit, description, code, metadata={})
        lowerer.lower_normal_function(description)
    if hasattr(function, "forceinline"):
        lowerer.function.attributes.add(INLINED if function.forceinline else "noinline")
    unit.add_ir_module(lowerer.module)
    return unit


def _read(function: FunctionType) -> Any:
    """The function in Numba's own language."""
    identity = bytecode.FunctionIdentity.from_function(function)
    code = interpreter.Interpreter(identity).interpret(bytecode.ByteCode(identity))
    for block in code.blocks.values():
        _count_loops(block)
        _redirect(block)
    code = ssa.reconstruct_ssa(code)
    code._definitions = ir_utils.build_definitions(code.blocks)
    return code


def _count_loops(block: Any) -> None:
    """For each `for ... in range(...)` that has no step."""
    made = {each.target.name: each.value for each in block.find_insts(ir.Assign)}
    for loop in block.find_exprs("getiter"):
        call: Any = made.get(loop.value.name)
        if loop.value.is_temp and getattr(call, "op", None) == "call" and len(call.args) in (1, 2):
            function: Any = made.get(call.func.name)
            if isinstance(function, ir.Global) and function.value is range:
                function.name, function.value = "count", _Typed(COUNT)


def _redirect(block: Any) -> None:
    """Replace all that would send Numba off to compile something its own way."""
    indices: dict[str, int] = {}
    for assignment in block.find_insts(ir.Assign):
        source, target = assignment.value, assignment.target
        if isinstance(source, ir.Global | ir.FreeVar) and callable(source.value):
            if source.value in STAND_INS:
                source.value = _Typed(STAND_INS[source.value])
            elif hasattr(source.value, "forceinline"):
                source.value = _Typed(_step_type(source.value))
        elif isinstance(source, ir.Const) and type(source.value) is int and target.is_temp:
            indices[target.name] = source.value
        elif getattr(source, "op", None) == "getitem" and source.index.name in indices:
            index = indices[source.index.name]
            assignment.value = ir.Expr.static_getitem(source.value, index, source.index, source.loc)


@dataclass(frozen=True)
class _Typed:
    _numba_type_: Any


@cache
def _step_type(function: FunctionType) -> Any:
    parameters = python_signature(function)

    class Typing(AbstractTemplate):
        key = object()

        def generic(self, arguments: Any, keywords: Any) -> Any:
            kinds = tuple(map(types.unliteral, parameters.bind(*arguments, **keywords).args))
            description = _callable(self.key, function, kinds)
            return signature(description.restype, *kinds).replace(pysig=parameters)

    return types.Function(Typing)


@cache
def _callable(key: object, function: FunctionType, arguments: tuple[Any, ...]) -> Any:
    unit = _lower(function, arguments)
    _context().insert_user_function(key, unit.description, [unit])
    return unit.description
