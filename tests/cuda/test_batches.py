"""What many runs at once ask of a GPU: launches, copies and scratch."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import gpuga
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda import device
from gpuga.cuda.gpus import Gpu, find_gpu
from gpuga.cuda.shapes import shapes_of
from gpuga.schemes.workspaces import child_space
from gpuga.search import driver, planner
from gpuga.settings.job import make_job
from gpuga.state.plan import launch
from gpuga.state.population import Runs
from tests.support import job_difference, plane

A100 = Gpu(0, "A100", 0, 108, 2048, 164 * 1024, 48 * 1024)
GIGABYTE = 2**30


@pytest.mark.cuda
@pytest.mark.parametrize("options", [{"crossover": "ox"}, {}], ids=["classic", "eax"])
@pytest.mark.slow
def test_launches_and_copies_grow_with_the_batches_not_the_problems(emulator, monkeypatch, options):
    def gpu_calls(problems, batch_size):
        monkeypatch.setattr(driver, "resident_runs", lambda *_: batch_size)
        points = np.random.default_rng(0).random((problems, 12, 2))
        with emulator.counting() as counts:
            gpuga.solve_many(
                points,
                device="cuda",
                population=3,
                generations=1,
                seed=1,
                local_search="none",
                **options,
            )
        return np.array([len(counts.launches), counts.copies, counts.allocations])

    monkeypatch.setattr(planner, "BATCHES_PER_WORKER", 1)
    gpu_calls(2, 2)  # so that the GPU is checked by now
    few, many, in_ten_batches = (gpu_calls(*each) for each in ((8, 8), (80, 80), (80, 8)))
    assert many.tolist() == few.tolist()
    assert (5 * few[:2] < in_ten_batches[:2]).all()
    assert (in_ten_batches <= 11 * few).all()


def scoring(cities, items, runs, scratch_limit):
    step = launch("eax.children.score_children", items, child_space(cities))
    (shape,) = shapes_of(step, A100, runs, scratch_limit)
    return shape


@pytest.mark.parametrize("scratch_limit", [GIGABYTE // 4, GIGABYTE, 4 * GIGABYTE])
def test_long_tours_get_as_many_workspaces_as_the_memory_allows(scratch_limit):
    shape = scoring(50_000, 6000, 1, scratch_limit)
    assert shape.blocks == min(
        scratch_limit // shape.workspace_bytes, 4 * 6912 * 32 // shape.threads
    )
    assert shape.scratch_bytes(1) <= scratch_limit


def test_a_batch_still_fills_the_gpu_when_three_quarters_of_it_have_stopped():
    shape = scoring(2000, 900, 400, 8 * GIGABYTE)
    assert 100 * shape.blocks * shape.threads // 32 >= 0.99 * 6912


def test_each_run_has_a_block_however_little_is_free():
    assert scoring(2000, 900, 400, 0).blocks == 1


@pytest.mark.cuda
@pytest.mark.slow
def test_programs_share_a_nearly_full_gpu(emulator):
    job = make_job(plane(1600), {"population": 8, "generations": 2})
    with emulator.settings(memory=3 * 2**20):
        variant = replace(find_gpu(0), shared_per_block=0, threads_per_multiprocessor=2**16)
        with closing(device.CudaDevice(variant)) as gpu:
            assert child_space(1600).offsets()[-1] * 8 * 30 > 2 * gpu.unused_bytes()
            assert job_difference(job, [1], [CpuDevice(), gpu]) is None


@pytest.mark.cuda
def test_more_runs_than_a_grid_has_rows_are_refused():
    runs = Runs(*np.zeros((3, device.MAX_RUNS + 1), np.int64))
    with (
        closing(device.CudaDevice(find_gpu(0))) as gpu,
        pytest.raises(gpuga.DeviceError, match="at most 65,535 runs"),
    ):
        gpu.prepare([], runs, 1)
