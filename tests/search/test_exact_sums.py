"""`exact_sums` against Python's own exact sums."""

import math

import numpy as np
import pytest

from gpuga.search.exact_sums import exact_sums


@pytest.mark.parametrize("count", [0, 1, 2, 3, 20, 127, 5000])
@pytest.mark.parametrize("spread", [0, 8, 40, 300])
@pytest.mark.parametrize("exponent", [-1060, -20, 0, 600])
def test_floats_are_added_like_fsum(count, spread, exponent):
    rng = np.random.default_rng(count)
    shape = 40, count
    rows = np.ldexp(rng.random(shape) - 0.1, exponent + rng.integers(-spread, spread + 1, shape))
    assert exact_sums(rows) == list(map(math.fsum, rows.tolist()))


def test_a_tie_is_broken_by_the_smallest_term():
    rows = np.array([[1, 2.0**-53, 0], [1, 2.0**-53, 2.0**-90], [1, 2.0**-53, 2.0**-200]])
    assert exact_sums(rows) == [1, 1 + 2.0**-52, 1 + 2.0**-52]


@pytest.mark.parametrize("huge", [1e308, math.inf])
def test_an_overflow_affects_only_its_own_row(huge):
    rows = np.array([[huge, huge, 1], [2.0**53, 1, 1]])
    assert exact_sums(rows) == [math.inf, 2**53 + 2]


def test_integers_never_overflow():
    assert exact_sums(np.array([[2**62] * 4, [1, 2, 3, 4]])) == [2**64, 10]
    assert exact_sums(np.full((1, 3), 2**31 - 1, np.int32)) == [3 * (2**31 - 1)]
