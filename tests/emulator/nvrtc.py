"""Compile with the real NVRTC, which needs no GPU."""

import ctypes
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .cache import cached

# What CuPy adds to the options of every RawModule.
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")


class CompileError(Exception):
    """NVRTC refused the source. The message is its log."""


@dataclass(frozen=True)
class Resources:
    """What ptxas gave one kernel. Sizes are in bytes."""

    registers: int
    shared_memory: int  # Static only.
    stack: int
    spill_stores: int
    spill_loads: int


@cache
def _library(folder: str | None) -> ctypes.CDLL:
    if folder is None:
        from cuda.pathfinder import load_nvidia_dynamic_lib

        return ctypes.CDLL(load_nvidia_dynamic_lib("nvrtc").abs_path)
    (builtins,) = Path(folder).rglob("libnvrtc-builtins.so.*")
    ctypes.CDLL(str(builtins))  # NVRTC loads it by name, and would not find it in this folder.
    return ctypes.CDLL(str(next(builtins.parent.glob("libnvrtc.so.*"))))


def version(folder: str | None = None) -> tuple[int, int]:
    major, minor = ctypes.c_int(), ctypes.c_int()
    _library(folder).nvrtcVersion(ctypes.byref(major), ctypes.byref(minor))
    return major.value, minor.value


def compile_log(
    source: str, architecture: str, options: Iterable[str] = (), folder: str | None = None
) -> str:
    """NVRTC's warnings and ptxas's report, for an architecture such as "sm_75".

    The compiler is the one that CuPy uses, or else the one that pip has installed into `folder`.
    """
    nvrtc = _library(folder)
    arguments = [*options, *CUPY_OPTIONS, f"-arch={architecture}", "--ptxas-options=-v"]
    if version(folder) >= (12, 9):
        arguments.append("--no-cache")  # Where the driver's cache answers, ptxas reports nothing.

    def build(output: Path) -> None:
        program, size = ctypes.c_void_p(), ctypes.c_size_t()
        nvrtc.nvrtcCreateProgram(
            ctypes.byref(program), source.encode(), b"module.cu", 0, None, None
        )
        encoded = (ctypes.c_char_p * len(arguments))(*map(str.encode, arguments))
        status = nvrtc.nvrtcCompileProgram(program, len(encoded), encoded)
        nvrtc.nvrtcGetProgramLogSize(program, ctypes.byref(size))
        nvrtc.nvrtcGetProgramLog(program, buffer := ctypes.create_string_buffer(size.value))
        nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
        if status:
            raise CompileError(f"NVRTC error {status}\n{buffer.value.decode()}")
        (output / "log.txt").write_bytes(buffer.value)

    return (cached((version(folder), source, arguments), build) / "log.txt").read_text()


def resources(
    source: str, architecture: str, options: Iterable[str] = (), folder: str | None = None
) -> dict[str, Resources]:
    """By kernel name. Spills include those of the functions that a kernel calls."""
    log = compile_log(source, architecture, options, folder)
    _, *parts = re.split(r"Compiling entry function '(\w+)'", log)
    if not parts:
        raise CompileError(f"ptxas reported no kernel:\n{log}")
    return {
        name: Resources(
            registers=int(re.search(r"Used (\d+) registers", report)[1]),
            shared_memory=sum(bytes_of("smem", report)),
            stack=max(bytes_of("(?:stack frame|cumulative stack size)", report)),
            spill_stores=sum(bytes_of("spill stores", report)),
            spill_loads=sum(bytes_of("spill loads", report)),
        )
        for name, report in zip(parts[::2], parts[1::2], strict=True)
    }


def bytes_of(what: str, report: str) -> list[int]:
    return [int(size) for size in re.findall(rf"(\d+) bytes {what}", report)]
