"""A compiled function for each role, with which `gpuga doctor` checks the kernels that call them.

Together they use every kind of argument, and floats whose sum a fused multiply-add would change.
"""

from contextlib import closing
from typing import Any

from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.gpus import Gpu
from gpuga.devices.function_check import POPULATION, check_functions
from gpuga.devices.parity_instances import WeightKind, parity_batch
from gpuga.functions.decorator import compiled
from gpuga.settings.settings import resolve

SIZES = (40, 33, 35)  # the third problem is an open path


@compiled
def choose_parent(lengths: Any, tours: Any, entropies: Any, lineage: Any, rng: Any) -> Any:
    slot = rng.integers(len(lengths))
    return int(lengths[slot] + tours[slot, -1] + entropies[slot, 1] + lineage[slot]) % len(lengths)


@compiled
def compose(first: Any, second: Any, child: Any, scratch: Any) -> None:
    for position in range(len(child)):
        scratch[position] += first[second[position]]
    child[:] = scratch


@compiled
def reverse_tail(tour: Any, rng: Any, generation: int) -> None:
    start = int(rng.random() * len(tour)) - generation
    tour[start:] = tour[start:][::-1]


@compiled
def discounted(tour: Any, distances: Any, rates: Any = (0.3, 0.7), base: float = 1.1) -> Any:
    total = 0.0
    for position in range(len(tour)):
        total = total * rates[position % 2] + distances[tour[position - 1], tour[position]] / base
    return total


SAMPLES = {
    "selection": choose_parent,
    "crossover": compose,
    "mutation": reverse_tail,
    "objective": discounted,
}


def check_sample_functions(gpu: Gpu) -> None:
    """Raise FaultyDeviceError if the GPU disagrees with the CPU, or MissingCompilerError."""
    settings = resolve(SAMPLES | {"population": POPULATION}, SIZES[-1])
    with closing(CpuDevice()) as cpu:
        check_functions(gpu, parity_batch(WeightKind(), SIZES, cpu)[2:], settings, again=True)
