"""Estimate how well default jobs would occupy an A100. Called by `bench.kernels`.

For each kernel, the emulator counts the warps of the whole batch and the steps of the longest warp.
Steps are counted on a few of the batch's runs. The CPU advances each run to its first generation
and to EAX's second phase, and the emulator then runs one generation with the launch shapes of the
whole batch.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np

import gpuga
from gpuga.api.solve_many import PreparedSolveMany
from gpuga.clock import Clock
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import SCRATCH_SHARE, CudaDevice
from gpuga.cuda.gpus import Gpu
from gpuga.cuda.shapes import LaunchShape, shapes_of
from gpuga.executors.local_executor import LocalExecutor
from gpuga.executors.tasks import Task
from gpuga.pipeline import run_job
from gpuga.search.batches import RunBatch
from gpuga.search.driver import resident_runs
from gpuga.search.engine import Engine
from gpuga.search.interrupts import Interrupts
from gpuga.settings.job import Job, make_job
from gpuga.state.eax import SINGLE_CYCLES
from gpuga.state.plan import Device, Launch
from gpuga.state.population import RUNNING

A100 = Gpu(0, "A100", 0, 108, 2048, 164 * 1024, 48 * 1024)
A100_BYTES = 40 * 10**9
SAMPLED_RUNS = 3
SAMPLED_INITIAL_TOURS = 4


class RecordingExecutor(LocalExecutor):
    """Records the batches of its latest call of `run`, and solves them only if `solves` is set."""

    def __init__(self, device: Device, solves: bool = True) -> None:
        super().__init__(device)
        self._solves = solves

    def run(self, next_task: Callable[[], Task | None], *arguments: Any) -> Any:
        tasks = list(iter(next_task, None))
        self.batches = [task.tag[1] for task in tasks]
        waiting = iter(tasks if self._solves else [])
        return super().run(lambda: next(waiting, None), *arguments)


def uniform_job(cities: int, **options: Any) -> Job:
    points = np.random.default_rng(0).integers(0, 10**6, (cities, 2))
    return make_job(gpuga.Problem.from_coordinates(points, metric="EUC_2D"), options)


def one_run(cities: int, **options: Any) -> RunBatch:
    job = uniform_job(cities, **options)
    return RunBatch(job.problem_batch, job.settings, np.zeros(1, np.int64), np.ones(1, np.int64))


def many_problems(count: int, cities: int) -> RunBatch:
    executor = RecordingExecutor(CpuDevice(), solves=False)
    points = np.random.default_rng(0).random((count, cities, 2))
    # The first batch would be a small one, which measures the device's speed.
    with mock.patch("gpuga.many.budget.TimeBudget.max_runs", return_value=count):
        PreparedSolveMany(points, {"seed": 1}).search(executor, Interrupts(), None)
    return executor.batches[0]


def round_of_cells(cities: int, number: int) -> RunBatch:
    """The batch of the last pass of round `number`. That pass covers all the cities."""
    with closing(CpuDevice()) as cpu:
        executor = RecordingExecutor(cpu)
        run_job(uniform_job(cities, split="cells", generations=number), [1], executor)
    return executor.batches[0]


JOBS: dict[str, Callable[[], RunBatch]] = {
    "One solve": lambda: one_run(1000, population=400),
    "A batch": lambda: many_problems(10_000, 100),
    "Cells": lambda: round_of_cells(100_000, 2),
    "Classic": lambda: one_run(561, crossover="ox", population=4096),
}


def count_occupancy(emulator: Any, batch: RunBatch) -> list[dict[str, Any]]:
    """For each kernel: the runs in the batch, their warps, and the steps of the longest warp."""
    population, launches = batch.settings.population, []
    with closing(CudaDevice(A100)) as gpu, closing(CpuDevice()) as cpu:
        runs = min(len(batch), resident_runs(gpu, batch.problems, batch.settings))
        initialisation: set[str] = set()

        def full_batch_shapes(launch: Launch, *_: Any) -> list[LaunchShape]:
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


def _engine_for(batch: RunBatch, run: int, device: Device) -> Engine:
    engine = Engine(
        batch.problems[batch.problem_rows[run : run + 1]], batch.settings, 1, device, Clock()
    )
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
