import numpy as np
import pytest
from scipy.spatial.distance import pdist

from gpuga.cells.schedule import rotated


def test_no_cut_runs_along_the_borders_of_the_two_before_it():
    east = np.array([[1.0, 0.0]])
    for seed in range(50):
        x, y = np.vstack([rotated(east, seed, rotations) for rotations in range(12)]).T
        angles = np.degrees(np.arctan2(y, x))
        for back, least in [(1, 20), (2, 14)]:
            # Borders are the same after a right angle.
            apart = (angles[back:] - angles[:-back]) % 90
            assert np.minimum(apart, 90 - apart).min() > least


@pytest.mark.parametrize("axes", [2, 3])
def test_turning_keeps_distances_and_differs_by_seed(axes):
    points = np.random.default_rng(1).random((20, axes))
    one, other = rotated(points, 1, 3), rotated(points, 2, 3)
    assert np.allclose(pdist(one), pdist(points))
    assert not np.isclose(one, other).any()
