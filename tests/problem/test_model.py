"""Problems built from Python's own values."""

import dataclasses
import hashlib
import pickle
import struct
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from gpuga.errors import InputError
from gpuga.formats.reader import as_problem, read
from gpuga.problem.model import Problem
from tests.problem.brute import SAMPLES

SQUARE = [[0, 0], [3, 0], [3, 4], [0, 4]]
MATRIX = [[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]]


class DeviceArray:
    """Like CuPy's: it must be fetched, and refuses to be converted."""

    __cuda_array_interface__ = None
    shape = (4, 2)

    def get(self):
        return np.array(SQUARE, dtype=np.float32)

    def __array__(self, *_, **__):
        raise TypeError("implicit conversion")


@pytest.mark.parametrize(
    "source",
    [
        SQUARE,
        MATRIX,
        np.array(SQUARE, dtype=np.uint8),
        np.asfortranarray(MATRIX, dtype=">f4"),
        list(np.array(SQUARE)),
        [(number, *point) for number, point in enumerate(SQUARE, 1)],
        [(name, *point) for name, point in zip("pqrs", SQUARE, strict=True)],
        [(x + 0.5, y, 7) for x, y in SQUARE],
        [row[:city] for city, row in enumerate(MATRIX)],
        dict(zip("pqrs", SQUARE, strict=True)),
        DeviceArray(),
        pd.DataFrame(SQUARE),
        pd.DataFrame(SQUARE, index=[9, 4, 7, 1]),
        pd.DataFrame(SQUARE, columns=["x", "y"]).assign(id=range(4), demand=5),
        pd.DataFrame(MATRIX),
        pd.DataFrame(MATRIX, list("pqrs"), list("pqrs"))[list("srpq")],
        pd.DataFrame(MATRIX, list("pqrs"), list("pqrs")).reset_index(),
        pd.DataFrame(MATRIX).stack().rename_axis(["from", "to"]).reset_index(name="km"),
    ],
    ids=lambda source: type(source).__name__,
)
def test_every_form_of_one_rectangle(source):
    problem = as_problem(source)
    assert [problem.length(tour) for tour in ([0, 1, 2, 3], [0, 2, 1, 3])] == [14, 18]
    assert problem.length([0, 1, 2, 3], open=True) == 10


def test_frames_bring_their_names():
    frame = pd.read_csv(SAMPLES / "towns_decoys.csv")
    for problem in (
        Problem.from_coordinates(frame),
        as_problem(frame.set_index("town")),
        as_problem(frame.set_index("town"), columns="5,4"),
    ):
        assert problem.digest == read(SAMPLES / "towns.csv").digest
        assert problem.labels[2] == "Oslo, centre"
    for options in ({}, {"index_col": 0}):
        problem = Problem.from_matrix(pd.read_csv(SAMPLES / "matrix_pandas.csv", **options))
        assert (problem.labels[2], problem.distances(0, 1)) == ("Oslo", 1963.7)


def test_a_problem_owns_its_numbers_and_survives_pickling():
    matrix = np.array(MATRIX)
    problem = Problem.from_matrix(matrix, labels="pqrs", name="box")
    matrix[0, 1] = 99
    for copy in (problem, pickle.loads(pickle.dumps(problem))):
        assert (copy.length(range(4)), copy.labels) == (14, tuple("pqrs"))
        assert repr(copy) == "Problem('box', cities=4, metric='explicit')"
        with pytest.raises(ValueError, match="read-only"):
            copy.values[0, 1] = 99
        with pytest.raises(dataclasses.FrozenInstanceError):
            copy.name = "other"


def test_the_digest_is_fixed_for_all_time_and_covers_only_what_sets_lengths():
    content = b"euclidean;float64;2;2;0-1;" + struct.pack("<4d", 0, 0, 3, 4)
    problem = Problem.from_coordinates([[-0.0, 0], [3, 4]], labels="ab", fixed_edges=[(1, 0)])
    assert problem.digest == hashlib.sha256(content).hexdigest()
    junk_diagonal = np.array(MATRIX) + 9999.5 * np.eye(4)
    assert Problem.from_matrix(junk_diagonal).digest == Problem.from_matrix(MATRIX).digest


def test_whole_lengths_are_exact_past_64_bits():
    length = Problem.from_matrix(np.full((5, 5), 2**63 - 1)).length(range(5))
    assert (type(length), length) == (int, 5 * (2**63 - 1))


def test_a_quarter_of_the_equator():
    problem = Problem.from_coordinates([(0, 135), (0, -135)], "haversine")
    assert problem.distances(0, 1) == pytest.approx(6371.0088 * np.pi / 2)
    assert problem.coordinates.tolist() == [[135, 0], [-135, 0]]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: as_problem([]), "empty"),
        (lambda: as_problem(np.zeros((2, 9))), "transpose"),
        (lambda: as_problem(np.zeros(5)), r"shape is \(5,\)"),
        (lambda: as_problem(7), "cannot make a problem of int"),
        (lambda: as_problem(np.ones((4, 2), dtype=complex)), "real numbers"),
        (lambda: as_problem([[0, 0], [1, None], [2, 2]]), "entry 2"),
        (lambda: as_problem(pd.DataFrame({"x": [1, 2, None], "y": 1})), "row 3"),
        (lambda: as_problem(MATRIX, metric="haversine"), "distance matrix"),
        (lambda: Problem.from_coordinates([[0, 0], [1]]), "rows of one length"),
        (lambda: Problem.from_coordinates([[0, 0], [1, np.nan]]), "city 2"),
        (lambda: Problem.from_coordinates(SQUARE, labels="ab"), "4 cities but 2 labels"),
        (lambda: Problem.from_coordinates(SQUARE, fixed_edges=[(0, 4)]), "from 0 to 3"),
        (lambda: Problem.from_matrix(SQUARE), "square"),
        (lambda: Problem.from_matrix([[0, -1], [1, 0]]), "row 1, column 2 is negative"),
        (lambda: as_problem(SQUARE).length([0, 1, 2]), "all 4 cities"),
        (lambda: as_problem(SQUARE).length([1, 2, 3, 4]), "from 0 to 3"),
        (lambda: as_problem(SQUARE).length([0, 1, 1, 3]), "index 1 more than once"),
        (lambda: as_problem(SQUARE).length([0, 1, 2.5, 3]), "2.5"),
        (lambda: as_problem(SQUARE).distances(-1, 0), "from 0 to 3"),
    ],
)
def test_bad_values_are_input_errors(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_reading_and_encoding_import_nothing_heavy():
    script = (
        "import sys; from gpuga.formats import reader, tours, writers;"
        "from gpuga.problem import route; from gpuga.weights import encoding;"
        f"encoding.encode(reader.read({str(SAMPLES / 'towns.csv')!r}), route.Route()).table();"
        "print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    heavy = {"numba", "cupy", "scipy", "pandas", "openpyxl", "pooch", "charset_normalizer"}
    assert heavy.isdisjoint(run.stdout.split())


def test_labels_are_a_field_as_in_earlier_releases():
    problem = Problem.from_coordinates([[0, 0], [0, 1], [1, 1]])
    assert problem.labels == ("1", "2", "3")
    assert dataclasses.replace(problem, labels=("A", "B", "C")).labels == ("A", "B", "C")
    fields = ("line", "euclidean", problem.values, ("A", "B", "C"), (), True, problem.values)
    assert Problem(*fields).labels == ("A", "B", "C")
