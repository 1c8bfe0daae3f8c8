"""Estimate what a batch needs before allocating it."""

from bisect import bisect_right
from functools import partial

from gpuga.errors import InputError
from gpuga.schemes.allocation import LARGEST_OPTIONAL_TABLE, LONGEST_CHUNK
from gpuga.settings.job import Job
from gpuga.settings.operators import EAX
from gpuga.state.plan import Device

# Rows, lengths, parents, weights, sorting, entropies and lineage, for each slot
BYTES_PER_SLOT = 130
# Positions, links, edge counts and cycles, for each city of each member
EAX_BYTES_PER_GENE = 30
USABLE_SHARE = 0.85


def bytes_per_run(job: Job, population: int | None = None) -> int:
    settings, cities = job.settings, job.encoding.cities
    size = settings.population if population is None else population
    needed = (size + min(size, settings.children)) * (2 * cities + BYTES_PER_SLOT)
    if settings.scheme == EAX:
        needed += (size + 16) * cities * EAX_BYTES_PER_GENE
        needed += size * 10 * settings.crossover.parameters["children"]
    if settings.diversity:
        needed += cities * cities // 8
    return needed + 24 * LONGEST_CHUNK


def spare_bytes(job: Job, device: Device) -> int:
    """What the device has free once the weights are on it."""
    cities = job.encoding.cities
    tabled = job.encoding.points is None or cities <= LARGEST_OPTIONAL_TABLE
    weight_bytes = 4 * cities * cities if tabled else 16 * cities
    return int(device.free_bytes() * USABLE_SHARE) - weight_bytes


def runs_that_fit(job: Job, device: Device) -> int:
    return max(0, spare_bytes(job, device) // bytes_per_run(job))


def check_memory(job: Job, runs: int, device: Device) -> None:
    if runs > runs_that_fit(job, device):
        raise too_large(job, runs, device.name, spare_bytes(job, device))
    summable = (2**63 - 1) // (job.encoding.cities * max(1, job.encoding.largest_weight))
    if job.settings.population > summable:
        raise InputError(f"lengths this long add up only for a population of up to {summable:,}.")


def too_large(job: Job, runs: int, device_name: str, spare: int) -> InputError:
    population = job.settings.population
    fitting = bisect_right(range(population), spare // runs, key=partial(bytes_per_run, job)) - 1
    remedy = f"A population of {fitting:,}" if fitting >= 2 else "No population"
    return InputError(
        f"a population of {population:,} on {job.encoding.cities:,} cities needs about "
        f"{runs * bytes_per_run(job) / 2**20:,.0f} MB of memory, and {device_name} has "
        f"{max(0, spare) / 2**20:,.0f} MB to spare. {remedy} would fit."
    )
