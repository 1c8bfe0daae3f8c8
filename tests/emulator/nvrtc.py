"""Compile with the real NVRTC, which needs no GPU."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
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


def compile_log(source: str, architecture: str, options: Iterable[str] = ()) -> str:
    """NVRTC's warnings and ptxas's report, for an architecture such as "sm_75"."""
    from cuda.bindings import nvrtc

    arguments = [*options, *CUPY_OPTIONS, f"-arch={architecture}", "--ptxas-options=-v"]
    _, *version = nvrtc.nvrtcVersion()
    if version >= [12, 9]:
        arguments.append("--no-cache")  # Where the driver's cache answers, ptxas reports nothing.

    def build(folder: Path) -> None:
        _, program = nvrtc.nvrtcCreateProgram(source.encode(), b"module.cu", 0, [], [])
        encoded = [argument.encode() for argument in arguments]
        (status,) = nvrtc.nvrtcCompileProgram(program, len(encoded), encoded)
        buffer = bytearray(nvrtc.nvrtcGetProgramLogSize(program)[1])
        nvrtc.nvrtcGetProgramLog(program, buffer)
        nvrtc.nvrtcDestroyProgram(program)
        log = buffer.rstrip(b"\0").decode()
        if status != nvrtc.nvrtcResult.NVRTC_SUCCESS:
            raise CompileError(f"{status.name}\n{log}")
        (folder / "log.txt").write_text(log)

    return (cached((version, source, arguments), build) / "log.txt").read_text()


def resources(source: str, architecture: str, options: Iterable[str] = ()) -> dict[str, Resources]:
    """By kernel name. Spills include those of the functions that a kernel calls."""
    log = compile_log(source, architecture, options)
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
