"""Estimate how well default jobs would occupy an A100. Called by `bench.kernels`.

For each kernel, the emulator counts the warps of the whole batch and the steps of the longest warp.
Steps are counted on a few of the batch's runs. The CPU advances each run to its first generation
and to EAX's second phase, and the emulator then runs one generation with the launch shapes of the
whole batch.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any
from unittest import mock

import numpy as np

import gpuga
from gpuga.api.solve_many import ManySolves
from gpuga.cells.rounds import solve_by_cells
from gpuga.clock import Clock
from gpuga.cluster.place import Here
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import SCRATCH_SHARE, CudaDevice
from gpuga.cuda.gpus import Gpu
from gpuga.cuda.shapes import Shape, shapes_of
from gpuga.search.engine import Engine
from gpuga.search.stream import Answers, Load, places_on
from gpuga.settings.job import Job, make_job
from gpuga.state.eax import SINGLE_CYCLES
from gpuga.state.plan import Device, Launch
from gpuga.state.population import RUNNING

A100 = Gpu(0, "A100", 0, 108, 2048, 164 * 1024, 48 * 1024)
A100_BYTES = 40 * 10**9
SAMPLED_RUNS = 3
SAMPLED_INITIAL_TOURS = 4


@dataclass(frozen=True)
class RecordingExecutor(Here):
    """Records the batches that it is given, and solves them only if `solves` is set."""

    solves: bool = True
    loads: list[Load] = field(default_factory=list)

    def solve(self, loads: Iterable[Load], *controls: Any) -> Iterator[tuple[int, Answers]]:
        self.loads[:] = loads
        return super().solve(self.loads if self.solves else [], *controls)


def uniform_job(cities: int, **options: Any) -> Job:
    points = np.random.default_rng(0).integers(0, 10**6, (cities, 2))
    return make_job(gpuga.Problem.from_coordinates(points, metric="EUC_2D"), options)


def one_run(cities: int, **options: Any) -> Load:
    job = uniform_job(cities, **options)
    return Load(job.problem_batch, job.settings, np.zeros(1, np.int64), np.ones(1, np.int64))


def many_problems(count: int, cities: int) -> Load:
    executor = RecordingExecutor(CpuDevice(), solves=False)
    points = np.random.default_rng(0).random((count, cities, 2))
    ManySolves(points, {"seed": 1}).run(executor, lambda: False, None)
    return executor.loads[0]


def round_of_cells(cities: int, number: int) -> Load:
    """The batch of the last pass of round `number`. That pass covers all the cities."""
    with closing(CpuDevice()) as cpu:
        executor = RecordingExecutor(cpu)
        solve_by_cells(uniform_job(cities, split="cells", generations=number), 1, executor)
    return executor.loads[0]


JOBS: dict[str, Callable[[], Load]] = {
    "One solve": lambda: one_run(1000),
    "A batch": lambda: many_problems(10_000, 100),
    "Cells": lambda: round_of_cells(100_000, 2),
    "Classic": lambda: one_run(561, crossover="ox", population=4096),
}


def count_occupancy(emulator: Any, batch: Load) -> list[dict[str, Any]]:
    """For each kernel: the runs in the batch, their warps, and the steps of the longest warp."""
    population, launches = batch.settings.population, []
    with closing(CudaDevice(A100)) as gpu, closing(CpuDevice()) as cpu:
        runs = min(len(batch), places_on(gpu, batch.stack, batch.settings))
        initialisation: set[str] = set()

        def full_batch_shapes(launch: Launch, *_: Any) -> list[Shape]:
            whole = (
                replace(launch, items=range(population))
                if launch.kernel in initialisation
                else launch
            )
            return shapes_of(whole, A100, runs, int(A100_BYTES * SCRATCH_SHARE))

        for run in range(min(runs, SAMPLED_RUNS)):
            with mock.patch("gpuga.cuda.device.shapes_of", full_batch_shapes):
                with emulator.counting_steps() as counted:
                    engine = _engine_for(batch, run, gpu)
                    initialisation.update(step.kernel for step in engine.scheme.initialisation)
                    sampled = [
                        replace(step, items=range(SAMPLED_INITIAL_TOURS))
                        for step in engine.scheme.initialisation
                    ]
                    gpu.prepare(sampled, engine.state.runs, 1).run()
                    initialisation.clear()
                launches += counted
                for snapshot in _snapshots(_engine_for(batch, run, cpu)):
                    engine.restore(snapshot)
                    with emulator.counting_steps() as counted:
                        gpu.prepare(engine.scheme.indexing, engine.state.runs, 1).run()
                        engine.advance()
                    launches += counted
    rows: dict[str, dict[str, Any]] = {}
    for each in launches:
        row = {"kernel": each.kernel, "runs": runs, "warps": runs * each.warps, "longest_warp": 0}
        row = rows.setdefault(each.kernel, row)
        row["longest_warp"] = max(row["longest_warp"], each.longest)
    return list(rows.values())


def _engine_for(batch: Load, run: int, device: Device) -> Engine:
    engine = Engine(batch.stack[batch.problems[run : run + 1]], batch.settings, 1, device, Clock())
    engine.admit(np.zeros(1, np.int64), np.zeros(1, np.int64), batch.seeds[run : run + 1])
    return engine


def _snapshots(engine: Engine) -> Iterator[dict[str, Any]]:
    """Yield the state after initialisation, and at the start of any second phase of EAX."""
    engine.initialise()
    yield engine.snapshot()
    if (phase := engine.scheme.counters.get("phase_phase")) is not None:
        while engine.status[0] == RUNNING and phase[0] == SINGLE_CYCLES:
            engine.advance()
        if engine.status[0] == RUNNING:
            yield engine.snapshot()
