"""The kernels compile cleanly with the real NVRTC, and match their CPU bodies one to one."""

import inspect
import os
import pkgutil
import re
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import get_type_hints

import pytest

import gpuga.cpu
import gpuga.state
from gpuga.cuda.shapes import TILE_SUMS
from gpuga.cuda.sources import (
    KERNELS,
    OPTIONS,
    declared_fields,
    module_names,
    module_source,
    signatures,
)
from gpuga.state.population import Work
from gpuga.state.struct import Struct, fields_of
from tests.emulator import nvrtc

ARCHITECTURES = ["sm_60", "sm_75", "sm_80", "sm_89", "sm_90", "sm_100", "sm_120"]
# A folder into which pip has installed the compiler of the extra cuda13.
NVRTC_13 = os.environ.get("GPUGA_NVRTC_13")


def assert_compiles_cleanly(module, architecture, folder=None):
    source = module_source(module)
    assert "warning #" not in nvrtc.compile_log(source, architecture, OPTIONS, folder)
    resources = nvrtc.resources(source, architecture, OPTIONS, folder)
    assert resources.keys() == signatures(module).keys()
    assert {(used.spill_stores, used.spill_loads, used.stack) for used in resources.values()} == {
        (0, 0, 0)
    }


@pytest.mark.cuda
@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("module", module_names())
@pytest.mark.slow
def test_kernels_compile_without_warnings_or_spills(module, architecture):
    assert_compiles_cleanly(module, architecture)


@pytest.mark.skipif(not NVRTC_13, reason="GPUGA_NVRTC_13 is not set, as `make test` sets it")
@pytest.mark.parametrize("module", module_names())
@pytest.mark.slow
def test_cuda_13_does_not_spill_either(module):
    """The newest architecture is the one for which the kernels need most registers."""
    assert nvrtc.version(NVRTC_13)[0] == 13
    assert_compiles_cleanly(module, ARCHITECTURES[-1], NVRTC_13)


def cpu_modules():
    folder = Path(gpuga.cpu.__file__).parent
    return {
        f"{path.parent.name}.{path.stem}"
        for path in folder.glob("*/[!_]*.py")
        if path.parent.name not in ("host", "runtime")
    }


def cpu_kernels(module):
    """Map each kernel of a CPU module to the structs that follow its Work argument."""
    namespace = import_module(f"gpuga.cpu.{module}")
    kernels = {}
    for name, function in inspect.getmembers(namespace, inspect.isfunction):
        # A kernel made by a factory reports the factory's module, but is not an attribute of it.
        home = inspect.getmodule(function)
        is_imported = home is not namespace and hasattr(home, name)
        is_helper = hasattr(function, "forceinline")
        if not is_imported and not is_helper:
            hints = get_type_hints(function)
            kinds = [kind for argument, kind in hints.items() if argument != "return"]
            if kinds[:1] == [Work]:
                kernels[name] = kinds[1:]
    return kernels


def cuda_kernels(module):
    """Map each CUDA kernel to its structs' names, without the extra passes of scans and sorts."""
    return {
        name: [re.sub(r"PerRun<(\w+)>", r"\1", struct) for struct in signature.structs]
        for name, signature in signatures(module).items()
        if name not in (*TILE_SUMS.values(), "merge_sorted_pieces")
    }


@pytest.mark.parametrize("module", sorted(cpu_modules() | set(module_names())))
def test_cpu_and_cuda_have_the_same_kernels_with_the_same_arguments(module):
    on_cpu = cpu_kernels(module) if module in cpu_modules() else {}
    on_cuda = cuda_kernels(module) if module in module_names() else {}
    assert {name: [kind.__name__ for kind in kinds] for name, kinds in on_cpu.items()} == on_cuda
    for kind in chain.from_iterable(on_cpu.values()):
        assert fields_of(kind) == declared_fields(module, kind.__name__), kind


def test_python_and_cuda_declare_the_same_structs():
    in_python = {
        kind.__name__
        for module in pkgutil.iter_modules(gpuga.state.__path__)
        if module.name not in ("host", "duals")  # the structs of kernels that run only on the host
        for _, kind in inspect.getmembers(import_module(f"gpuga.state.{module.name}"))
        if inspect.isclass(kind) and issubclass(kind, Struct) and kind not in (Struct, Work)
    }
    headers = "".join(path.read_text("utf-8") for path in KERNELS.glob("state/*.cuh"))
    assert in_python == set(re.findall(r"^struct (\w+) \{", headers, re.M))
