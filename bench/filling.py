"""How real default jobs would fill an A100: each launch's warps, and the steps of its longest.

The warps are those of the whole batch. The steps are counted on a sample of its runs, each taken to
its first generation and to its second stage by the CPU, and launched in the whole batch's shape.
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
SAMPLED_FOUNDERS = 4


@dataclass(frozen=True)
class Noting(Here):
    """Keeps the loads that it is given. It solves them only if later ones depend on that."""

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
    place, points = (
        Noting(CpuDevice(), solves=False),
        np.random.default_rng(0).random((count, cities, 2)),
    )
    ManySolves(points, {"seed": 1}).run(place, lambda: False, None)
    return place.loads[0]


def round_of_cells(cities: int, number: int) -> Load:
    """Its last pass, which is over all the cities."""
    with closing(CpuDevice()) as cpu:
        place = Noting(cpu)
        solve_by_cells(uniform_job(cities, split="cells", generations=number), 1, place)
    return place.loads[0]


JOBS: dict[str, Callable[[], Load]] = {
    "One solve": lambda: one_run(1000),
    "A batch": lambda: many_problems(10_000, 100),
    "Cells": lambda: round_of_cells(100_000, 2),
    "Classic": lambda: one_run(561, crossover="ox", population=4096),
}


def count_filling(emulator: Any, load: Load) -> list[dict[str, Any]]:
    population, launches = load.settings.population, []
    with closing(CudaDevice(A100)) as gpu, closing(CpuDevice()) as cpu:
        runs = min(len(load), places_on(gpu, load.stack, load.settings))
        initialisation: set[str] = set()

        def as_in_the_batch(launch: Launch, *_: Any) -> list[Shape]:
            whole = (
                replace(launch, items=range(population))
                if launch.kernel in initialisation
                else launch
            )
            return shapes_of(whole, A100, runs, int(A100_BYTES * SCRATCH_SHARE))

        for run in range(min(runs, SAMPLED_RUNS)):
            with mock.patch("gpuga.cuda.device.shapes_of", as_in_the_batch):
                with emulator.counting_steps() as counted:
                    search = _admitted(load, run, gpu)
                    initialisation.update(step.kernel for step in search.scheme.initialisation)
                    few = [
                        replace(step, items=range(SAMPLED_FOUNDERS))
                        for step in search.scheme.initialisation
                    ]
                    gpu.prepare(few, search.state.runs, 1).run()
                    initialisation.clear()
                launches += counted
                for snapshot in _moments(_admitted(load, run, cpu)):
                    search.restore(snapshot)
                    with emulator.counting_steps() as counted:
                        gpu.prepare(search.scheme.indexing, search.state.runs, 1).run()
                        search.advance()
                    launches += counted
    rows: dict[str, dict[str, Any]] = {}
    for each in launches:
        row = {"kernel": each.kernel, "runs": runs, "warps": runs * each.warps, "longest_warp": 0}
        row = rows.setdefault(each.kernel, row)
        row["longest_warp"] = max(row["longest_warp"], each.longest)
    return list(rows.values())


def _admitted(load: Load, run: int, device: Device) -> Engine:
    search = Engine(load.stack[load.problems[run : run + 1]], load.settings, 1, device, Clock())
    search.admit(np.zeros(1, np.int64), np.zeros(1, np.int64), load.seeds[run : run + 1])
    return search


def _moments(search: Engine) -> Iterator[dict[str, Any]]:
    search.initialise()
    yield search.snapshot()
    if (phase := search.scheme.counters.get("phase_phase")) is not None:
        while search.status[0] == RUNNING and phase[0] == SINGLE_CYCLES:
            search.advance()
        if search.status[0] == RUNNING:
            yield search.snapshot()
