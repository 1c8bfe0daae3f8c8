"""Run a parity case on a GPU and on the CPU, and compare their state after every generation.

Called by `self_check`. The cases are defined in `parity_cases` and their problems in
`parity_instances`.
"""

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
from gpuga.devices.parity_instances import parity_batch
from gpuga.problem.model import Problem
from gpuga.schemes.external_tours import measure
from gpuga.search.engine import Engine
from gpuga.state.eax import BLOCK_E_SETS
from gpuga.state.plan import Device
from gpuga.state.population import IDLE, RUNNING
from gpuga.weights.problem_batch import ProblemBatch

Snapshot = dict[str, Any]

SIZES = {MIXED: (66, 33, 32, 12, 35, 31, 20, 40, 25), WIDE: (12, 11), LONG: (LONG_CITIES + 50,)}
BATCH_SIZE = 4
SHORT_WORK_QUANTUM = 15


def limit_variants(gpu: Gpu, scale: str) -> list[Gpu]:
    """Return copies of the GPU with altered limits, so that a small case gets every launch shape.

    With one multiprocessor, blocks hold several items and use a grid stride. With many, each item
    gets a block of several warps. With no shared memory, workspaces go in global memory.
    """
    small = replace(gpu, multiprocessors=1, threads_per_multiprocessor=64)
    variants = [small] if scale == WIDE else [small, replace(gpu, multiprocessors=40)]
    return variants + [replace(variant, shared_per_block=0) for variant in variants]


def case_difference(case: ParityCase, gpu: Gpu) -> str | None:
    """Describe the first difference between the GPU and the CPU, or return None if they agree."""
    with closing(CpuDevice()) as cpu:
        problem_batch = instances_for(case, cpu)
        expected = list(snapshots_of(case, problem_batch, cpu))
    for variant in limit_variants(gpu, case.scale):
        with closing(CudaDevice(variant)) as cuda:
            if difference := first_difference(expected, snapshots_of(case, problem_batch, cuda)):
                return f"{difference} of {case.scale}, with {', '.join(case.operators)}"
    return None


def instances_for(case: ParityCase, cpu: CpuDevice) -> ProblemBatch:
    count = max(BATCH_SIZE, len(case.weight_kind.rules)) + 1  # the last stops at generation 0
    return parity_batch(case.weight_kind, SIZES[case.scale][:count], cpu)


def snapshots_of(
    case: ParityCase, problem_batch: ProblemBatch, device: Device
) -> Iterator[Snapshot]:
    """Run a parity case, and yield a snapshot after each initialisation and each generation.

    The problems first pass through a batch that is too small for all of them, so that finished runs
    are replaced. A MIXED case then runs its first problem alone, saving and restoring its state.
    """
    if case.pauses:
        device.work_quantum = SHORT_WORK_QUANTUM
    engine = Engine(
        problem_batch, case.settings, min(BATCH_SIZE, len(problem_batch)), device, Clock()
    )
    waiting = np.arange(len(problem_batch))[::-1]
    while len(waiting) or RUNNING in engine.status:
        engine.release(np.flatnonzero(engine.status != RUNNING))
        slots = np.flatnonzero(engine.status == IDLE)[: len(waiting)]
        problems, waiting = np.split(waiting, [len(slots)])
        if len(slots):
            engine.admit(slots, problems, problems + 1)
            engine.initialise(runs=slots)
            yield observe(engine)
        engine.advance()
        yield observe(engine)
        if (phases := engine.scheme.counters.get("phase_phase")) is not None:
            device.store(phases, np.full(len(engine.status), BLOCK_E_SETS))
    if case.scale == MIXED:
        engine, first = (
            Engine(problem_batch[:1], case.settings, 1, device, Clock()),
            np.zeros(1, np.int64),
        )
        engine.admit(first, first, first)
        engine.initialise()
        engine.restore(engine.snapshot())
        engine.advance(2)
        yield observe(engine)


def first_difference(expected: Iterable[Snapshot], found: Iterable[Snapshot]) -> str | None:
    for step, (reference, other) in enumerate(zip(expected, found, strict=True)):
        for name, array in reference.items():
            if not np.array_equal(array, other[name]):
                return f"{name} differ at step {step}"
    return None


def observe(engine: Engine) -> Snapshot:
    """Download everything that must be identical on both devices, keyed by its name in messages."""
    pool, device_problems, download = (
        engine.state.pool,
        engine.state.device_problems,
        engine.device.download,
    )
    seen = {
        "the tables": download(device_problems.weights.fields["table"]),
        "the narrow tables": download(device_problems.weights.fields["narrow_table"]),
        "the tours": engine.members(pool.tours),
        "the lengths": download(pool.lengths)[:, : pool.size],
        "the histories": engine.log.latest.copy(),
        "the run statuses": engine.status.copy(),
    }
    if device_problems.neighbours:
        seen["the neighbours"] = download(device_problems.neighbours.fields["cities"])
    if pool.has_entropies:
        seen["the entropies"] = engine.members(pool.entropies)
    if pool.has_lineage:
        seen["the lineages"] = engine.members(pool.lineage)
    return seen | {name: download(array) for name, array in engine.counters().items()}


def import_difference(devices: Sequence[Device]) -> str | None:
    """Compare the kernel that imports a user's tours, for every integer width.

    No search launches this kernel, so no parity case covers it.
    """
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
