"""The first layer of proof: the real NVRTC, with the product's own options."""

import inspect
import re
from importlib import import_module
from typing import get_type_hints

import pytest

from gpuga.cuda.shapes import TILE_SUMS
from gpuga.cuda.sources import OPTIONS, module_names, module_source, signatures
from tests.emulator import nvrtc

ARCHITECTURES = ["sm_60", "sm_75", "sm_80", "sm_89", "sm_90", "sm_100", "sm_120"]


@pytest.mark.cuda
@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("module", module_names())
def test_kernels_compile_without_warnings_or_spills(module, architecture):
    source = module_source(module)
    assert "warning #" not in nvrtc.compile_log(source, architecture, OPTIONS)
    resources = nvrtc.resources(source, architecture, OPTIONS)
    assert resources.keys() == signatures(module).keys()
    assert {(used.spill_stores, used.spill_loads, used.stack) for used in resources.values()} == {
        (0, 0, 0)
    }


@pytest.mark.parametrize("module", module_names())
def test_each_kernel_has_a_twin_with_the_same_arguments(module):
    kernels = {}
    for name, function in vars(import_module(f"gpuga.cpu.{module}")).items():
        if inspect.isfunction(function) and function.__module__ in (
            f"gpuga.cpu.{module}",
            "gpuga.cpu.classic.mating",
        ):
            first, *kinds, _ = (
                getattr(kind, "__module__", "") + "." + getattr(kind, "__name__", "")
                for kind in get_type_hints(function).values()
            )
            if first.endswith(".Work") and all(kind.startswith("gpuga.state") for kind in kinds):
                kernels[name] = tuple(kind.rpartition(".")[2] for kind in kinds)
    kernels = {
        name: tuple(re.sub(r"PerRun<(\w+)>", r"\1", kind) for kind in each.structs)
        for name, each in signatures(module).items()
        if name not in (*TILE_SUMS.values(), "merge_pieces")
    }
    assert kernels.items() <= kernels.items()
