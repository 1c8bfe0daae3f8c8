"""Arrays from Python: nothing dropped, rounding error removed, and vectors of any length."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from gpuga.errors import InputError
from gpuga.formats.reader import as_problem, read
from gpuga.problem.metrics import VECTOR_METRICS
from gpuga.problem.model import Problem

LIKE_TOTALS = [[0, 1, 2, 3, 6], [1, 0, 1, 2, 4], [2, 1, 0, 1, 4], [3, 2, 1, 0, 6], [6, 4, 4, 6, 0]]


def with_diagonal(value):
    return [[value if i == j else d for j, d in enumerate(r)] for i, r in enumerate(LIKE_TOTALS)]


@pytest.mark.parametrize("diagonal", [0, None, 99, np.inf])
@pytest.mark.parametrize("kind", [list, np.array, pd.DataFrame, lambda rows: {"distances": rows}])
def test_no_row_of_a_square_array_is_dropped(kind, diagonal):
    assert as_problem(kind(with_diagonal(diagonal))).values.tolist() == LIKE_TOTALS


@pytest.mark.parametrize("diagonal", [0, np.nan, 99])
def test_only_the_margins_of_a_frame_are_totals(diagonal):
    assert as_problem(pd.DataFrame(with_diagonal(diagonal), [*"abcde"], [*"abcde"])).cities == 5
    margins = [*"abcd", "All"]
    assert as_problem(pd.DataFrame(with_diagonal(20), margins, margins)).cities == 4


def test_a_first_row_like_labels_is_kept_beside_missing_edges():
    rows = [[None, 1, 2, 3], [1, 0, 50, None], [2, 50, 0, 70], [3, None, 70, 0]]
    assert as_problem(rows, no_edge="blank").length([0, 1, 2, 3]) == 124


def cosine_distances(vectors):
    units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return 1 - np.einsum("ik,jk->ij", units, units)


def noisy_matrices():
    draw = np.random.default_rng(0)
    vectors = draw.normal(size=(100, 300))
    roads = sparse.random_array((200, 200), density=0.05, rng=draw) * 1e5
    yield 1 - np.corrcoef(vectors)
    yield 1 - np.corrcoef(vectors.astype(np.float32), dtype=np.float32)
    yield dijkstra(roads, directed=False)
    yield cosine_distances(np.vstack([vectors, vectors]).astype(np.float32))


@pytest.mark.parametrize("matrix", list(noisy_matrices()))
def test_rounding_error_leaves_a_matrix_symmetric_and_valid(matrix):
    assert (matrix != matrix.T).any() or matrix.min() < -1e-8
    listed = [as_problem(matrix.tolist())] if matrix.min() < 0 else []
    for problem in (as_problem(matrix), Problem.from_matrix(pd.DataFrame(matrix)), *listed):
        assert problem.symmetric
        assert problem.values == pytest.approx(matrix, rel=1e-12, abs=1e-6)


@pytest.mark.parametrize(
    "matrix",
    [
        np.array([[0, 0.5], [0.5000001, 0]]),
        np.array([[0, 1e-20], [2e-20, 0]]),
        np.array([[0, 1e7], [1e7 + 1, 0]], np.float32),
        np.array([[0, 0.5, 1e18], [0.6, 0, 1], [1e18, 1, 0]]),
    ],
)
def test_a_real_difference_stays(matrix):
    assert not Problem.from_matrix(matrix).symmetric


def test_a_small_negative_is_not_advised_to_be_forbidden():
    with pytest.raises(InputError, match="clip") as error:
        Problem.from_matrix([[0, -1e-7], [0.5, 0]])
    assert "forbid" not in str(error.value)


@pytest.mark.parametrize("metric", [*VECTOR_METRICS, "euclidean", "cityblock", "chebyshev"])
def test_scipy_metrics(metric):
    vectors = np.random.default_rng(0).random((30, 12))
    if metric in ("dice", "hamming", "jaccard", "rogerstanimoto", "sokalsneath", "yule"):
        vectors = vectors > 0.5
    extra = {"mahalanobis": {"VI": np.linalg.inv(np.cov(vectors.T))}}.get(metric, {})
    extra |= {"V": vectors.var(axis=0, ddof=1)} if metric == "seuclidean" else {}
    wanted = cdist(vectors, vectors, metric, **extra) * (1 - np.eye(30))
    assert as_problem(vectors, metric=metric).values == pytest.approx(wanted)
    assert Problem.from_coordinates(vectors, metric).values == pytest.approx(wanted)


@pytest.mark.parametrize("metric", ["cosine", "euclidean"])
@pytest.mark.parametrize("width", [4, 20, pytest.param(402, marks=pytest.mark.slow)])
def test_vectors_in_every_container(tmp_path, width, metric):
    vectors = np.random.default_rng(0).normal(size=(20, width))
    frame = pd.DataFrame(vectors, [f"word{row}" for row in range(20)])
    np.savetxt(bare := tmp_path / "bare", vectors)
    frame.add_prefix("f").to_csv(named := tmp_path / "named")
    frame.to_csv(numbered := tmp_path / "numbered")
    by_word = dict(zip(frame.index, vectors, strict=True))
    for source in (vectors, vectors.tolist(), bare, frame, named, numbered, by_word):
        problem = as_problem(source, metric=metric)
        assert problem.values == pytest.approx(cdist(vectors, vectors, metric), abs=1e-12)
    assert list(problem.labels) == list(read(named, metric=metric).labels) == list(frame.index)


def test_vectors_need_a_metric_and_a_direction():
    vectors = np.random.default_rng(0).random((9, 5))
    with pytest.raises(InputError, match="metric for vectors"):
        as_problem(vectors)
    vectors[3] = 0
    with pytest.raises(InputError, match="undefined for city 4"):
        as_problem(vectors, metric="cosine")
