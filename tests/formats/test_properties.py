"""Seeded properties: any bytes give a Problem or our error, and what we write reads back."""

import contextlib
import csv
import io
import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.reader import read_bytes
from gpuga.formats.tours import read_tour
from gpuga.formats.writers import WRITERS, write_tour
from gpuga.problem.model import Problem
from gpuga.problem.route import Route
from gpuga.weights.encoding import encode
from tests.problem.brute import SAMPLES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)

FILES = [path.read_bytes() for path in sorted(SAMPLES.glob("*.*")) if path.stem != "expected"]
WORDS = [
    *("", "0", "1", "2", "3", "-1", "2.5", "1,234", "1e400", "9" * 19, "nan", "inf", "a", "#", '"'),
    *("x", "y", "lat", "lon", "from", "to", "km", "name", "type", "Point", "coordinates", "²"),
    *("features", "geometry", "columns", "data", "tour", "label", "position", "1.5 N", "(1, 2)"),
]
words = st.sampled_from(WORDS)
tables = st.builds(
    lambda rows, separator: "\n".join(map(separator.join, rows)).encode(),
    st.lists(st.lists(words, max_size=5), max_size=6),
    st.sampled_from(",; \t"),
)
documents = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 5) | st.floats() | words,
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(words, inner, max_size=4),
    max_leaves=16,
).map(lambda document: json.dumps(document).encode())
requests = st.builds(
    ReadOptions,
    st.just("input"),
    st.sampled_from([None, None, None, "haversine", "explicit", "EUC_3D"]),
    st.sampled_from([(), (), (), ("2", "1"), ("1", "2", "3"), ("x",)]),
)


@st.composite
def damaged_files(draw):
    content = draw(st.sampled_from(FILES))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        patch = draw(st.binary(max_size=2) | words.map(str.encode))
        content = content[:start] + patch + content[start + draw(st.integers(0, 12)) :]
    return content


@pytest.mark.slow
@settings(seeded, max_examples=500)
@given(st.binary() | tables | documents | damaged_files(), requests)
def test_any_bytes_give_a_problem_or_an_input_error(content, request_):
    with contextlib.suppress(InputError):
        problem = read_bytes(content, request_)
        assert problem.length(range(problem.cities)) >= 0
        assert len(problem.labels) == problem.cities
        assert encode(problem, Route()).table().min() >= 0


@pytest.mark.slow
@settings(seeded, max_examples=150)
@given(st.binary() | tables | documents)
def test_any_bytes_give_a_tour_or_an_input_error(tmp_path, content):
    (path := tmp_path / "tour").write_bytes(content)
    with contextlib.suppress(InputError):
        assert sorted(read_tour(path, Problem.from_coordinates(np.eye(3)))) == [0, 1, 2]


places = st.tuples(st.floats(-90, 90), st.floats(-180, 180))


@pytest.mark.slow
@settings(seeded, max_examples=80)
@given(st.lists(st.tuples(st.text() | words, places), min_size=1, max_size=6), st.text(), st.data())
def test_written_tours_read_back(tmp_path, cities, name, data):
    labels, points = zip(*cities, strict=True)
    problem = Problem.from_coordinates(points, "haversine", labels, name)
    tour = data.draw(st.permutations(range(len(cities))))
    for extension in WRITERS:
        write_tour(path := tmp_path / f"best{extension}", problem, tour, data.draw(st.booleans()))
        assert read_tour(path, problem) == tour


@pytest.mark.slow
@settings(seeded, max_examples=150)
@given(
    st.lists(st.tuples(st.text("ab 1,;\t\"'é", min_size=1), places), min_size=1, max_size=6),
    st.sampled_from(",;\t|"),
)
def test_saved_places_read_back_to_the_last_bit(cities, separator):
    text = io.StringIO()
    rows = [("name", "lat", "lon"), *((label, *place) for label, place in cities)]
    csv.writer(text, delimiter=separator).writerows(rows)
    problem = read_bytes(text.getvalue().encode(), ReadOptions("input"))
    assert problem.values.tolist() == [list(place) for _, place in cities]
