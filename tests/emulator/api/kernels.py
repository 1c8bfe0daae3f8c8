"""Modules, their kernels, and launches."""

import json
import math
from dataclasses import dataclass, field

from ..linked import stand_in_for_cubin
from ..loader import Kernel, Shape, load_module
from ..machine import RefusedError, Status, Stream, machine
from ..profile import record_last_launch
from ..steps import set_step_unit, steps_of_last_launch
from .calls import Address, Handle, Int, IntResult, Text, Unsigned, WordResult, implements
from .streams import require_same_gpu

MAX_DYNAMIC_SHARED_SIZE = 8
LARGEST_GRID = (2**31 - 1, 65535, 65535)
LARGEST_BLOCK = (1024, 1024, 64)


@dataclass
class Module:
    gpu: int
    source: str
    definitions: tuple[str, ...]
    functions: dict[str, int] = field(default_factory=dict)

    def kernels(self) -> dict[str, Kernel]:
        """Built for the mode of the moment, since a module may outlive a test's settings."""
        return load_module(self.source, self.definitions, machine.settings.mode)


@dataclass
class Function:
    module: Module
    name: str
    opted_in_bytes: int | None = None

    @property
    def kernel(self) -> Kernel:
        return self.module.kernels()[self.name]

    @property
    def dynamic_shared_limit(self) -> int:
        static, settings = self.kernel.static_shared_bytes, machine.settings
        if self.opted_in_bytes is None:
            return settings.shared_memory_without_opt_in - static
        return min(self.opted_in_bytes, settings.shared_memory - static)


@implements("cuModuleLoadData")
def load(handle: WordResult, image: Text) -> None:
    source, definitions = (
        stand_in_for_cubin() if image.startswith(b"\x7fELF") else json.loads(image)
    )
    handle[0] = machine.register(Module(machine.gpu, source, tuple(definitions)))


@implements("cuModuleGetFunction")
def get_function(handle: WordResult, module_handle: Handle, encoded_name: Text) -> None:
    module, name = machine.find(module_handle, Module), encoded_name.decode()
    if name not in module.kernels():
        raise RefusedError(Status.SymbolNotFound, f"the module has no kernel named {name}")
    if name not in module.functions:
        module.functions[name] = machine.register(Function(module, name))
    handle[0] = module.functions[name]


@implements("cuFuncGetAttribute")
def get_attribute(result: IntResult, attribute: Int, handle: Handle) -> None:
    function = machine.find(handle, Function)
    result[0] = {
        0: function.kernel.signature.thread_limit,
        1: function.kernel.static_shared_bytes,
        4: 32,  # Registers: a placeholder, for only NVRTC knows.
        5: 75,  # The PTX version.
        6: 75,  # The binary version.
        MAX_DYNAMIC_SHARED_SIZE: function.dynamic_shared_limit,
    }.get(attribute, 0)


@implements("cuFuncSetAttribute")
def set_attribute(handle: Handle, attribute: Int, value: Int) -> None:
    function = machine.find(handle, Function)
    if attribute != MAX_DYNAMIC_SHARED_SIZE:
        raise RefusedError(Status.NotSupported, f"the emulator cannot set attribute {attribute}")
    limit = machine.settings.shared_memory - function.kernel.static_shared_bytes
    if not 0 <= value <= limit:
        reason = f"{function.name} may opt in to {limit} bytes of shared memory, not {value}"
        raise RefusedError(Status.InvalidValue, reason)
    function.opted_in_bytes = value


@implements("cuLaunchKernel")
def launch(
    handle: Handle,
    grid_x: Unsigned,
    grid_y: Unsigned,
    grid_z: Unsigned,
    block_x: Unsigned,
    block_y: Unsigned,
    block_z: Unsigned,
    shared_bytes: Unsigned,
    stream_handle: Handle,
    pointers: Address,
) -> None:
    function, stream = machine.find(handle, Function), machine.stream(stream_handle)
    grid, block = (grid_x, grid_y, grid_z), (block_x, block_y, block_z)
    require_same_gpu(f"kernel {function.name}", function.module.gpu, stream)
    check_shape(function, grid, block, shared_bytes)
    arguments = function.kernel.copy_arguments(pointers)
    check_pointers(function, arguments)

    def enqueue(stream: Stream) -> None:
        for counts in machine.counters:
            counts.launches.append(function.name)
        kernel, settings, seed = function.kernel, machine.settings, machine.next_schedule()
        blocks, profiles, steps = machine.blocks_on(stream.gpu), machine.profiles, machine.steps
        step_unit = machine.step_unit
        checked = [] if settings.mode == "fast" else blocks
        arrays = [span for memory in checked for span in memory.spans_in_use()]

        def work() -> None:
            if settings.mode == "steps":
                set_step_unit(kernel, step_unit)
            kernel.run(grid, block, shared_bytes, arguments, arrays, settings, seed)
            if profiles is not None and settings.mode == "profile":
                record_last_launch(kernel, profiles)
            if steps is not None and settings.mode == "steps":
                steps.append(steps_of_last_launch(kernel))

        stream.enqueue(work, *blocks)

    stream.submit(enqueue)


def check_shape(function: Function, grid: Shape, block: Shape, shared_bytes: int) -> None:
    thread_limit = function.kernel.signature.thread_limit
    if not fits(grid, LARGEST_GRID):
        problem = f"a grid of {grid} blocks, but the limit is {LARGEST_GRID}"
    elif not fits(block, LARGEST_BLOCK) or math.prod(block) > thread_limit:
        problem = f"a block of {block} threads, but its limit is {thread_limit}"
    elif shared_bytes > (limit := function.dynamic_shared_limit):
        problem = f"{shared_bytes} bytes of dynamic shared memory, but its limit is {limit}"
    else:
        return
    raise RefusedError(Status.InvalidValue, f"kernel {function.name} was given {problem}")


def fits(shape: Shape, largest: Shape) -> bool:
    return all(1 <= size <= limit for size, limit in zip(shape, largest, strict=True))


def check_pointers(function: Function, arguments: bytes) -> None:
    """Types are gone by now, so any word that points into another GPU counts as a pointer."""
    gpu, words = function.module.gpu, memoryview(arguments).cast("P")
    for block in list(machine.blocks.values()):
        if block.gpu not in (None, gpu) and any(map(block.holds, words)):
            reason = f"kernel {function.name} on GPU {gpu} was given memory of GPU {block.gpu}"
            raise RefusedError(Status.IllegalAddress, reason)
