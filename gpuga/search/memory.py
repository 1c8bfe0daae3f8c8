"""Estimate what a batch needs before allocating it."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from gpuga.errors import InputError
from gpuga.schemes.allocation import LONGEST_CHUNK
from gpuga.schemes.device_problems import neighbour_counts
from gpuga.schemes.scheme import may_pause
from gpuga.settings.operators import EAX
from gpuga.settings.settings import Settings
from gpuga.state.plan import MIN_WORK_QUANTUM, Device
from gpuga.weights.problem_batch import ProblemBatch

# Rows, lengths, parents, weights, sorting, entropies and lineage, for each slot
BYTES_PER_SLOT = 130
# Positions, links, edge counts and cycles, for each city of each member
EAX_BYTES_PER_GENE = 30
USABLE_SHARE = 0.85


def bytes_per_problem(stack: ProblemBatch) -> int:
    cities = stack.stride
    return cities * (4 * cities * stack.tabled + 30 + 6 * int(neighbour_counts(stack).max()))


def bytes_per_run(stack: ProblemBatch, settings: Settings, population: int | None = None) -> int:
    cities, size = stack.stride, settings.population if population is None else population
    needed = (size + min(size, settings.children)) * (2 * cities + BYTES_PER_SLOT)
    if settings.scheme == EAX:
        needed += (size + 16) * cities * EAX_BYTES_PER_GENE
        needed += size * 10 * settings.crossover.parameters["children"]
    if settings.local_search.name != "none" and may_pause(cities, MIN_WORK_QUANTUM):
        needed += (size + min(size, settings.children)) * 2 * cities  # the queues of paused tours
    if settings.diversity:
        needed += cities * cities // 8
    return needed + 24 * LONGEST_CHUNK + bytes_per_problem(stack) * (len(stack) > 1)


def spare_bytes(stack: ProblemBatch, device: Device) -> int:
    """What the device has free, less the problem that all runs share if there is only one."""
    return int(device.free_bytes() * USABLE_SHARE) - bytes_per_problem(stack) * (len(stack) == 1)


def runs_that_fit(stack: ProblemBatch, settings: Settings, device: Device) -> int:
    return max(0, spare_bytes(stack, device) // bytes_per_run(stack, settings))


def check_memory(stack: ProblemBatch, settings: Settings, runs: int, device: Device) -> None:
    if runs > runs_that_fit(stack, settings, device):
        raise _too_large(stack, settings, runs, device.name, spare_bytes(stack, device))
    summable = (2**63 - 1) // (stack.stride * max(1, int(stack.largest.max())))
    if settings.population > summable:
        raise InputError(f"lengths this long add up only for a population of up to {summable:,}.")


@contextmanager
def refusing_too_much(
    stack: ProblemBatch, settings: Settings, runs: int, device: Device
) -> Iterator[None]:
    """For when the estimate was wrong, or another program took the memory meanwhile."""
    try:
        yield
    except MemoryError:
        spare = min(device.free_bytes(), runs * bytes_per_run(stack, settings)) // 2
        raise _too_large(stack, settings, runs, device.name, spare) from None


def _too_large(
    stack: ProblemBatch, settings: Settings, runs: int, device: str, spare: int
) -> InputError:
    population, needed = settings.population, partial(bytes_per_run, stack, settings)
    fitting = bisect_right(range(population), spare // runs, key=needed) - 1
    remedy = f"A population of {fitting:,}" if fitting >= 2 else "No population"
    return InputError(
        f"a population of {population:,} on {stack.stride:,} cities needs about "
        f"{runs * needed() / 2**20:,.0f} MB of memory, and {device} has "
        f"{max(0, spare) / 2**20:,.0f} MB to spare. {remedy} would fit."
    )
