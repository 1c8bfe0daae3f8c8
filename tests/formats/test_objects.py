"""What Python programs hold: graphs, sparse matrices, columns and frames."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import squareform

from gpuga.errors import InputError
from gpuga.formats.reader import as_problem
from gpuga.problem.model import Problem
from gpuga.settings.job import make_job
from tests.formats.towns import NAMES, PAIRS, POINTS, ROWS, graph, lines


def with_a_longer_road():
    made = graph(nx.MultiGraph)
    made.add_edge("Bude", "Ashby", weight=900)
    return made


NOISY = np.array(ROWS) - 2e-16 * np.eye(5)
COLUMNS = {
    "from": np.array([i for i, _ in PAIRS]),
    "to": pd.Series([j for _, j in PAIRS]),
    "km": [ROWS[i][j] for i, j in PAIRS],
}


@pytest.mark.parametrize(
    "source",
    [
        graph(),
        graph(key="length").to_directed(),
        with_a_longer_road(),
        nx.to_dict_of_dicts(graph()),
        squareform(ROWS),
        sparse.csr_array(np.array(ROWS)),
        sparse.coo_matrix(np.triu(ROWS)),
        sparse.dok_array(np.tril(ROWS)),
        COLUMNS,
        NOISY,
        pd.DataFrame(NOISY, columns=NAMES),
    ],
    ids=lambda source: type(source).__name__,
)
def test_what_python_programs_hold(source):
    assert as_problem(source).values.tolist() == ROWS


def test_what_a_graph_or_a_sparse_matrix_leaves_out_is_forbidden():
    made = nx.DiGraph([("a", "b", {"km": 0, "toll": 2})])
    made.add_node("alone")
    assert as_problem(made, columns="km").values.tolist() == [[0, 0, -1], [-1, 0, -1], [-1, -1, 0]]
    stored = sparse.coo_array(([0, 5], ([0, 2], [1, 0])), shape=(3, 3))
    assert Problem.from_matrix(stored).values.tolist() == [[0, 0, -1], [-1, 0, -1], [5, -1, 0]]


def test_columns_of_points():
    x, y = np.array(POINTS).T
    problem = as_problem({"name": np.array(NAMES), "y": pd.Series(y), "x": x})
    assert (problem.values.tolist(), list(problem.labels)) == (POINTS, NAMES)


def test_rounding_noise_is_zero_but_a_small_negative_is_not():
    assert Problem.from_matrix([[0, -2e-16], [0.5, 0]]).values.tolist() == [[0, 0], [0.5, 0]]
    for rows in ([[0, -1], [1e15, 0]], [[0, -1e-12], [1e-12, 0]]):
        with pytest.raises(InputError, match="negative"):
            Problem.from_matrix(rows)


@pytest.mark.parametrize("rows", [ROWS, [[0, 1.5, 1.5], [1.5, 0, 2], [1.5, 2, 0]], POINTS])
def test_a_frame_whose_header_is_its_first_row(rows):
    frame = pd.read_csv(io.StringIO(lines(rows, ",")))
    for build in (as_problem, Problem.from_matrix, Problem.from_coordinates):
        with pytest.raises(InputError, match=r"really its first row.*header=None"):
            build(frame)


def test_an_initial_tour_may_repeat_its_start():
    job = make_job(as_problem(ROWS), {"initial": [2, 1, 0, 3, 4, 2]})
    assert job.initial == (2, 1, 0, 3, 4)
