"""Time the first generations of a small job on a GPU and on the CPU.

With `device="auto"`, `choose.CheckedGpu` runs the job on the faster one. The choice cannot change
the result, because both devices compute the same bits.
"""

from contextlib import suppress
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from gpuga.clock import Clock
from gpuga.devices.parity_cases import builtin_equivalents
from gpuga.devices.parity_instances import WeightKind
from gpuga.schemes.eax import COST_PER_CITY
from gpuga.schemes.scheme import LOCAL_SEARCH_COST
from gpuga.search.engine import Engine
from gpuga.search.memory import runs_that_fit
from gpuga.search.pacer import TIME_SLICE_SECONDS
from gpuga.settings.choice import choose
from gpuga.settings.operators import EAX, ROLES
from gpuga.settings.settings import Settings
from gpuga.settings.sizing import DEFAULT_POPULATION
from gpuga.state.plan import Device
from gpuga.state.population import RUNNING
from gpuga.weights.problem_batch import ProblemBatch

# In cost units: about half a second on one core. A job whose sample would cost more is not timed,
# and goes to the GPU. For EAX that is 3.75 million cities over all the tours of a batch.
MAX_TIMED_COST = 150_000_000
TYPICAL_GENERATIONS = 200  # assumed for a run with no generation limit

# Cached by kind of job, so that a loop over `solve` is timed only in its first call.
_speedups: dict[str, float] = {}


def cpu_speedup(
    gpu: Device, cpu: Device, problem_batch: ProblemBatch, settings: Settings, runs: int
) -> float | None:
    """Return the GPU's estimated time over the CPU's, or None if the job is too big to time."""
    compiled: dict[str, Any] = settings.compiled_functions
    settings = replace(builtin_equivalents(settings)[0], **compiled)
    if settings.restarts:  # together, a run's restarts resemble one population of the usual size
        settings = replace(settings, population=max(settings.population, DEFAULT_POPULATION))
    tours = runs * (settings.children or settings.population)
    cost = runs * settings.population * problem_batch.stride
    if settings.local_search.name != "none" and cost * LOCAL_SEARCH_COST > MAX_TIMED_COST:
        if settings.scheme != EAX:
            return None
        # EAX applies local search only to the initial population, so the sample can omit it.
        settings = replace(settings, local_search=choose("local_search", "none"))
    if tours >= gpu.width or cost * COST_PER_CITY > MAX_TIMED_COST:
        return None
    if min(runs_that_fit(problem_batch, settings, device) for device in (gpu, cpu)) < runs:
        return None
    sizes = (
        problem_batch.stride,
        settings.population,
        runs,
        settings.generations or TYPICAL_GENERATIONS,
    )
    operators = [getattr(settings, role).name for role in (*ROLES, *compiled)]
    magnitudes = [size.bit_length() for size in sizes]
    kind = f"{gpu.name} {cpu.width} {WeightKind.of(problem_batch)} {operators} {magnitudes}"
    if kind not in _speedups:
        with suppress(MemoryError):  # the real search reports this, with a size that would fit
            on_cpu, on_gpu = (
                estimate_seconds(each, problem_batch, settings, runs) for each in (cpu, gpu)
            )
            _speedups[kind] = on_gpu / on_cpu
    return _speedups.get(kind)


def estimate_seconds(
    device: Device, problem_batch: ProblemBatch, settings: Settings, runs: int
) -> float:
    """Extrapolate the job's duration from the first generations of a search that is discarded."""
    engine, slots = Engine(problem_batch, settings, runs, device, Clock()), np.arange(runs)
    started = perf_counter()
    engine.admit(slots, slots % len(problem_batch), slots)
    engine.initialise()
    initialised = now = perf_counter()
    seconds_per_generation: list[float] = []
    # Take the fastest chunk, since the first two include first launches and graph capture.
    while RUNNING in engine.status and (
        len(seconds_per_generation) < 2 or now < initialised + TIME_SLICE_SECONDS
    ):
        before, completed = now, engine.generations.max()
        engine.advance(min(2 ** max(0, len(seconds_per_generation) - 1), engine.longest_chunk))
        now = perf_counter()
        seconds_per_generation.append((now - before) / (engine.generations.max() - completed))
    generations = int(engine.generations.max())
    if RUNNING in engine.status:
        generations = settings.generations or max(generations, TYPICAL_GENERATIONS)
    return initialised - started + generations * min(seconds_per_generation, default=0.0)
