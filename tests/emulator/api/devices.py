"""Which GPUs there are, and what they say of themselves."""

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


@implements("cudaDriverGetVersion", "cudaRuntimeGetVersion", needs_gpu=False)
def get_version(version: IntResult) -> None:
    version[0] = CUDA_VERSION


@implements("cudaGetDeviceCount", needs_context=False)
def get_device_count(count: IntResult) -> None:
    count[0] = len(machine.visible_gpus)


@implements("cudaGetDevice", needs_context=False)
def get_device(gpu: IntResult) -> None:
    # CuPy asks this before it compiles or allocates anything, on whichever thread.
    adapt_cupy()
    gpu[0] = machine.gpu


@implements("cudaSetDevice", needs_context=False)
def set_device(gpu: Int) -> None:
    """Since CUDA 12 this creates the context at once, so it fails on a busy or full GPU."""
    machine.use_context(gpu)


@implements("cuCtxGetCurrent", needs_context=False)
def get_context(context: WordResult) -> None:
    context[0] = machine.gpu + 1 if machine.has_current_context else 0


@implements("cudaDeviceGetAttribute", needs_context=False)
def get_attribute(result: IntResult, attribute: Int, gpu: Int) -> None:
    machine.require_gpu(gpu)
    result[0] = next((value for _, number, _, _, value in limits() if number == attribute), 0)


@implements("cudaGetDeviceProperties", needs_context=False)
def get_properties(properties: Address, gpu: Int) -> None:
    machine.require_gpu(gpu)
    fields = bytearray(1032)
    number = machine.visible_gpus[gpu]
    struct.pack_into("256s16s", fields, 0, b"Emulated GPU", b"emulated GPU %d" % number)
    struct.pack_into("N", fields, 288, machine.settings.memory)
    for _, _, offset, layout, value in limits():
        struct.pack_into(layout, fields, offset, value)
    ctypes.memmove(properties, bytes(fields), len(fields))
