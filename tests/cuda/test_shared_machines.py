"""Machines with several GPUs, some of which other processes are using."""

import json
import logging
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest

import gpuga
from gpuga.cuda.device import CudaDevice
from gpuga.cuda.gpus import count_gpus, find_gpu, import_cupy, isolating_environment
from gpuga.devices import choose, diagnosis, self_check
from gpuga.executors import cluster, worker
from tests.cli.running import gpuga as command
from tests.support import plane

pytestmark = pytest.mark.cuda

JOB = {"crossover": "ox", "population": 8, "generations": 3, "seed": 1}
UNUSABLE = pytest.mark.parametrize(
    ("state", "cause"), [("busy_gpus", "is busy"), ("full_gpus", "has no free memory")]
)


@pytest.fixture(autouse=True)
def _untimed(monkeypatch):
    """Otherwise "auto" would always find the CPU faster than the emulator."""
    monkeypatch.setattr(choose, "cpu_speedup", lambda *_: None)


@pytest.fixture(params=["unchecked", "checked before"])
def _check_history(request, emulator, monkeypatch, tmp_path):
    """A remembered pass skips the self-check, so the first CUDA call comes from elsewhere."""
    monkeypatch.setenv("GPUGA_CACHE", str(tmp_path))
    if request.param == "checked before":
        gpuga.solve(plane(8), device="cuda", **JOB)


def test_counting_and_describing_gpus_creates_no_context(emulator):
    with emulator.settings(gpus=3), emulator.recording_contexts() as contexts:
        assert len({find_gpu(index).uuid for index in range(count_gpus())}) == 3
    assert contexts == set()


@pytest.mark.parametrize("in_new_thread", [False, True])
def test_a_named_gpu_is_the_only_one_touched(emulator, in_new_thread):
    def solve():
        many = gpuga.solve_many([plane(8)] * 2, device="cuda:2", **JOB)
        return gpuga.solve(plane(8), device="cuda:2", **JOB).device, many[0].device

    with (
        emulator.settings(gpus=3),
        emulator.recording_contexts() as contexts,
        ThreadPoolExecutor(1) as pool,
    ):
        assert (pool.submit(solve).result() if in_new_thread else solve()) == ("cuda:2",) * 2
    assert contexts == {2}


@pytest.mark.slow
def test_a_new_process_never_needs_gpu_0(emulator):
    code = (
        "import gpuga; from tests.support import plane;"
        f"print(gpuga.solve(plane(8), device='cuda:1', **{JOB}).device)"
    )
    with emulator.settings(gpus=2, busy_gpus=[0]):
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("cuda:1\n", "")


def test_the_callers_own_gpu_stays_current(emulator):
    with emulator.settings(gpus=3), emulator.recording_contexts() as contexts:
        runtime = import_cupy().cuda.runtime
        runtime.setDevice(1)
        gpuga.solve(plane(8), device="cuda:2", **JOB)
        assert (runtime.getDevice(), contexts) == (1, {1, 2})


@UNUSABLE
@pytest.mark.usefixtures("_check_history")
@pytest.mark.parametrize(
    ("unusable", "chosen", "touched"), [([0], "cuda:1", {1}), ([0, 1, 2], "cpu", set())]
)
def test_auto_goes_on_to_the_next_device(emulator, caplog, state, cause, unusable, chosen, touched):
    caplog.set_level(logging.INFO, "gpuga")
    with emulator.settings(gpus=3, **{state: unusable}), emulator.recording_contexts() as contexts:
        result = gpuga.solve(plane(8), threads=1, **JOB)
    assert (result.device, contexts) == (chosen, touched)
    assert result.tour == gpuga.solve(plane(8), device="cpu", **JOB).tour
    assert all(f"cuda:{index} (Emulated GPU) {cause}" in caplog.text for index in unusable)
    assert {each.levelname for each in caplog.records} == {"INFO"}


@pytest.mark.usefixtures("_check_history")
def test_auto_leaves_a_gpu_with_room_for_little_more_than_a_context(emulator, caplog):
    with emulator.settings(memory=2**20), caplog.at_level(logging.INFO, "gpuga"):
        assert gpuga.solve(plane(8), **JOB).device == "cpu"
    assert "MiB free" in caplog.text


@UNUSABLE
@pytest.mark.usefixtures("_check_history")
def test_a_named_gpu_that_is_in_use_is_a_clear_error(emulator, state, cause):
    with emulator.settings(gpus=2, **{state: [0]}), pytest.raises(gpuga.DeviceError, match=cause):
        gpuga.solve(plane(8), device="cuda", **JOB)


@UNUSABLE
def test_the_doctor_reports_a_gpu_in_use_but_not_as_faulty(emulator, monkeypatch, state, cause):
    monkeypatch.setattr(self_check, "all_cases", list)
    monkeypatch.setattr(diagnosis, "_solve_ring", lambda: None)
    with emulator.settings(gpus=2, **{state: [0]}):
        _, first, second = json.loads(command("doctor", "--json").stdout)["devices"]
    assert (first["works"], first["faulty"], second["works"]) == (False, False, True)
    assert cause in first["detail"]


def test_a_pass_belongs_to_one_gpu_whatever_its_number(emulator, monkeypatch, tmp_path):
    checked = []
    monkeypatch.setenv("GPUGA_CACHE", str(tmp_path))
    monkeypatch.setattr(self_check, "_basic_difference", lambda gpu: checked.append(gpu.index))
    with emulator.settings(gpus=3):
        self_check.check_once(find_gpu(0))
        self_check.check_once(find_gpu(1))
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,0,1")
        for index in range(3):
            self_check.check_once(find_gpu(index))
    assert checked == [0, 1, 0]  # the last is the machine's GPU 2


@pytest.mark.parametrize(
    ("visible", "entry"),
    [(None, "1"), ("3, 2", "2"), ("GPU-8932f937,MIG-c7384736", "MIG-c7384736")],
)
def test_isolation_picks_from_the_gpus_that_are_already_visible(monkeypatch, visible, entry):
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    if visible:
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    assert isolating_environment(1)["CUDA_VISIBLE_DEVICES"] == entry


@pytest.mark.parametrize("is_hidden_in_time", [True, False])
def test_an_isolated_gpu_keeps_its_name(emulator, monkeypatch, is_hidden_in_time):
    with emulator.settings(gpus=3), emulator.recording_contexts() as contexts:
        for name, value in isolating_environment(2).items():
            if is_hidden_in_time or name != "CUDA_VISIBLE_DEVICES":
                monkeypatch.setenv(name, value)
        assert (CudaDevice(find_gpu(2)).name, contexts) == ("cuda:2", {2})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("device", "workers", "expected"),
    [("cuda", 2, {"cuda:0": "3", "cuda:1": "1"}), ("cuda:1", 1, {"cuda:1": "1"})],
)
def test_each_worker_sees_one_gpu_and_opens_it_in_exclusive_mode(
    emulator, monkeypatch, tmp_path, device, workers, expected
):
    def open_gpu(config, dask_worker):
        name = worker._open_device(config, dask_worker).name
        return name, os.environ["CUDA_VISIBLE_DEVICES"]

    monkeypatch.setattr(cluster, "DaskExecutor", lambda *parts: Mock(parts=parts))
    with emulator.settings(gpus=4, exclusive_locks=str(tmp_path)):
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "3,1")
        with cluster.open_cluster(workers, None, device, 1) as executor:
            client, config = executor.parts
            opened = dict(client.run(open_gpu, config).values())
    assert opened == expected
    assert {path.stem for path in tmp_path.iterdir()} == {f"gpu{n}" for n in expected.values()}
