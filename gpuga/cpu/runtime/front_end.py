"""The compiler's front end: lower a kernel's Python to LLVM IR with a minimal set of Numba passes.

Numba's standard pipeline optimises each helper function and generates its machine code, then
repeats both in every caller and for every literal argument. Here each helper is only lowered, once
for each combination of argument types. This module also avoids calling LLVM, because llvmlite has
one global lock, which the back end's thread holds in the meantime.

Called by `compiler`, which falls back on Numba's public API if the internals used here change.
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

from gpuga.cpu.runtime.back_end import INLINED, KernelIR
from gpuga.cpu.runtime.intrinsics import BUILTIN_INTRINSICS, UNIT_RANGE


def translate(kernel: FunctionType, arguments: tuple[Any, ...]) -> KernelIR:
    with global_compiler_lock, ConfigStack().enter(_flags()):
        unit = _lower(kernel, arguments)
        wrapper = _CodeLibrary(callees=[unit])
        _target_context().create_cfunc_wrapper(wrapper, unit.description, None, None)
    return KernelIR(tuple(wrapper.gather().values()), unit.description.llvm_cfunc_wrapper_name)


@dataclass(eq=False)
class _CodeLibrary:
    """A substitute for Numba's CodeLibrary that stores IR text without compiling it."""

    text: str = ""
    callees: list[Any] = field(default_factory=list)
    description: Any = None

    def create_ir_module(self, name: str) -> Any:
        return _target_context().create_module(name)

    def add_ir_module(self, module: Any) -> None:
        self.text = str(module)

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)

    def gather(self) -> dict[Any, str]:
        """Return the IR of this function and of all its callees, keyed by library."""
        texts = {self: self.text}
        for callee in dict.fromkeys(self.callees):
            texts |= (
                callee.gather() if isinstance(callee, _CodeLibrary) else {callee: _text_of(callee)}
            )
        return texts


@cache
def _text_of(library: Any) -> str:
    """Return the IR of a function that Numba compiled itself, such as integer power."""
    return library.get_llvm_str()


@cache
def _flags() -> Any:
    flags = Flags()
    flags.nrt, flags.error_model = False, "numpy"
    return flags


@cache
def _target_context() -> Any:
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
def _typing_context() -> Any:
    """Return a copy of Numba's typing context that memoises overload resolution.

    Numba would otherwise search all its templates for every operator, in every pass of type
    inference.
    """
    original = _target_context().typing_context
    resolve = cache(lambda function, kinds: original.resolve_function_type(function, kinds, {}))
    typing = copy(original)
    typing.resolve_function_type = lambda function, kinds, keywords: (
        original.resolve_function_type(function, kinds, keywords)
        if keywords
        else resolve(function, tuple(kinds))
    )
    return typing


class _Lower(lowering.Lower):
    """Lowering without debug information, for which Numba asks LLVM every variable's size."""

    def alloca_lltype(self, name: str, lltype: Any, datamodel: Any = None) -> Any:
        return cgutils.alloca_once(self.builder, lltype, name=name, zfill=False)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        super().storevar(value, name)


@cache
def _lower(function: FunctionType, arguments: tuple[Any, ...]) -> _CodeLibrary:
    context, code = _target_context(), _to_numba_ir(function)
    typed = typed_passes.type_inference_stage(_typing_context(), context, code, arguments, None)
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
    unit = _CodeLibrary(description=description)
    with context.push_code_library(unit):
        lowerer = _Lower(context, unit, description, code, metadata={})
        lowerer.lower_normal_function(description)
    if hasattr(function, "forceinline"):
        lowerer.function.attributes.add(INLINED if function.forceinline else "noinline")
    unit.add_ir_module(lowerer.module)
    return unit


def _to_numba_ir(function: FunctionType) -> Any:
    """Translate a function's bytecode to Numba IR in SSA form."""
    identity = bytecode.FunctionIdentity.from_function(function)
    code = interpreter.Interpreter(identity).interpret(bytecode.ByteCode(identity))
    for block in code.blocks.values():
        _replace_ranges(block)
        _replace_callees(block)
    code = ssa.reconstruct_ssa(code)
    code._definitions = ir_utils.build_definitions(code.blocks)
    return code


def _replace_ranges(block: Any) -> None:
    """Make each `for ... in range(...)` without a step use the cheaper UNIT_RANGE iterator."""
    made = {each.target.name: each.value for each in block.find_insts(ir.Assign)}
    for loop in block.find_exprs("getiter"):
        call: Any = made.get(loop.value.name)
        if loop.value.is_temp and getattr(call, "op", None) == "call" and len(call.args) in (1, 2):
            function: Any = made.get(call.func.name)
            if isinstance(function, ir.Global) and function.value is range:
                function.name, function.value = "count", _TypedConstant(UNIT_RANGE)


def _replace_callees(block: Any) -> None:
    """Rewrite the constructs that would trigger Numba's standard compilation pipeline.

    Built-in functions become intrinsics, helper functions are lowered by `_lower`, and constant
    indices become static ones, as tuples require.
    """
    indices: dict[str, int] = {}
    for assignment in block.find_insts(ir.Assign):
        source, target = assignment.value, assignment.target
        if isinstance(source, ir.Global | ir.FreeVar) and callable(source.value):
            if source.value in BUILTIN_INTRINSICS:
                source.value = _TypedConstant(BUILTIN_INTRINSICS[source.value])
            elif hasattr(source.value, "forceinline"):
                source.value = _TypedConstant(_device_function_type(source.value))
        elif isinstance(source, ir.Const) and type(source.value) is int and target.is_temp:
            indices[target.name] = source.value
        elif getattr(source, "op", None) == "getitem" and source.index.name in indices:
            index = indices[source.index.name]
            assignment.value = ir.Expr.static_getitem(source.value, index, source.index, source.loc)


@dataclass(frozen=True)
class _TypedConstant:
    """A value whose Numba type is given explicitly: `typeof` reads `_numba_type_`."""

    _numba_type_: Any


@cache
def _device_function_type(function: FunctionType) -> Any:
    parameters = python_signature(function)

    class DeviceFunctionTemplate(AbstractTemplate):
        key = object()

        def generic(self, arguments: Any, keywords: Any) -> Any:
            kinds = tuple(map(types.unliteral, parameters.bind(*arguments, **keywords).args))
            description = _register_callee(self.key, function, kinds)
            return signature(description.restype, *kinds).replace(pysig=parameters)

    return types.Function(DeviceFunctionTemplate)


@cache
def _register_callee(key: object, function: FunctionType, arguments: tuple[Any, ...]) -> Any:
    unit = _lower(function, arguments)
    _target_context().insert_user_function(key, unit.description, [unit])
    return unit.description
