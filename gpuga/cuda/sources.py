"""Read the CUDA sources in kernels/, and parse their kernel signatures, structs and constants.

`launcher` and `shapes` use these, so that Python holds no second copy of the declarations.
"""

import hashlib
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from gpuga.state.struct import Field

_PACKAGE = Path(__file__).parents[1]
# Inside the package in a wheel, and beside it in a checkout.
KERNELS = _PACKAGE / "kernels" if (_PACKAGE / "kernels").is_dir() else _PACKAGE.parent / "kernels"
OPTIONS = ("--std=c++17", "--fmad=false")
DTYPES = {"u8": "u1", "u16": "u2", "u32": "u4", "i32": "i4", "i64": "i8", "double": "f8"}


@dataclass(frozen=True)
class Signature:
    shape: str  # the type of the first argument
    structs: tuple[str, ...]  # the types of the other arguments


def module_names() -> list[str]:
    return sorted(f"{path.parent.name}.{path.stem}" for path in KERNELS.glob("*/*.cu"))


@cache
def module_source(module: str) -> str:
    """Return a module's source with its headers inlined, as CuPy's cache ignores included files."""
    return _expand(f"{module.replace('.', '/')}.cu", set())


def _expand(name: str, included: set[str]) -> str:
    if name in included:
        return ""
    included.add(name)
    lines = [f'#line 1 "{name}"']
    for number, line in enumerate((KERNELS / name).read_text("utf-8").splitlines(), start=1):
        if header := re.fullmatch(r'#include "(.+)"', line):
            lines += [_expand(header[1], included), f'#line {number + 1} "{name}"']
        else:
            lines.append("" if line == "#pragma once" else line)
    return "\n".join(lines) + "\n"


@cache
def signatures(module: str) -> dict[str, Signature]:
    found = {}
    for name, arguments in re.findall(r"^\w+_KERNEL (\w+)\(([^)]*)\)", module_source(module), re.M):
        shape, *structs = (argument.split()[0] for argument in arguments.split(","))
        found[name] = Signature(shape, tuple(structs))
    return found


@cache
def declared_fields(module: str, struct: str) -> tuple[Field, ...]:
    (body,) = re.findall(rf"^struct {struct} \{{(.*?)^\}};", module_source(module), re.M | re.S)
    members = re.findall(r"(\w+)(\*?) (\w+);", re.sub("//.*", "", body))
    return tuple(Field(name, np.dtype(DTYPES[kind]), bool(star)) for kind, star, name in members)


@cache
def constant(name: str) -> int:
    (value,) = re.findall(
        rf"constexpr int {name} = (\d+);", (KERNELS / "runtime/work.cuh").read_text("utf-8")
    )
    return int(value)


@cache
def source_digest() -> str:
    return hashlib.sha256("".join(map(module_source, module_names())).encode()).hexdigest()
