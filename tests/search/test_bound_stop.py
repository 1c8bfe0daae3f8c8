"""A run stops as soon as its best tour meets the lower bound of its problem."""

import numpy as np
import pytest

from gpuga import Problem
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.search.batches import RunBatch
from gpuga.search.driver import run_batch
from gpuga.settings.job import make_job

CITIES = 30
# Every step between cities on a line is crossed twice, at least.
LINE = Problem.from_coordinates([(city, 0) for city in range(CITIES)], "EUC_2D")
OPTIMUM = 2 * (CITIES - 1)


@pytest.mark.parametrize(
    ("options", "bound", "reason"),
    [
        ({}, OPTIMUM, "bound"),
        ({"time_limit": 600}, OPTIMUM, "bound"),
        ({"target": OPTIMUM - 1}, OPTIMUM, "bound"),
        ({"target": OPTIMUM}, OPTIMUM, "target"),
        ({}, OPTIMUM - 1, "converged"),
    ],
)
def test_the_stop_reason_tells_a_bound_from_a_target(options, bound, reason):
    batch = RunBatch.of(make_job(LINE, {"population": 20, **options}), [1])
    batch.problems.bounds[:] = bound
    result = run_batch(batch, CpuDevice(1))
    assert np.array_equal(result.lengths, [OPTIMUM])
    assert result.stop_reasons.tolist() == [reason]
