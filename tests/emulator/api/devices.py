"""Which cards there are, and what they say of themselves."""

import ctypes
import struct

from ..adapt import adapt_cupy
from ..machine import machine
from .calls import Address, Int, IntResult, WordResult, implements

CUDA_VERSION = 12090


def limits() -> list[tuple[str, int, int, str, int]]:
    """Each limit's name, its cudaDeviceAttr, its offset and format in cudaDeviceProp, and value."""
    settings = machine.settings
    return [
        ("MaxThreadsPerBlock", 1, 320, "i", 1024),
        ("MaxBlockDimX", 2, 324, "i", 1024),
        ("MaxBlockDimY", 3, 328, "i", 1024),
        ("MaxBlockDimZ", 4, 332, "i", 64),
        ("MaxGridDimX", 5, 336, "i", 2**31 - 1),
        ("MaxGridDimY", 6, 340, "i", 65535),
        ("MaxGridDimZ", 7, 344, "i", 65535),
        ("MaxSharedMemoryPerBlock", 8, 296, "N", settings.shared_memory_without_opt_in),
        ("WarpSize", 10, 308, "i", 32),
        ("MaxRegistersPerBlock", 12, 304, "i", 65536),
        ("MultiProcessorCount", 16, 388, "i", settings.multiprocessors),
        ("MaxThreadsPerMultiProcessor", 39, 624, "i", 1024),
        ("ComputeCapabilityMajor", 75, 360, "i", 7),
        ("ComputeCapabilityMinor", 76, 364, "i", 5),
        ("MaxSharedMemoryPerMultiprocessor", 81, 640, "N", settings.shared_memory),
        ("MaxRegistersPerMultiprocessor", 82, 648, "i", 65536),
        ("MaxSharedMemoryPerBlockOptin", 97, 696, "N", settings.shared_memory),
        ("MaxBlocksPerMultiprocessor", 106, 712, "i", 16),
    ]


@implements("cudaDriverGetVersion", "cudaRuntimeGetVersion", needs_card=False)
def get_version(version: IntResult) -> None:
    version[0] = CUDA_VERSION


@implements("cudaGetDeviceCount")
def get_device_count(count: IntResult) -> None:
    count[0] = len(machine.visible_cards)


@implements("cudaGetDevice")
def get_device(card: IntResult) -> None:
    # CuPy asks this before it compiles or allocates anything, on whichever thread.
    adapt_cupy()
    card[0] = machine.card


@implements("cudaSetDevice")
def set_device(card: Int) -> None:
    machine.require_card(card)
    machine.this_thread.card = card


@implements("cuCtxGetCurrent")
def get_context(context: WordResult) -> None:
    context[0] = machine.card + 1


@implements("cudaDeviceGetAttribute")
def get_attribute(result: IntResult, attribute: Int, card: Int) -> None:
    machine.require_card(card)
    result[0] = next((value for _, number, _, _, value in limits() if number == attribute), 0)


@implements("cudaGetDeviceProperties")
def get_properties(properties: Address, card: Int) -> None:
    machine.require_card(card)
    fields = bytearray(1032)
    number = machine.visible_cards[card]
    struct.pack_into("256s16s", fields, 0, b"Emulated card", b"emulated card %d" % number)
    struct.pack_into("N", fields, 288, machine.settings.memory)
    for _, _, offset, layout, value in limits():
        struct.pack_into(layout, fields, offset, value)
    ctypes.memmove(properties, bytes(fields), len(fields))
