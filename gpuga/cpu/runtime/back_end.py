"""From LLVM's text to machine code, and from machine code to an address in this process."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from llvmlite import binding
from numba.core.registry import cpu_target

# Numba shapes loops so before it optimises them. Without this, local search is up to 25% slower.
EARLY_PASSES = (
    "sroa",
    "instruction_combine",
    "jump_threading",
    "simplify_cfg",
    "loop_rotate",
    "instruction_combine",
)
# Marks the steps that are to be inlined.
INLINED = "inlinehint"


@dataclass(frozen=True)
class Assembly:
    modules: tuple[str, ...]
    entry: str  # the C function among them


@cache
def processor() -> tuple[str, str, str]:
    """The triple, the processor's name and its features, as Numba's variables leave them."""
    return cpu_target.target_context.codegen().magic_tuple()


def make_object(assembly: Assembly, name: str) -> bytes:
    """An object file that exports only the entry, under this name. LLVM lets go of the GIL."""
    context, machine = binding.create_context(), _target_machine()
    module, *others = (binding.parse_assembly(text, context) for text in assembly.modules)
    for other in others:
        module.link_in(other)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and not value.name.startswith("llvm."):
            value.linkage = "internal"
    entry = module.get_function(assembly.entry)
    entry.name, entry.linkage = name, "external"
    module.verify()
    _optimise(module, machine)
    return machine.emit_object(module)


def _optimise(module: Any, machine: Any) -> None:
    tuning = binding.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    early = binding.create_new_module_pass_manager()
    for name in EARLY_PASSES:
        if add := getattr(early, f"add_{name}_pass", None):  # older releases offer fewer
            add()
    early.run(module, binding.create_pass_builder(machine, tuning))
    # Only now, so that what is copied into the callers is already simple.
    for function in module.functions:
        if INLINED.encode() in b" ".join(function.attributes):
            function.add_function_attribute("alwaysinline")
    builder = binding.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)


def load_object(code: bytes, name: str) -> int:
    engine = _engine()
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    if not (address := engine.get_function_address(name)):
        raise LookupError(f"the object file has no {name}")
    return address


def _target_machine() -> Any:
    """As Numba makes its own."""
    triple, cpu, features = processor()
    target = binding.Target.from_triple(triple)
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        cpu, features, opt=3, reloc=reloc, codemodel="jitdefault", jit=True
    )


@cache
def _engine() -> Any:
    return binding.create_mcjit_compiler(binding.parse_assembly(""), _target_machine())
