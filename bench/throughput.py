"""Children per second of the same classic GA in gpuga, DEAP, pymoo and scikit-opt."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from statistics import median
from typing import NamedTuple

import gpuga
from bench import engines, peers
from bench.scale import Scale
from bench.timing import Figures, timed
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.state.plan import Device


class Competitor(NamedTuple):
    library: str
    threads: int | None  # None for a GPU
    generations: int
    start: Callable[[int], peers.Advance]  # takes a seed and makes the initial population
    device: Device | None = None


def measure(scale: Scale) -> Figures:
    with ExitStack() as stack:
        devices = [stack.enter_context(closing(CpuDevice(n))) for n in engines.thread_counts()]
        rates = compare(devices, scale)
    return {
        "settings": engines.CLASSIC | {"population": scale.population, "repeats": scale.repeats},
        "peers": {name: peers.describe(name) for name in peers.GENETIC},
        "rates": rates,
    }


def compare(devices: Sequence[Device], scale: Scale) -> list[Figures]:
    rows = []
    for problem in map(gpuga.read, scale.classic_instances):
        ours = [_ours(problem, device, scale) for device in devices]
        rows += _compare(problem, [*ours, *_peers(problem, scale)], scale.repeats)
    return rows


def _ours(problem: gpuga.Problem, device: Device, scale: Scale) -> Competitor:
    def start(seed: int) -> peers.Advance:
        settings = engines.CLASSIC | {"population": scale.population}
        return partial(engines.advance, engines.start(problem, device, seed, **settings))

    threads = device.width if isinstance(device, CpuDevice) else None
    return Competitor("gpuga", threads, scale.generations, start, device)


def _peers(problem: gpuga.Problem, scale: Scale) -> list[Competitor]:
    """Peers get one thread: they can parallelise only evaluation, a small part of their time."""
    table = peers.distance_table(problem)
    return [
        Competitor(name, 1, scale.peer_generations, partial(peer.start, table, scale.population))
        for name in peers.GENETIC
        if (peer := peers.load(name))
    ]


def _sample(competitor: Competitor, seed: int) -> float:
    advance = competitor.start(seed)
    children, seconds = timed(partial(advance, competitor.generations), competitor.device)
    return children / seconds


def _compare(problem: gpuga.Problem, competitors: list[Competitor], repeats: int) -> list[Figures]:
    rounds = [[_sample(each, seed) for each in competitors] for seed in range(1, repeats + 1)]
    samples = list(zip(competitors, zip(*rounds, strict=True), strict=True))
    fastest_peer = max((median(rates) for each, rates in samples if not each.device), default=None)
    one_thread = next(
        (median(rates) for each, rates in samples if each.device and each.threads == 1), None
    )
    return [
        {
            "instance": problem.name,
            "library": each.library,
            "threads": each.threads,
            "generations": each.generations,
            "children_per_second": (rate := median(rates)),
            "nanoseconds_per_gene": 1e9 / rate / problem.cities,
            "times_fastest_peer": rate / fastest_peer if fastest_peer else None,
            "times_one_thread": rate / one_thread if one_thread and each.device else None,
            "samples": list(rates),
        }
        for each, rates in samples
    ]
