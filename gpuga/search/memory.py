"""Estimates the memory of a batch, so that the driver can size or refuse it before allocating."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from gpuga.errors import InputError
from gpuga.schemes.allocation import MAX_CHUNK_GENERATIONS, MAX_EAX_CHUNK_GENERATIONS
from gpuga.schemes.device_problems import neighbour_counts
from gpuga.schemes.scheme import may_pause
from gpuga.settings.operators import EAX
from gpuga.settings.settings import Settings
from gpuga.state.plan import MIN_WORK_QUANTUM, Device
from gpuga.weights.problem_batch import ProblemBatch

# Rows, lengths, parents, weights, sorting, entropies and lineage, for each slot
BYTES_PER_SLOT = 130
# Positions, links, edge counts, cycles and the best child, for each city of each member
EAX_BYTES_PER_CITY = 38
# A float, and for a compiled function a 16-bit copy, for each pair of cities
DISTANCE_BYTES = 10
USABLE_SHARE = 0.85


def bytes_per_problem(problems: ProblemBatch) -> int:
    cities = problems.stride
    return cities * (
        4 * cities * problems.uses_table + 30 + 6 * int(neighbour_counts(problems).max())
    )


def bytes_per_run(problems: ProblemBatch, settings: Settings, population: int | None = None) -> int:
    cities, size = problems.stride, settings.population if population is None else population
    needed = (size + min(size, settings.children)) * (2 * cities + BYTES_PER_SLOT)
    if settings.scheme == EAX:
        needed += (size + 16) * cities * EAX_BYTES_PER_CITY
        needed += size * (60 + 2 * settings.crossover.parameters["children"])
    if settings.local_search.name != "none" and may_pause(cities, MIN_WORK_QUANTUM):
        needed += (size + min(size, settings.children)) * 2 * cities  # the queues of paused tours
    if settings.requests("distances") and len(problems) > 1:
        needed += DISTANCE_BYTES * cities * cities
    if any("tours" in each.requested for each in settings.compiled_functions.values()):
        needed += 4 * cities * size
    needed += 2 * cities * int(problems.has_initial.max())
    if settings.diversity:
        needed += cities * cities // 8
    longest_chunk = MAX_EAX_CHUNK_GENERATIONS if settings.scheme == EAX else MAX_CHUNK_GENERATIONS
    return needed + 24 * longest_chunk + bytes_per_problem(problems) * (len(problems) > 1)


def spare_bytes(problems: ProblemBatch, device: Device) -> int:
    """Return the memory available for runs. A problem that all runs share is stored only once."""
    return int(device.free_bytes() * USABLE_SHARE) - bytes_per_problem(problems) * (
        len(problems) == 1
    )


def runs_that_fit(problems: ProblemBatch, settings: Settings, device: Device) -> int:
    return max(0, spare_bytes(problems, device) // bytes_per_run(problems, settings))


def check_memory(problems: ProblemBatch, settings: Settings, runs: int, device: Device) -> None:
    if runs > runs_that_fit(problems, settings, device):
        raise _too_large(problems, settings, runs, device.name, spare_bytes(problems, device))
    summable = (2**63 - 1) // (problems.stride * max(1, int(problems.largest.max())))
    if settings.population > summable:
        raise InputError(
            f"the sum of the lengths would overflow: use a population of up to {summable:,}."
        )


@contextmanager
def explaining_memory_errors(
    problems: ProblemBatch, settings: Settings, runs: int, device: Device
) -> Iterator[None]:
    """Explain a failed allocation: the estimate was too low, or another program took the memory."""
    try:
        yield
    except MemoryError:
        spare = min(device.free_bytes(), runs * bytes_per_run(problems, settings)) // 2
        raise _too_large(problems, settings, runs, device.name, spare) from None


def _too_large(
    problems: ProblemBatch, settings: Settings, runs: int, device: str, spare: int
) -> InputError:
    population, needed = settings.population, partial(bytes_per_run, problems, settings)
    fitting = bisect_right(range(population), spare // runs, key=needed) - 1
    remedy = f"A population of {fitting:,}" if fitting >= 2 else "No population"
    return InputError(
        f"a population of {population:,} on {problems.stride:,} cities needs about "
        f"{runs * needed() / 2**20:,.0f} MB of memory, and {device} has "
        f"{max(0, spare) / 2**20:,.0f} MB to spare. {remedy} would fit."
    )
