"""`--device auto` takes the faster device for a small job. Every timing here is made up."""

import logging
from itertools import count

import numpy as np
import pytest

import gpuga
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cuda.device import CudaDevice
from gpuga.devices import choose, speed_comparison
from gpuga.settings.job import make_job
from tests.support import plane

pytestmark = pytest.mark.cuda

SMALL = {"preset": "entropy", "generations": 5, "seed": 3}


@pytest.fixture(autouse=True)
def timed(monkeypatch, caplog):
    """Set what each device is said to take, and get the list of those that were timed."""
    caplog.set_level(logging.INFO, "gpuga")
    monkeypatch.setattr(speed_comparison, "_speedups", {})
    monkeypatch.setattr(choose, "check_once", lambda *_: None)
    estimate = speed_comparison.estimate_seconds

    def time_as(cpu, gpu):
        names = []

        def pretend(device, *job):
            estimate(device, *job)
            names.append(device.name)
            return cpu if device.name == "cpu" else gpu

        monkeypatch.setattr(speed_comparison, "estimate_seconds", pretend)
        return names

    return time_as


@pytest.mark.parametrize(
    ("cpu", "gpu", "chosen", "said"),
    [
        (1, 4, "cpu", "the CPU (threads: 1), which ran a sample of this small job 4.0 times as"),
        (3, 2, "cuda:0", "agrees with the CPU and ran a sample of this job 1.5 times as fast."),
    ],
)
def test_the_faster_device_is_chosen_and_the_result_is_unchanged(
    timed, caplog, tmp_path, cpu, gpu, chosen, said
):
    timed(cpu, gpu)
    seen, options = [], SMALL | {"threads": 1, "checkpoint": tmp_path / "run"}
    result = gpuga.solve(plane(12), callback=lambda now: seen.append(now.generation), **options)
    assert result.device == chosen
    (message,) = [each for each in caplog.messages if each.startswith("Running on")]
    assert said in message
    plain = gpuga.solve(plane(12), device="cpu", **SMALL)
    assert (result.tour, result.history.tolist()) == (plain.tour, plain.history.tolist())
    assert seen == list(range(6))


def test_the_time_limit_starts_after_the_timing(monkeypatch):
    now = [0.0]

    def take_an_hour(*_):
        now[0] += 3600
        return 2.0

    monkeypatch.setattr("gpuga.clock.perf_counter", lambda: now[0])
    monkeypatch.setattr(choose, "cpu_speedup", take_an_hour)
    assert gpuga.solve(plane(12), time_limit=60, **SMALL).stop_reason == "generations"
    (result,) = gpuga.solve_many([plane(12)], time_limit=60, **SMALL)
    assert (result.stop_reason, now) == ("generations", [7200])


def test_a_function_is_not_called_for_the_timing(timed):
    names, generations = timed(1, 2), []

    def mine(lengths, generation):
        generations.append(generation)
        return 1 / lengths

    assert gpuga.solve(plane(12), selection=mine, **SMALL).device == "cpu"
    assert (names, generations) == (["cpu", "cuda:0"], [1, 2, 3, 4, 5])


def test_a_similar_job_is_not_timed_again(timed):
    names = timed(1, 2)
    for seed in range(3):
        gpuga.solve(plane(12, seed), **SMALL)
    assert len(names) == 2
    gpuga.solve(plane(40), **SMALL)
    assert len(names) == 4


def test_a_named_gpu_and_a_job_that_fills_it_are_not_timed(timed, monkeypatch):
    names, make = timed(1, 2), CudaDevice.__init__

    def make_narrow(device, gpu):
        make(device, gpu)
        device.width = 64

    monkeypatch.setattr(CudaDevice, "__init__", make_narrow)
    assert gpuga.solve(plane(12), device="cuda", **SMALL).device == "cuda:0"
    assert gpuga.solve(plane(12), crossover="ox", generations=1).device == "cuda:0"
    assert gpuga.solve_many([plane(12)] * 32, **SMALL)[0].device == "cuda:0"
    assert names == []
    assert gpuga.solve_many([plane(12)] * 31, **SMALL)[0].device == "cpu"


@pytest.mark.slow
def test_a_sweep_chooses_too(timed, tmp_path):
    timed(1, 2)
    np.save(path := tmp_path / "points.npy", plane(12).values)
    spec = {
        "instances": [str(path)],
        "runs": 2,
        "settings": {"preset": "entropy", "generations": 2},
    }
    assert [row["device"] for row in gpuga.sweep(spec, tmp_path / "out").rows()] == ["cpu"] * 2


def test_the_estimate_is_the_initialisation_plus_the_fastest_generations(monkeypatch):
    # A second for each reading of the clock, but 10 for the first generation.
    readings = iter([0, 1, 11, *np.arange(12, 99)])
    monkeypatch.setattr(speed_comparison, "perf_counter", lambda: next(readings))
    job = make_job(plane(12), SMALL | {"generations": 500})
    assert (
        speed_comparison.estimate_seconds(CpuDevice(), job.problem_batch, job.settings, 2)
        == 1 + 500 * 1
    )


def test_a_run_that_ends_in_the_timing_is_not_taken_for_a_long_one(monkeypatch):
    readings = count()
    monkeypatch.setattr(speed_comparison, "perf_counter", lambda: next(readings))
    job = make_job(plane(12), SMALL | {"target": 10**9})
    assert speed_comparison.estimate_seconds(CpuDevice(), job.problem_batch, job.settings, 1) == 1
