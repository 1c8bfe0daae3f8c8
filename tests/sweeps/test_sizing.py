"""The size of a batch, when one is given up, and the time left."""

from types import SimpleNamespace

import pytest

import gpuga
from gpuga.search.memory import bytes_per_run
from gpuga.settings.job import make_job
from gpuga.sweeps.batch_size import Guard, Timing, batch_size
from gpuga.sweeps.forecast import Forecast
from gpuga.sweeps.jobs import make_plan
from gpuga.sweeps.spec import read_spec


def job_of(**options):
    return make_job(gpuga.read("north.tsp"), {"crossover": "ox", "population": 1025} | options)


def device(name, width, free=2**34):
    return SimpleNamespace(name=name, width=width, free_bytes=lambda: free)


@pytest.mark.parametrize(
    ("where", "pace", "options", "size"),
    [
        (("cpu", 8), None, {}, 8),  # a run for each thread
        (("cpu", 8), 0.01, {}, 96),  # about a second, in whole rounds
        (("cpu", 8), 10, {}, 4),
        (("cpu", 8), 100, {}, 1),
        (("cpu", 8), 0, {}, 8192),
        (("cpu", 8), None, {"evaluations": 10**6}, 8),
        (("cpu", 8), 0.01, {"crossover": "eax", "split": "cells"}, 1),
        (("cuda:0", 5120), None, {}, 20),  # four tours for each warp
        (("cuda:0", 5120), 5, {}, 8),
        (("cuda:0", 5120), None, {"stall": 50}, 1),  # its end cannot be foretold
        (("cuda:0", 5120), 0.5, {"stall": 50}, 20),
        (("cuda:0", 5120), 0.01, {"time_limit": 0.01}, 1),
    ],
)
def test_a_batch_fills_the_device_within_its_time(where, pace, options, size):
    assert batch_size(job_of(**options), device(*where), pace, Timing()) == size


def test_a_batch_fits_in_memory():
    job = job_of()
    assert (
        batch_size(
            job,
            device("cuda:0", 5120, 4 * bytes_per_run(job.problem_batch, job.settings)),
            None,
            Timing(),
        )
        == 3
    )


@pytest.mark.parametrize(
    ("options", "generation", "seconds", "overrun"),
    [
        ({}, 100, 1.0, None),
        ({}, 1, 0.1, None),  # too soon to tell
        ({}, 5, 1.0, 200),
        ({"evaluations": 1025 + 1024 * 500}, 5, 1.0, 100),
        ({}, 900, 59.0, None),
        ({}, 900, 61.0, 122),
        ({"stall": 50, "generations": 1000}, 5, 1.0, None),
        ({"stall": 50}, 5, 61.0, 122),
    ],
)
def test_a_batch_is_given_up_if_it_would_pass_a_minute(options, generation, seconds, overrun):
    guard = Guard(job_of(**options).settings, Timing())
    guard.watch(SimpleNamespace(generation=0, seconds=0.0))
    guard.watch(SimpleNamespace(generation=generation, seconds=seconds))
    assert guard.overrun == overrun


@pytest.mark.parametrize(
    "costs",
    [
        {"crossover": "ox", "evaluations": [10**4, 10**6]},
        {"evaluations": [10**5, 10**6]},
        {"patience": [5, 500]},
        {"split": "cells", "generations": [1, 5]},
    ],
)
def test_the_time_left_heeds_each_limit_on_the_work(costs):
    cheap, dear = make_plan(read_spec({"instances": ["north.tsp"], "grid": costs}))[1]
    forecast = Forecast()
    forecast.learn(cheap, 1, 1.0)
    forecast.expect(dear, 1)
    assert forecast.seconds_left(1) > 4


def test_the_time_left_follows_the_work_left():
    grids = [{"population": [100, 400]}, {"time_limit": [30]}]
    settings = {"crossover": "ox", "survival": "plus"}
    spec = read_spec({"instances": ["north.tsp"], "settings": settings, "grid": grids})
    small, large, timed = make_plan(spec)[1]
    forecast = Forecast()
    forecast.expect(large, 10)
    forecast.expect(timed, 2)
    assert forecast.seconds_left(1) is None
    forecast.learn(small, 10, 0.5)
    assert forecast.seconds_left(2) == pytest.approx((10 * 4 * 0.5 + 2 * 30) / 2)
