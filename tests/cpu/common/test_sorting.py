"""Tests that the sort kernel orders each run's pairs stably."""

import numpy as np
import pytest

from gpuga.schemes.allocation import Allocator, sort


@pytest.mark.parametrize("count", [1, 2, 40, 41, 1023, 1024, 1025, 3000, 5000])
@pytest.mark.parametrize("span", [1, 7, 2**20, 2**62])
def test_each_run_is_sorted_and_ties_keep_their_order(device, count, span):
    keys = np.random.default_rng(count).integers(0, span, (2, count + 3))
    values = np.tile(np.arange(count + 3, dtype=np.int32), (2, 1))
    allocator = Allocator(device, 2)
    sorting = allocator.new_sorting(
        count + 3, device.upload(keys.copy()), device.upload(values.copy())
    )
    device.prepare([sort(sorting, count)], allocator.new_runs([0, 0]), 1).run()
    values[:, :count] = np.argsort(keys[:, :count], kind="stable")
    assert np.array_equal(device.download(sorting.values), values)
    assert np.array_equal(device.download(sorting.keys), np.take_along_axis(keys, values, 1))
