"""The size of a batch, when it is aborted, and the time left."""

from types import SimpleNamespace

import pytest

import gpuga
from gpuga.search.memory import bytes_per_run
from gpuga.settings.job import make_job
from gpuga.sweeps.batch_size import DurationLimits, OverrunDetector, batch_size
from gpuga.sweeps.forecast import Forecast
from gpuga.sweeps.spec import read_spec
from tests.sweeps.helpers import make_plan


def job_of(**options):
    return make_job(gpuga.read("north.tsp"), {"crossover": "ox", "population": 1025} | options)


def device(name, width, free=2**34):
    return SimpleNamespace(name=name, width=width, free_bytes=lambda: free)


LIMITS = DurationLimits()
DEVICES = [device("cpu", 8), device("cuda:0", 5120)]


@pytest.mark.parametrize("where", DEVICES)
def test_slower_runs_get_smaller_batches_that_stay_within_the_duration_limits(where):
    times = [0.001, 0.01, 0.3, 4, 15, 100]
    sizes = [batch_size(job_of(), where, seconds, LIMITS) for seconds in times]
    assert sizes == sorted(sizes, reverse=True)
    for size, seconds in zip(sizes, times, strict=True):
        assert size * seconds >= LIMITS.shortest / 2
        assert size * seconds <= LIMITS.longest or size == 1


@pytest.mark.parametrize("options", [{}, {"evaluations": 10**6}])
def test_a_first_batch_of_known_length_occupies_the_whole_device(options):
    cpu, gpu = (batch_size(job_of(**options), where, None, LIMITS) for where in DEVICES)
    assert cpu > 0
    assert cpu % 8 == 0
    assert gpu * 1024 >= 5120


@pytest.mark.parametrize("where", DEVICES)
@pytest.mark.parametrize(
    ("seconds", "options"),
    [
        (None, {"stall": 50}),  # its duration is unknown, and cannot be extrapolated
        (0.01, {"time_limit": 0.01}),  # sharing the device would change its result
        (0.01, {"crossover": "eax", "split": "cells"}),
    ],
)
def test_some_runs_never_share_a_batch(where, seconds, options):
    assert batch_size(job_of(**options), where, seconds, LIMITS) == 1


@pytest.mark.parametrize("room", [2, 4, 9])
def test_a_batch_fits_in_memory(room):
    job = job_of()
    free = room * bytes_per_run(job.problem_batch, job.settings)
    assert room // 2 <= batch_size(job, device("cuda:0", 5120, free), None, LIMITS) < room


@pytest.mark.parametrize(
    ("options", "generation", "share_of_limit", "is_aborted"),
    [
        ({}, 100, 0.02, False),
        ({}, 1, 0.002, False),  # too early to extrapolate
        ({}, 5, 0.02, True),
        ({"evaluations": 1025 + 1024 * 500}, 5, 0.02, True),
        ({}, 900, 0.99, False),  # it will pass the limit, but it is nearly done
        ({}, 900, 1.01, True),
        ({"stall": 50, "generations": 1000}, 5, 0.02, False),
        ({"stall": 50}, 5, 1.01, True),
    ],
)
def test_a_batch_is_aborted_if_it_would_pass_the_limit(
    options, generation, share_of_limit, is_aborted
):
    detector = OverrunDetector(job_of(**options).settings, LIMITS)
    detector.watch(SimpleNamespace(generation=0, seconds=0.0))
    detector.watch(SimpleNamespace(generation=generation, seconds=share_of_limit * LIMITS.abort))
    assert ((detector.seconds_needed or 0) > LIMITS.abort) == is_aborted


@pytest.mark.parametrize(
    "costs",
    [
        {"crossover": "ox", "evaluations": [10**4, 10**6]},
        {"evaluations": [10**5, 10**6], "population": [400]},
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
