"""The back end of gpuga's compiler of CPU kernels: turns LLVM IR into loaded machine code.

Called by `compiler`, with the IR that `front_end` produced through Numba.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

from llvmlite import binding

from gpuga.cpu.runtime.numba_internals import warn_of_fallback

# Numba runs these passes to canonicalise loops before its main optimisation pipeline.
# Without them, local search is up to 25% slower.
EARLY_PASSES = (
    "sroa",
    "instruction_combine",
    "jump_threading",
    "simplify_cfg",
    "loop_rotate",
    "instruction_combine",
)
# The LLVM attribute with which the front end marks `@inline` functions.
INLINED = "inlinehint"


@dataclass(frozen=True)
class KernelIR:
    """The textual LLVM IR modules of one kernel and of every function that it calls."""

    modules: tuple[str, ...]
    entry: str  # the name of the kernel's C-callable wrapper


@cache
def processor() -> tuple[str, str, str]:
    """Return the target triple, CPU name and features, honouring NUMBA_CPU_NAME and the like."""
    try:
        from numba.core.registry import cpu_target

        return cpu_target.target_context.codegen().magic_tuple()
    except (ImportError, AttributeError):
        warn_of_fallback("kernels are compiled for a generic CPU and may run slower")
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        return binding.get_process_triple(), "generic", ""


def make_object(kernel_ir: KernelIR, name: str) -> bytes:
    """Return an object file whose only exported symbol is the kernel's entry point, as `name`.

    llvmlite releases the GIL, so this can run in parallel with the front end.
    """
    context, machine = binding.create_context(), _target_machine()
    module, *others = (binding.parse_assembly(text, context) for text in kernel_ir.modules)
    for other in others:
        module.link_in(other)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and not value.name.startswith("llvm."):
            value.linkage = "internal"
    entry = module.get_function(kernel_ir.entry)
    entry.name, entry.linkage = name, "external"
    module.verify()
    _optimise(module, machine)
    return machine.emit_object(module)


def _optimise(module: Any, machine: Any) -> None:
    tuning = binding.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    early = binding.create_new_module_pass_manager()
    for name in EARLY_PASSES:
        if add := getattr(early, f"add_{name}_pass", None):  # older llvmlite lacks some passes
            add()
    early.run(module, binding.create_pass_builder(machine, tuning))
    # Force inlining only after the early passes, so that callers receive simplified code.
    for function in module.functions:
        if INLINED.encode() in b" ".join(function.attributes):
            function.add_function_attribute("alwaysinline")
    builder = binding.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)


def load_object(code: bytes, name: str) -> int:
    """Load an object file into this process, and return the address of its symbol `name`."""
    engine = _engine()
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    if not (address := engine.get_function_address(name)):
        raise LookupError(f"the object file has no {name}")
    return address


def _target_machine() -> Any:
    """Create a target machine with the same options that Numba uses for its own JIT code."""
    triple, cpu, features = processor()
    target = binding.Target.from_triple(triple)
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        cpu, features, opt=3, reloc=reloc, codemodel="jitdefault", jit=True
    )


@cache
def _engine() -> Any:
    return binding.create_mcjit_compiler(binding.parse_assembly(""), _target_machine())
