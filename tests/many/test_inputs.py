"""What `solve_many` says about its inputs, and that it reads each as `solve` would."""

import logging

import numpy as np
import pytest

import gpuga
from gpuga.problem import limits
from tests.formats.towns import POINTS, ROWS, lines


def test_errors_and_warnings_from_a_folder_name_the_file(tmp_path, caplog):
    (tmp_path / "a.csv").write_text(lines(ROWS, ","))
    (tmp_path / "b.csv").write_text("x,y,demand\n" + lines([[*p, 1] for p in POINTS[:4]], ","))
    with caplog.at_level(logging.INFO, "gpuga"):
        gpuga.solve_many(tmp_path)
    assert f"{tmp_path / 'b.csv'}: Ignoring demand" in caplog.text
    assert "2 problems of 4 to 5 cities: symmetric distance matrices and points" in caplog.text
    with pytest.raises(gpuga.InputError, match=r"b\.csv: start"):
        gpuga.solve_many(tmp_path, start=4)
    np.save(tmp_path / "c.npy", np.full((2, 5, 2), np.nan))
    with pytest.raises(gpuga.InputError, match=r"c\.npy, problem 1: "):
        gpuga.solve_many(tmp_path)


def test_a_matrix_over_the_limit_is_refused_before_it_is_copied():
    size = 10 * limits.TABLE_CITIES
    matrices = np.broadcast_to(np.float32(1), (2, size, size))
    for problems in (matrices, list(matrices), matrices[:1]):
        with pytest.raises(gpuga.InputError, match=r"problem 0: .* limited to 20,000 cities"):
            gpuga.solve_many(problems)


@pytest.mark.slow
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rounding_error_is_removed_from_each_matrix(dtype):
    draw = np.random.default_rng(0)
    matrices = draw.random((4, 12, 12)).astype(dtype)
    matrices[1:] += matrices[1:].transpose(0, 2, 1)
    matrices[2:, 0, 1] = np.nextafter(matrices[2:, 0, 1], dtype(9))
    results = gpuga.solve_many(matrices, seed=1, threads=1)
    assert [result.problem.symmetric for result in results] == [False, True, True, True]
    for matrix, result in zip(matrices, results, strict=True):
        alone = gpuga.solve(matrix, seed=result.seed, threads=1, **result.settings)
        assert (alone.tour, alone.length) == (result.tour, result.length)
