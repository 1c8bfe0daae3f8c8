"""Hold a GPU against the CPU: small runs on both must agree, generation by generation."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from gpuga.clock import Clock
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import Gpu
from gpuga.devices.parity_cases import LONG, LONG_CITIES, MIXED, WIDE, ParityCase
from gpuga.devices.parity_instances import sample_stack
from gpuga.problem.model import Problem
from gpuga.schemes.external_tours import measure
from gpuga.search.engine import Engine
from gpuga.state.eax import BLOCK_E_SETS
from gpuga.state.plan import Device
from gpuga.state.population import IDLE, RUNNING
from gpuga.weights.problem_batch import ProblemBatch

Sight = dict[str, Any]

SIZES = {MIXED: (66, 33, 32, 12, 35, 31, 20, 40, 25), WIDE: (12, 11), LONG: (LONG_CITIES + 50,)}
PLACES = 4
SHORT_WORK_QUANTUM = 15


def views_of(gpu: Gpu, build: str) -> list[Gpu]:
    """The GPU as if it had other limits, so that a small run takes the shapes of larger ones.

    Items crowd a single multiprocessor: blocks hold several, and stride. Many leave room for teams.
    """
    crowded = replace(gpu, multiprocessors=1, threads_per_multiprocessor=64)
    views = [crowded] if build == WIDE else [crowded, replace(gpu, multiprocessors=40)]
    return views + [replace(view, shared_per_block=0) for view in views]


def trial_difference(trial: ParityCase, gpu: Gpu) -> str | None:
    with closing(CpuDevice()) as cpu:
        problem_batch = stack_for(trial, cpu)
        expected = list(sights_of(trial, problem_batch, cpu))
    for view in views_of(gpu, trial.build):
        with closing(CudaDevice(view)) as cuda:
            if difference := first_difference(expected, sights_of(trial, problem_batch, cuda)):
                return f"{difference} of {trial.build}, with {', '.join(trial.operators)}"
    return None


def stack_for(trial: ParityCase, cpu: CpuDevice) -> ProblemBatch:
    count = max(PLACES, len(trial.weighing.rules)) + 1  # the last one never breeds
    return sample_stack(trial.weighing, SIZES[trial.build][:count], cpu)


def sights_of(trial: ParityCase, problem_batch: ProblemBatch, device: Device) -> Iterator[Sight]:
    """The stack's problems as a stream, and then its first alone, saved and resumed."""
    if trial.in_turns:
        device.work_quantum = SHORT_WORK_QUANTUM
    search = Engine(problem_batch, trial.settings, min(PLACES, len(problem_batch)), device, Clock())
    waiting = np.arange(len(problem_batch))[::-1]
    while len(waiting) or RUNNING in search.status:
        search.release(np.flatnonzero(search.status != RUNNING))
        places = np.flatnonzero(search.status == IDLE)[: len(waiting)]
        problems, waiting = np.split(waiting, [len(places)])
        if len(places):
            search.admit(places, problems, problems + 1)
            search.initialise(runs=places)
            yield observe(search)
        search.advance()
        yield observe(search)
        if (phases := search.scheme.counters.get("phase_phase")) is not None:
            device.store(phases, np.full(len(search.status), BLOCK_E_SETS))
    if trial.build == MIXED:
        search, first = (
            Engine(problem_batch[:1], trial.settings, 1, device, Clock()),
            np.zeros(1, np.int64),
        )
        search.admit(first, first, first)
        search.initialise()
        search.restore(search.snapshot())
        search.advance(2)
        yield observe(search)


def first_difference(expected: Iterable[Sight], found: Iterable[Sight]) -> str | None:
    for step, (one, other) in enumerate(zip(expected, found, strict=True)):
        for name, array in one.items():
            if not np.array_equal(array, other[name]):
                return f"{name} differ at step {step}"
    return None


def observe(search: Engine) -> Sight:
    pool, device_problems, download = (
        search.state.pool,
        search.state.device_problems,
        search.device.download,
    )
    seen = {
        "the tables": download(device_problems.weights.fields["table"]),
        "the narrow tables": download(device_problems.weights.fields["narrow_table"]),
        "the tours": search.members(pool.tours),
        "the lengths": download(pool.lengths)[:, : pool.size],
        "the histories": search.log.latest.copy(),
        "the stops": search.status.copy(),
    }
    if device_problems.neighbours:
        seen["the neighbours"] = download(device_problems.neighbours.fields["cities"])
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
