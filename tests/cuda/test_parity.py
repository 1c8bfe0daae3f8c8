"""The same seed gives the same populations on both devices, generation by generation."""

from contextlib import closing
from dataclasses import replace
from itertools import product

import pytest

import gpuga
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import find_gpu
from gpuga.cuda.shapes import shapes_of
from gpuga.executors.local_executor import LocalExecutor
from gpuga.pipeline import solve_job
from gpuga.settings.job import make_job
from gpuga.settings.operators import ROLES
from gpuga.state.eax import BLOCK_E_SETS
from gpuga.weights import problem_batch
from tests.support import initialised_engine, job_difference, names, one_way, plane

pytestmark = pytest.mark.cuda


def gpu_with(memory):
    gpu = find_gpu(0)
    # Many multiprocessors leave room for teams of several warps.
    return gpu if memory == "shared" else replace(gpu, shared_per_block=0, multiprocessors=9)


def assert_parity(problem, memory="shared", seeds=(7,), **options):
    with closing(CpuDevice()) as cpu, closing(CudaDevice(gpu_with(memory))) as gpu:
        assert job_difference(make_job(problem, options), seeds, [cpu, gpu]) is None


@pytest.mark.parametrize("memory", ["shared", "global"])
def test_the_two_paths_put_workspaces_where_they_say(memory):
    engine = initialised_engine(plane(561), CpuDevice(), crossover="ox")
    (shape,) = shapes_of(engine.plan[1], gpu_with(memory), 1)
    assert (shape.kernel, bool(shape.shared_bytes), bool(shape.scratch_bytes(1))) == (
        "breed_ox",
        memory == "shared",
        memory == "global",
    )


@pytest.mark.parametrize("memory", ["shared", "global"])
@pytest.mark.parametrize("cities", [4, 31, 32, 33, 100, 561])
@pytest.mark.parametrize(
    ("population", "seeds"),
    [(2, [1]), (33, [1, 2, 3]), (64, [2**63 - 1]), (257, [4, 5]), (1000, [6]), (4096, [7])],
)
@pytest.mark.slow
def test_sizes_round_a_warp_and_a_tile(memory, cities, population, seeds):
    options = (
        {"preset": "enhanced-sus"}
        if memory == "shared"
        else {"crossover": "ox", "selection": "enhanced"}
    )
    assert_parity(plane(cities), memory, seeds, population=population, generations=2, **options)


@pytest.mark.parametrize(
    ("memory", "problem"), [("shared", plane(45, span=20)), ("global", one_way(35))]
)
@pytest.mark.parametrize(
    ("crossover", "role", "name"),
    [
        (crossover, role, name)
        for crossover, scheme in (("ox", "classic"), ("eax", "eax"))
        for role in ROLES
        for name in names(role, scheme)
    ],
)
@pytest.mark.slow
def test_every_operator_in_the_table(memory, problem, crossover, role, name):
    options = {"crossover": crossover, "population": 13, "generations": 5, "diversity": True}
    if name == "2-opt":
        problem = plane(35)
    if crossover == "ox":
        options["mutation_rate"] = 0.5
    assert_parity(problem, memory, [1, 2], **options | {role: name})


@pytest.mark.parametrize("selection", names("selection", "classic"))
@pytest.mark.slow
def test_every_selection_across_tiles(selection):
    assert_parity(
        plane(12, span=9),
        seeds=[1, 2],
        crossover="ox",
        selection=selection,
        survival="plus",
        population=1300,
        generations=2,
    )


@pytest.mark.parametrize("selection", names("selection", "classic"))
@pytest.mark.slow
def test_every_selection_with_every_crossover_and_survival(selection):
    for crossover, survival in product(names("crossover", "classic"), names("survival", "classic")):
        assert_parity(
            one_way(9),
            crossover=crossover,
            selection=selection,
            survival=survival,
            population=5,
            generations=2,
        )


@pytest.mark.parametrize("memory", ["shared", "global"])
@pytest.mark.parametrize(
    "problem", [plane(4), plane(33), plane(210), plane(150, span=12), one_way(90)], ids=repr
)
@pytest.mark.slow
def test_eax_through_both_phases(monkeypatch, memory, problem):
    monkeypatch.setattr(problem_batch, "LARGEST_OPTIONAL_TABLE", 200)
    # Many children mean a short patience, so the first phase leaves work for the second.
    options = {"crossover": "eax:children=750", "population": 16, "generations": 100}
    assert_parity(problem, memory, [1, 2], **options)
    if problem.cities > 50:
        engine = initialised_engine(problem, CpuDevice(), **options)
        engine.advance(100)
        counters = {name: array[0] for name, array in engine.scheme.counters.items()}
        assert counters["phase_phase"] == BLOCK_E_SETS
        assert counters["phase_started_at"] < engine.generations[0] < 100


@pytest.mark.parametrize("stop", [{"generations": 40}, {"stall": 3}, {"target": 5000}])
def test_runs_of_a_batch_stop_as_they_would_alone(stop):
    options, seeds = {"crossover": "ox", "population": 40, **stop}, range(5)
    with closing(CudaDevice(find_gpu(0))) as gpu:
        together = solve_job(make_job(plane(14), options), seeds, LocalExecutor(gpu))
    for seed, result in zip(seeds, together, strict=True):
        alone = gpuga.solve(plane(14), seed=seed, device="cpu", **options)
        assert (result.tour, result.stop_reason, result.evaluations) == (
            alone.tour,
            alone.stop_reason,
            alone.evaluations,
        )
        assert result.history.tolist() == alone.history.tolist()
