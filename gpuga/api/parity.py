"""Hold a card against the CPU: small runs on both must agree, generation by generation."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from gpuga.api.foreign_tours import measure
from gpuga.api.miniatures import sample_stack
from gpuga.api.trials import LONG, LONG_CITIES, MIXED, WIDE, Trial
from gpuga.clock import Clock
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.cards import Card
from gpuga.cuda.device import CudaDevice
from gpuga.problem.model import Problem
from gpuga.search.engine import Search
from gpuga.state.eax import GROUPED_CYCLES
from gpuga.state.plan import Device
from gpuga.state.population import RUNNING, VACANT
from gpuga.weights.stack import Stack

Sight = dict[str, Any]

SIZES = {MIXED: (66, 33, 32, 12, 35, 31, 20, 40, 25), WIDE: (12, 11), LONG: (LONG_CITIES + 50,)}
PLACES = 4
SHORT_STAMINA = 15


def views_of(card: Card, build: str) -> list[Card]:
    """The card as if it had other limits, so that a small run takes the shapes of larger ones.

    Items crowd a single multiprocessor: blocks hold several, and stride. Many leave room for teams.
    """
    crowded = replace(card, multiprocessors=1, threads_per_multiprocessor=64)
    views = [crowded] if build == WIDE else [crowded, replace(card, multiprocessors=40)]
    return views + [replace(view, shared_per_block=0) for view in views]


def trial_difference(trial: Trial, card: Card) -> str | None:
    with closing(CpuDevice()) as cpu:
        stack = stack_for(trial, cpu)
        expected = list(sights_of(trial, stack, cpu))
    for view in views_of(card, trial.build):
        with closing(CudaDevice(view)) as gpu:
            if difference := first_difference(expected, sights_of(trial, stack, gpu)):
                return f"{difference} of {trial.build}, with {', '.join(trial.operators)}"
    return None


def stack_for(trial: Trial, cpu: CpuDevice) -> Stack:
    count = max(PLACES, len(trial.weighing.rules)) + 1  # the last one never breeds
    return sample_stack(trial.weighing, SIZES[trial.build][:count], cpu)


def sights_of(trial: Trial, stack: Stack, device: Device) -> Iterator[Sight]:
    """The stack's problems as a stream, and then its first alone, saved and resumed."""
    if trial.in_turns:
        device.stamina = SHORT_STAMINA
    search = Search(stack, trial.settings, min(PLACES, len(stack)), device, Clock())
    waiting = np.arange(len(stack))[::-1]
    while len(waiting) or RUNNING in search.status:
        search.release(np.flatnonzero(search.status != RUNNING))
        places = np.flatnonzero(search.status == VACANT)[: len(waiting)]
        problems, waiting = np.split(waiting, [len(places)])
        if len(places):
            search.admit(places, problems, problems + 1)
            search.found(runs=places)
            yield observe(search)
        search.advance()
        yield observe(search)
        if (phases := search.scheme.counters.get("phase_phase")) is not None:
            device.store(phases, np.full(len(search.status), GROUPED_CYCLES))
    if trial.build == MIXED:
        search, first = Search(stack[:1], trial.settings, 1, device, Clock()), np.zeros(1, np.int64)
        search.admit(first, first, first)
        search.found()
        search.restore(search.snapshot())
        search.advance(2)
        yield observe(search)


def first_difference(expected: Iterable[Sight], found: Iterable[Sight]) -> str | None:
    for step, (one, other) in enumerate(zip(expected, found, strict=True)):
        for name, array in one.items():
            if not np.array_equal(array, other[name]):
                return f"{name} differ at step {step}"
    return None


def observe(search: Search) -> Sight:
    pool, shelf, download = search.state.pool, search.state.shelf, search.device.download
    seen = {
        "the tables": download(shelf.weights.fields["table"]),
        "the narrow tables": download(shelf.weights.fields["narrow_table"]),
        "the tours": search.members(pool.tours),
        "the lengths": download(pool.lengths)[:, : pool.size],
        "the histories": search.log.latest.copy(),
        "the stops": search.status.copy(),
    }
    if shelf.neighbours:
        seen["the neighbours"] = download(shelf.neighbours.fields["cities"])
    if pool.has_entropies:
        seen["the entropies"] = search.members(pool.entropies)
    if pool.has_lineage:
        seen["the lines"] = search.members(pool.lineage)
    return seen | {name: download(array) for name, array in search.counters().items()}


def import_difference(devices: Sequence[Device]) -> str | None:
    """The one kernel that no search uses: reading a user's own population, of any width."""
    steps = np.arange(45)
    problem = Problem.from_coordinates(np.column_stack([steps**2 * 37 % 211, steps**3 * 11 % 199]))
    for dtype in (np.uint8, np.uint16, np.int32, np.int64):
        tours = (steps * np.array([[1], [2], [7], [11]] * 3) % len(steps)).astype(dtype)
        reference, *others = (
            device.download(measure(problem, device.upload(tours), device).pool.lengths)
            for device in devices
        )
        if not all(np.array_equal(reference, other) for other in others):
            return "the lengths of imported tours differ"
    return None
