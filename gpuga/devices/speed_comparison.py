"""Time the start of a small job on a GPU and on the CPU. Both give the same bits."""

from contextlib import suppress
from dataclasses import replace
from time import perf_counter

import numpy as np

from gpuga.clock import Clock
from gpuga.devices.parity_cases import stand_ins
from gpuga.devices.parity_instances import WeightKind
from gpuga.schemes.eax import COST_PER_CITY
from gpuga.schemes.scheme import LOCAL_SEARCH_COST
from gpuga.search.engine import Engine
from gpuga.search.memory import runs_that_fit
from gpuga.search.pacer import TIME_SLICE_SECONDS
from gpuga.settings.choice import choose
from gpuga.settings.operators import EAX, ROLES
from gpuga.settings.settings import Settings
from gpuga.state.plan import Device
from gpuga.state.population import RUNNING
from gpuga.weights.problem_batch import ProblemBatch

# About half a second of one core. A job whose first steps take longer is not timed.
MOST_COST = 150_000_000
USUAL_GENERATIONS = 200  # of a run that has no limit on them

# So that a loop over `solve` times only its first call.
_leads: dict[str, float] = {}


def lead_of_cpu(
    gpu: Device, cpu: Device, problem_batch: ProblemBatch, settings: Settings, runs: int
) -> float | None:
    """How many times as fast the CPU is, or None if the job is not small."""
    settings = stand_ins(settings)[0]
    tours = runs * (settings.children or settings.population)
    cost = runs * settings.population * problem_batch.stride
    if settings.local_search.name != "none" and cost * LOCAL_SEARCH_COST > MOST_COST:
        if settings.scheme != EAX:
            return None
        # EAX searches only its first population, so its generations can be timed without.
        settings = replace(settings, local_search=choose("local_search", "none"))
    if tours >= gpu.width or cost * COST_PER_CITY > MOST_COST:
        return None
    if min(runs_that_fit(problem_batch, settings, device) for device in (gpu, cpu)) < runs:
        return None
    sizes = (
        problem_batch.stride,
        settings.population,
        runs,
        settings.generations or USUAL_GENERATIONS,
    )
    operators = [getattr(settings, role).name for role in ROLES]
    kind = f"{gpu.name} {cpu.width} {WeightKind.of(problem_batch)} {operators} {[*map(int.bit_length, sizes)]}"
    if kind not in _leads:
        with suppress(MemoryError):  # the search itself will say how much would fit
            on_cpu, on_gpu = (
                foretell_seconds(each, problem_batch, settings, runs) for each in (cpu, gpu)
            )
            _leads[kind] = on_gpu / on_cpu
    return _leads.get(kind)


def foretell_seconds(
    device: Device, problem_batch: ProblemBatch, settings: Settings, runs: int
) -> float:
    """From a search of its own, which is thrown away."""
    search, places = Engine(problem_batch, settings, runs, device, Clock()), np.arange(runs)
    started = perf_counter()
    search.admit(places, places % len(problem_batch), places)
    search.initialise()
    founded = now = perf_counter()
    paces: list[float] = []
    # The first two chunks also launch each kernel for the first time, and capture a graph.
    while RUNNING in search.status and (len(paces) < 2 or now < founded + TIME_SLICE_SECONDS):
        before, made = now, search.generations.max()
        search.advance(min(2 ** max(0, len(paces) - 1), search.longest_chunk))
        now = perf_counter()
        paces.append((now - before) / (search.generations.max() - made))
    generations = int(search.generations.max())
    if RUNNING in search.status:
        generations = settings.generations or max(generations, USUAL_GENERATIONS)
    return founded - started + generations * min(paces, default=0.0)
