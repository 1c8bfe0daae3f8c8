"""Tests of the Philox generator and of the uniformity of random tours."""

import numpy as np
import pytest
from scipy import stats

from gpuga.cpu.common.random import philox
from gpuga.schemes.allocation import Allocator
from gpuga.state.plan import launch
from tests.support import initialised_engine, plane, tours_of

# The known answers published with Random123: counter, key, result.
KNOWN = [
    ((0, 0, 0, 0), (0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
    ((2**32 - 1,) * 4, (2**32 - 1,) * 2, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
    (
        (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
        (0xA4093822, 0x299F31D0),
        (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
    ),
]


@pytest.mark.parametrize(("counter", "key", "expected"), KNOWN)
def test_philox_gives_the_published_answers(counter, key, expected):
    assert philox(counter, *key) == expected


def test_compiled_draws_are_those_of_the_plain_generator(device):
    seed, generation, shuffling = 0x7EDCBA98_76543210, 2**33 + 5, 2
    allocator = Allocator(device, 1)
    runs, sorting = allocator.new_runs([seed]), allocator.new_sorting(40)
    device.store(runs.generations, np.array([generation]))
    device.prepare([launch("common.sorting.key_at_random", 40, sorting)], runs, 1).run()
    counters = [(0, slot, 5, shuffling | 2 << 8) for slot in range(10)]
    expected = [word for each in counters for word in philox(each, seed % 2**32, seed >> 32)]
    assert device.download(sorting.keys)[0].tolist() == expected


def test_first_tours_are_uniform_over_all_permutations(device):
    tours = tours_of(initialised_engine(plane(5), device, crossover="ox", population=6000))
    _, counts = np.unique(tours, axis=0, return_counts=True)
    assert len(counts) == 120
    assert stats.chisquare(counts).pvalue > 1e-4
