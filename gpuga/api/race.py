"""Time the start of a small job on a card and on the CPU. Both give the same bits."""

from contextlib import suppress
from dataclasses import replace
from time import perf_counter

import numpy as np

from gpuga.api.miniatures import Weighing
from gpuga.api.trials import stand_ins
from gpuga.clock import Clock
from gpuga.schemes.eax import GENES_PER_CITY
from gpuga.schemes.scheme import LOCAL_SEARCH_GENES
from gpuga.search.engine import Search
from gpuga.search.memory import runs_that_fit
from gpuga.search.pacer import PIECE_SECONDS
from gpuga.settings.choice import choose
from gpuga.settings.operators import EAX, STAGES
from gpuga.settings.settings import Settings
from gpuga.state.plan import Device
from gpuga.state.population import RUNNING
from gpuga.weights.stack import Stack

# About half a second of one core. A job whose first steps take longer is not timed.
MOST_GENES = 150_000_000
USUAL_GENERATIONS = 200  # of a run that has no limit on them

# So that a loop over `solve` times only its first call.
_leads: dict[str, float] = {}


def lead_of_cpu(
    card: Device, cpu: Device, stack: Stack, settings: Settings, runs: int
) -> float | None:
    """How many times as fast the CPU is, or None if the job is not small."""
    settings = stand_ins(settings)[0]
    tours = runs * (settings.children or settings.population)
    genes = runs * settings.population * stack.stride
    if settings.local_search.name != "none" and genes * LOCAL_SEARCH_GENES > MOST_GENES:
        if settings.scheme != EAX:
            return None
        # EAX searches only its first population, so its generations can be timed without.
        settings = replace(settings, local_search=choose("local_search", "none"))
    if tours >= card.width or genes * GENES_PER_CITY > MOST_GENES:
        return None
    if min(runs_that_fit(stack, settings, device) for device in (card, cpu)) < runs:
        return None
    sizes = (stack.stride, settings.population, runs, settings.generations or USUAL_GENERATIONS)
    operators = [getattr(settings, stage).name for stage in STAGES]
    kind = (
        f"{card.name} {cpu.width} {Weighing.of(stack)} {operators} {[*map(int.bit_length, sizes)]}"
    )
    if kind not in _leads:
        with suppress(MemoryError):  # the search itself will say how much would fit
            on_cpu, on_card = (
                foretell_seconds(each, stack, settings, runs) for each in (cpu, card)
            )
            _leads[kind] = on_card / on_cpu
    return _leads.get(kind)


def foretell_seconds(device: Device, stack: Stack, settings: Settings, runs: int) -> float:
    """From a search of its own, which is thrown away."""
    search, places = Search(stack, settings, runs, device, Clock()), np.arange(runs)
    started = perf_counter()
    search.admit(places, places % len(stack), places)
    search.found()
    founded = now = perf_counter()
    paces: list[float] = []
    # The first two chunks also launch each kernel for the first time, and capture a graph.
    while RUNNING in search.status and (len(paces) < 2 or now < founded + PIECE_SECONDS):
        before, made = now, search.generations.max()
        search.advance(min(2 ** max(0, len(paces) - 1), search.longest_chunk))
        now = perf_counter()
        paces.append((now - before) / (search.generations.max() - made))
    generations = int(search.generations.max())
    if RUNNING in search.status:
        generations = settings.generations or max(generations, USUAL_GENERATIONS)
    return founded - started + generations * min(paces, default=0.0)
