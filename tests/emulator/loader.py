"""Load compiled modules and run their kernels. The structures mirror those in native/."""

import ctypes
import json
import re
from collections.abc import Iterable
from ctypes import c_char_p, c_size_t, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from pathlib import Path

from .build import NATIVE, build_module, build_runtime, run
from .settings import MODES, Settings

Shape = tuple[int, int, int]
Span = tuple[int, int]  # An address and a size.


class KernelFaultError(Exception):
    """A kernel crashed, hung, or did what a checking mode forbids."""


class Space(IntEnum):
    GLOBAL = 0
    SHARED = 1
    CONSTANT = 2


class Signature(ctypes.Structure):
    _fields_ = (
        ("entry", c_void_p),
        ("thread_limit", c_uint32),
        ("parameter_count", c_uint32),
        ("parameter_sizes", c_uint32 * 64),
    )


class Region(ctypes.Structure):
    _fields_ = (("begin", c_size_t), ("size", c_size_t), ("space", c_uint32))


class Launch(ctypes.Structure):
    _fields_ = (
        ("entry", c_void_p),
        ("arguments", c_void_p),
        ("module_base", c_size_t),
        ("regions", ctypes.POINTER(Region)),
        ("region_count", c_uint64),
        ("seed", c_uint64),
        ("grid_size", c_uint32 * 3),
        ("block_size", c_uint32 * 3),
        ("mode", c_uint32),
        ("portable_switch", c_uint32),
        ("watchdog_seconds", c_uint32),
    )


@cache
def runtime() -> ctypes.CDLL:
    library = ctypes.CDLL(str(build_runtime()))
    library.emulator_launch.restype = c_char_p
    library.emulator_dynamic_shared.restype = c_size_t
    return library


@dataclass(frozen=True)
class Kernel:
    name: str
    library: Path
    base: int
    signature: Signature
    shared: list[Span]
    constant: list[Span]

    @property
    def parameter_sizes(self) -> list[int]:
        return self.signature.parameter_sizes[: self.signature.parameter_count]

    @property
    def static_shared_bytes(self) -> int:
        # On a GPU, dynamic shared memory follows at the next 16-byte boundary.
        return round_up(sum(size for _, size in self.shared), 16)

    def copy_arguments(self, pointers: int) -> bytes:
        """Copy what cuLaunchKernel's pointers point at, laid out as device.h expects."""
        sizes = self.parameter_sizes
        addresses = (c_void_p * len(sizes)).from_address(pointers) if sizes else ()
        return b"".join(
            ctypes.string_at(address, size).ljust(round_up(size, 16), b"\0")
            for address, size in zip(addresses, sizes, strict=True)
        )

    def run(
        self,
        grid: Shape,
        block: Shape,
        dynamic_shared_bytes: int,
        arguments: bytes,
        arrays: Iterable[Span],
        settings: Settings,
        seed: int,
    ) -> None:
        buffer = ctypes.create_string_buffer(arguments, max(len(arguments), 32))
        spans = {
            Space.GLOBAL: arrays,
            Space.SHARED: [
                *self.shared,
                (runtime().emulator_dynamic_shared(), dynamic_shared_bytes),
            ],
            Space.CONSTANT: [*self.constant, (ctypes.addressof(buffer), len(arguments))],
        }
        regions = sorted((*span, space) for space in spans for span in spans[space])
        launch = Launch(
            entry=self.signature.entry,
            arguments=ctypes.addressof(buffer),
            module_base=self.base,
            regions=(Region * len(regions))(*regions),
            region_count=len(regions),
            seed=seed,
            grid_size=grid,
            block_size=block,
            mode=MODES.index(settings.mode),
            portable_switch=settings.portable_switch,
            watchdog_seconds=settings.watchdog_seconds,
        )
        if report := runtime().emulator_launch(ctypes.byref(launch)):
            raise KernelFaultError(f"kernel {self.name}: {self.with_lines(report.decode())}")

    def with_lines(self, report: str) -> str:
        site = re.compile(r"@([0-9a-f]+)")
        lines = source_lines(self.library, [int(found, 16) for found in site.findall(report)])
        return site.sub(lambda found: lines[int(found[1], 16)], report)


def round_up(size: int, multiple: int) -> int:
    return -(-size // multiple) * multiple


def source_lines(library: Path, sites: list[int]) -> dict[int, str]:
    """Name each instruction as "file.cu:7 from file.cu:20", through the calls inlined there."""
    offsets = "".join(f"{site:#x}\n" for site in sites)
    output = run("addr2line", "--addresses", "--inlines", "-e", library, source=offsets)
    lines = {}
    for answer in re.split(r"^0x", output, flags=re.MULTILINE)[1:]:
        site, *frames = answer.splitlines()
        locations = [
            Path(frame.split(" (discriminator")[0]).name
            for frame in frames
            if f"/{NATIVE.parent.name}/{NATIVE.name}/" not in frame and not frame.startswith("??")
        ]
        lines[int(site, 16)] = " from ".join(locations) or "an unknown line"
    return lines


@cache
def load_module(source: str, definitions: tuple[str, ...], mode: str) -> dict[str, Kernel]:
    folder = build_module(source, definitions, mode)
    layout = json.loads((folder / "layout.json").read_text())
    # A handle from dlopen points at a link_map, which opens with the address of the library.
    base = c_size_t.from_address(ctypes.CDLL(str(folder / "module.so"))._handle).value
    return {
        name: Kernel(
            name=name,
            library=folder / "module.so",
            base=base,
            signature=Signature.from_address(base + kernel["signature"]),
            shared=[(base + offset, size) for offset, size in kernel["shared"]],
            constant=[(base + offset, size) for offset, size in layout["constant"].values()],
        )
        for name, kernel in layout["kernels"].items()
    }
