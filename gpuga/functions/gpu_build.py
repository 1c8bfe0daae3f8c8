"""Compiles a user's function for a GPU, and links it into the kernel that calls it.

numba-cuda turns the entry point into LTO-IR, NVRTC does the same for the kernel, and nvJitLink
joins them, so the function is inlined and runs inside the CUDA graph. No step needs a GPU. This is
the only file that uses numba-cuda or nvJitLink. `cuda.launcher` loads the result.
"""

import operator
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace
from typing import Any

from numba import types

from gpuga.cuda.gpus import INSTALL_ADVICE
from gpuga.cuda.sources import OPTIONS, module_source
from gpuga.errors import CpuOnlyFunctionError, MissingCompilerError
from gpuga.functions.entry import Entry, Target
from gpuga.functions.numba_target import ADDRESSES, add_rng_methods, compile_error, make_target
from gpuga.functions.slices import assign_slice

MODULE = "classic.user_functions"
# These make every float operation round as it does on the CPU.
LINK_OPTIONS = ("-lto", "-fma=0", "-ftz=0", "-prec-div=1", "-prec-sqrt=1")
ADVICE = (
    "On a GPU it cannot create arrays or lists, or call most of NumPy: use `scratch`, loops, "
    "the module math, and Python's min and max. Or run it with --device cpu."
)


@cache
def check_compilers() -> None:
    """Raise MissingCompilerError unless numba-cuda, NVVM and nvJitLink all load."""
    try:
        if not find_spec("numba_cuda"):
            raise ImportError("numba-cuda is not installed")
        import_module("numba.cuda.cudadrv.nvvm").NVVM()
        import_module("cuda.bindings.nvjitlink").version()
    except Exception as error:  # the type depends on which library is missing
        cause = str(error).partition("\n")[0].rstrip(".:")
        raise MissingCompilerError(
            f"a compiled function needs numba-cuda on a GPU ({cause}): {INSTALL_ADVICE}."
        ) from None


@cache
def link(entry: Entry, kernel: str, capability: int, output: str = "cubin") -> bytes:
    """Return the kernel, with the function in it, as a "cubin" or as "ptx".

    `capability` is the GPU's compute capability, such as 75 for sm_75.
    """
    check_compilers()
    nvjitlink = import_module("cuda.bindings.nvjitlink")
    parts = {"kernels": _kernels_ir(capability), "function": _function_ir(entry, capability)}
    options = [*LINK_OPTIONS, f"-arch=sm_{capability}", f"-kernels-used={kernel}"]
    options += ["-ptx"] * (output == "ptx")
    linker = nvjitlink.create(len(options), options)
    try:
        for name, code in parts.items():
            nvjitlink.add_data(linker, nvjitlink.InputType.LTOIR, code, len(code), name)
        nvjitlink.complete(linker)
        return _read(nvjitlink, f"linked_{output}", linker)
    except nvjitlink.nvJitLinkError:
        log = _read(nvjitlink, "error_log", linker).decode(errors="replace").rstrip("\0")
        raise CpuOnlyFunctionError(compile_error(entry, "the GPU", log, ADVICE)) from None
    finally:
        nvjitlink.destroy(linker)


def _read(nvjitlink: Any, name: str, linker: int) -> bytes:
    buffer = bytearray(getattr(nvjitlink, f"get_{name}_size")(linker))
    getattr(nvjitlink, f"get_{name}")(linker, buffer)
    return bytes(buffer)


@cache
def _kernels_ir(capability: int) -> bytes:
    nvrtc = import_module("cuda.bindings.nvrtc")
    options = [*OPTIONS, "-DLINK_ENTRY", "-dlto", "-rdc=true", f"-arch=compute_{capability}"]
    options.append("--device-as-default-execution-space")
    _, program = nvrtc.nvrtcCreateProgram(module_source(MODULE).encode(), b"kernels.cu", 0, [], [])
    try:
        (status,) = nvrtc.nvrtcCompileProgram(program, len(options), [*map(str.encode, options)])
        if status != nvrtc.nvrtcResult.NVRTC_SUCCESS:
            raise MissingCompilerError(f"NVRTC cannot compile for linking: {status.name}.")
        code = bytearray(nvrtc.nvrtcGetLTOIRSize(program)[1])
        nvrtc.nvrtcGetLTOIR(program, code)
        return bytes(code)
    finally:
        nvrtc.nvrtcDestroyProgram(program)


def _function_ir(entry: Entry, capability: int) -> bytes:
    cuda, version = import_module("numba.cuda"), divmod(capability, 10)
    with _compiling_for(version):
        entry_point = _target().jit(entry.build(_target())[0])

        # A function with C's calling convention carries on when its callee raises. So the entry
        # point, which must stop there, is the callee of such a function.
        def wrapper(call_at: int, frame_at: int, tours_at: int, scratch_at: int) -> Any:
            return entry_point(call_at, frame_at, tours_at, scratch_at)

        try:
            code, _ = cuda.compile(
                wrapper,
                types.int32(*ADDRESSES),
                cc=version,
                abi="c",
                abi_info={"abi_name": "entry"},
                output="ltoir",
            )
        except Exception as error:
            raise CpuOnlyFunctionError(compile_error(entry, "the GPU", error, ADVICE)) from None
    return bytes(code)


@contextmanager
def _compiling_for(version: tuple[int, int]) -> Iterator[None]:
    """Make numba-cuda compile as Numba does on the CPU, and without a GPU. It has no such options.

    By default it checks no index, lets a division by zero pass, refuses to assign an array to a
    slice, and opens a GPU to learn the compute capability for a callee.
    """
    from unittest.mock import patch

    device = SimpleNamespace(compute_capability=version)
    models = import_module("numba.cuda.core.callconv").error_models
    context_class = import_module("numba.cuda.target").CUDATargetContext
    general = context_class.get_function

    def get_function(context: Any, function: Any, signature: Any, *more: Any, **named: Any) -> Any:
        if getattr(function, "typing_key", function) is operator.setitem:
            target, where, source = signature.args
            is_flat = getattr(target, "ndim", 0) == getattr(source, "ndim", 0) == 1
            if is_flat and isinstance(where, types.SliceType):
                return lambda builder, values: context.compile_internal(
                    builder, assign_slice, signature, values
                )
        return general(context, function, signature, *more, **named)

    with (
        import_module("numba.cuda.core.compiler_lock").global_compiler_lock,
        patch("numba.cuda.dispatcher.get_current_device", lambda: device),
        patch.multiple(context_class, enable_boundscheck=True, get_function=get_function),
        patch.dict(models, numpy=models["python"]),
    ):
        yield


@cache
def _target() -> Target:
    cuda, extending = import_module("numba.cuda"), import_module("numba.cuda.extending")
    jit = partial(cuda.jit, device=True)
    add_rng_methods(jit, partial(extending.overload_method, target="cuda"))
    return make_target(jit, extending, import_module("numba.cuda.np.numpy_support").carray)
