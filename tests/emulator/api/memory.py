"""Allocation, copies and memsets."""

import ctypes
import struct

from ..machine import Block, RefusedError, Status, Stream, machine
from .calls import Address, Handle, Int, Size, WordResult, implements

HOST_TO_DEVICE, DEVICE_TO_HOST, DEVICE_TO_DEVICE = 1, 2, 3


@implements("cudaMemGetInfo")
def get_memory(free: WordResult, total: WordResult) -> None:
    free[0], total[0] = machine.free_memory(), machine.settings.memory


@implements("cudaMalloc")
def allocate(address: WordResult, size: Size) -> None:
    machine.forbid_during_capture("an allocation")
    if size > machine.free_memory():
        raise RefusedError(Status.MemoryAllocation, "out of memory")
    machine.count("allocations")
    address[0] = add_block(Block(size, machine.gpu))


@implements("cudaHostAlloc")
def allocate_pinned(address: WordResult, size: Size) -> None:
    machine.forbid_during_capture("an allocation")
    address[0] = add_block(Block(size, None))


def add_block(block: Block) -> int:
    machine.blocks[block.address] = block
    return block.address


@implements("cudaFree", "cudaFreeHost", needs_gpu=False)
def free(address: Address) -> None:
    # Work that still waits keeps its blocks mapped.
    if address and not machine.blocks.pop(address, None):
        raise RefusedError(Status.InvalidValue, f"{address:#x} was not allocated")


@implements("cudaPointerGetAttributes")
def get_pointer_attributes(attributes: Address, address: Address) -> None:
    unregistered, pinned, device = range(3)
    if (block := machine.block_at(address)) is None:
        fields = unregistered, -2, 0, address
    elif block.gpu is None:
        fields = pinned, 0, address, address
    else:
        fields = device, block.gpu, address, 0
    packed = struct.pack("iiPP", *fields)
    ctypes.memmove(attributes, packed, len(packed))


def block_for(address: int, size: int, on_gpu: bool) -> Block | None:
    """The block that holds these bytes, or None for ordinary host memory."""
    block = machine.block_at(address)
    if on_gpu and not is_on_gpu(block):
        raise RefusedError(Status.InvalidValue, f"{address:#x} is not device memory")
    if block and not any(
        start <= address and address + size <= start + length
        for start, length in block.spans_in_use()
    ):
        raise RefusedError(Status.InvalidValue, f"{size} bytes at {address:#x} overrun their array")
    return block


def is_on_gpu(block: Block | None) -> bool:
    return block is not None and block.gpu is not None


@implements("cudaMemcpyAsync")
def copy_async(target: Address, source: Address, size: Size, kind: Int, handle: Handle) -> None:
    stream = machine.stream(handle)
    if size == 0:
        return
    target_block = block_for(target, size, kind in (HOST_TO_DEVICE, DEVICE_TO_DEVICE))
    source_block = block_for(source, size, kind in (DEVICE_TO_HOST, DEVICE_TO_DEVICE))
    if not (is_on_gpu(target_block) and is_on_gpu(source_block)):
        machine.forbid_during_capture("a copy to or from the host", stream)
    # Ordinary host memory is read before the call returns, and written before it returns too.
    origin = source if source_block else ctypes.string_at(source, size)

    def enqueue(stream: Stream) -> None:
        machine.count("copies")
        stream.enqueue(lambda: ctypes.memmove(target, origin, size), target_block, source_block)

    stream.submit(enqueue)
    if target_block is None:
        stream.finish()


@implements("cudaMemcpy")
def copy(target: Address, source: Address, size: Size, kind: Int) -> None:
    machine.forbid_during_capture("a blocking copy")
    copy_async(target, source, size, kind, 0)
    # Between two places on the GPU, even this call does not wait.
    if not (is_on_gpu(machine.block_at(target)) and is_on_gpu(machine.block_at(source))):
        machine.stream(0).finish()


@implements("cudaMemsetAsync")
def memset_async(target: Address, byte: Int, size: Size, handle: Handle) -> None:
    stream = machine.stream(handle)
    if size == 0:
        return
    block = block_for(target, size, on_gpu=True)
    if block.gpu != stream.gpu:
        reason = f"a memset on GPU {stream.gpu} of memory on GPU {block.gpu}"
        raise RefusedError(Status.InvalidValue, reason)

    def enqueue(stream: Stream) -> None:
        machine.count("memsets")
        stream.enqueue(lambda: ctypes.memset(target, byte, size), block)

    stream.submit(enqueue)


@implements("cudaMemset")
def memset(target: Address, byte: Int, size: Size) -> None:
    machine.forbid_during_capture("a memset on the default stream")
    memset_async(target, byte, size, 0)
