"""Compile the runtime and CUDA modules with g++."""

import json
import platform
import re
import subprocess
from collections import defaultdict
from functools import cache
from pathlib import Path

from .cache import cached
from .translate import translate

NATIVE = Path(__file__).with_name("native")

COMMON_FLAGS = ["-std=c++17", "-fPIC", "-fvisibility=hidden", "-fno-plt", "-U_FORTIFY_SOURCE"]
if platform.machine() == "x86_64":
    # Hardware shadow stacks would refuse our switch of stacks.
    COMMON_FLAGS += ["-msse4.2", "-fcf-protection=none"]

MODULE_FLAGS = [
    *(
        "-gdwarf-4",
        "-g1",
        "-w",
        "-fmax-errors=5",
        "-Werror=return-type",
        "-fsigned-char",
        "-fno-strict-aliasing",
    ),
    *("-ffp-contract=off", "-fno-math-errno", "-fno-exceptions", "-fno-threadsafe-statics"),
    # Tail calls and split functions would put the wrong lines in a report.
    *("-fno-optimize-sibling-calls", "-fno-partial-inlining"),
    # One section per symbol, so that relocations show which kernel uses which shared variable.
    *("-ffunction-sections", "-fdata-sections", "-fno-gnu-unique"),
]
# The checking modes use little optimisation, so that memory accesses are not moved or duplicated.
CHECKED_FLAGS = [
    *("-O1", "-DEMULATOR_CHECKED", "-fno-tree-loop-im", "-fno-tree-ch", "-fno-thread-jumps"),
    *("-fno-tree-loop-ivcanon", "-fno-tree-dominator-opts", "-fno-tree-sink"),
]
ACCESS_HOOKS = [
    "-fsanitize=thread",
    "--param=tsan-distinguish-volatile=1",
    "--param=tsan-instrument-func-entry-exit=0",
]
# This form of ASan calls a hook at each access, and needs no library. native/hooks.cpp says why.
BOUNDS_HOOKS = [
    *("-fsanitize=kernel-address", "--param=asan-instrumentation-with-call-threshold=0"),
    *("--param=asan-stack=1", "-fasan-shadow-offset=0x7fff8000"),
]
UNDEFINED_HOOKS = [
    "-fsanitize=undefined,float-cast-overflow",
    "-fno-sanitize=vptr",
    "-fno-sanitize-recover=undefined,float-cast-overflow",
]
MODE_FLAGS = {
    "fast": ["-O2"],
    "memory": [*CHECKED_FLAGS, *BOUNDS_HOOKS, *UNDEFINED_HOOKS, "-DEMULATOR_MEMORY"],
    "races": [*CHECKED_FLAGS, *ACCESS_HOOKS],
    "profile": [
        *CHECKED_FLAGS,
        *ACCESS_HOOKS,
        "-fsanitize-coverage=trace-pc",
        "-DEMULATOR_PROFILE",
    ],
    "steps": [*CHECKED_FLAGS, "-fsanitize-coverage=trace-pc", "-DEMULATOR_PROFILE"],
}


class BuildError(Exception):
    """The compiler is missing, or refused the source."""


def run(*command: str | Path, source: str | None = None) -> str:
    try:
        result = subprocess.run(command, input=source, capture_output=True, text=True)
    except FileNotFoundError:
        raise BuildError(f"the CUDA emulator needs {command[0]} on the PATH") from None
    if result.returncode:
        raise BuildError(f"{command[0]} failed:\n{result.stderr}")
    return result.stdout


@cache
def build_runtime() -> Path:
    def build(folder: Path) -> None:
        # As one unit, the standard headers are read once.
        source = "".join(f'#include "{path}"\n' for path in sorted(NATIVE.glob("*.cpp")))
        flags = [*COMMON_FLAGS, "-O2", "-shared", "-pthread", "-Wl,-Bsymbolic-functions"]
        run("g++", *flags, "-x", "c++", "-", "-o", folder / "runtime.so", "-lrt", source=source)

    # Modules are keyed by this path, so whatever they are built from or by belongs in its key.
    inputs = [*sorted(NATIVE.iterdir()), Path(__file__), Path(__file__).with_name("translate.py")]
    key = [run("g++", "--version"), *(path.read_bytes() for path in inputs)]
    return cached(key, build) / "runtime.so"


def build_module(source: str, definitions: tuple[str, ...], mode: str) -> Path:
    """Compile a module, and return a folder with module.so and layout.json (see `layout_of`)."""
    runtime = build_runtime()

    def build(folder: Path) -> None:
        expanded = run(
            *("g++", "-E", "-std=c++17", "-nostdinc", "-x", "c++", "-"),
            *("-D__CUDA_ARCH__=750", "-D__CUDACC__", "-D__CUDACC_RTC__", *definitions),
            source='#line 1 "module.cu"\n' + source,
        )
        compiled, library = folder / "module.o", folder / "module.so"
        run(
            *("g++", *COMMON_FLAGS, *MODULE_FLAGS, *MODE_FLAGS[mode]),
            *("-include", NATIVE / "device.h", "-c", "-x", "c++", "-", "-o", compiled),
            source=translate(expanded),
        )
        run("g++", "-shared", "-Wl,--no-undefined", compiled, runtime, "-o", library)
        (folder / "layout.json").write_text(json.dumps(layout_of(compiled, library)))
        compiled.unlink()

    return cached((runtime, source, definitions, mode), build)


def layout_of(compiled: Path, library: Path) -> dict[str, dict]:
    """Each kernel's shared variables and the module's other data, as (offset, size)."""
    shared, constant, offsets = {}, {}, {}
    for line in run("nm", "--defined-only", "--portability", library).splitlines():
        name, kind, offset, *size = line.split()
        offsets[name] = int(offset, 16)
        if size and kind in "bB":
            # Static and without a value: in device code, only a __shared__ variable is both.
            is_shared = name.startswith(("_ZZ", "_ZL")) or re.match(r"_ZN.*L\d", name)
            (shared if is_shared else constant)[name] = offsets[name], int(size[0], 16)
    first_zeroed = min(offset for offset, _ in [*shared.values(), *constant.values()])
    constant["code and initialised data"] = 0, first_zeroed

    references = references_in(compiled)
    kernels = {
        name.removeprefix("signature_of_"): {
            "signature": offset,
            "shared": [shared[used] for used in reachable(name, references) & shared.keys()],
        }
        for name, offset in offsets.items()
        if name.startswith("signature_of_")
    }
    return {"kernels": kernels, "constant": constant}


def references_in(compiled: Path) -> dict[str, set[str]]:
    """The symbols that each function or variable mentions."""
    section = r"(?:\.(?:text|bss|data|rodata|rel|ro|local|unlikely)(?=\.))*\.?"
    references: dict[str, set[str]] = defaultdict(set)
    owner = ""
    for line in run("objdump", "--reloc", compiled).splitlines():
        if heading := re.search(rf"\[{section}(\w*).*\]:$", line):
            owner = heading[1]
        elif record := re.match(rf"[0-9a-f]+ +R_\w+ +{section}(\w+)", line):
            references[owner].add(record[1])
    return references


def reachable(start: str, references: dict[str, set[str]]) -> set[str]:
    found, pending = {start}, [start]
    while pending:
        fresh = references[pending.pop()] - found
        found |= fresh
        pending += fresh
    return found
