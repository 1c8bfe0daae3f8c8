"""Files of many problems, and the single problems that could be taken for them."""

import contextlib
import gzip
import io
import sys

import numpy as np
import pytest

from gpuga.errors import InputError
from gpuga.formats.collection import Collection
from gpuga.formats.reader import read, read_one_or_many
from gpuga.problem import limits
from tests.problem.brute import SAMPLES

POINTS = np.random.default_rng(0).random((10, 5, 2))  # as text, a square of ten by ten
TOURS = np.argsort(POINTS[:, :, 0], axis=1)


def read_collection(source):
    found = read_one_or_many(source)
    return found if isinstance(found, Collection) else None


def line(points, tour=None, separator=" "):
    words = list(map(repr, points.ravel().tolist()))
    if tour is not None:
        words += ["output", *(str(city + 1) for city in (*tour, tour[0]))]
    return separator.join(words) + " \n"


def saved(save, *arrays, **named):
    save(stream := io.BytesIO(), *arrays, **named)
    return stream.getvalue()


FILES = {
    "text": "".join(map(line, POINTS)).encode(),
    "commas": "".join(line(points, separator=",") for points in POINTS).encode(),
    "tours": "".join(map(line, POINTS, TOURS)).encode(),
    "Windows": "\r\n".join(map(line, POINTS, TOURS)).encode("utf-8-sig"),
    "npy": saved(np.save, POINTS),
    "npz": saved(np.savez_compressed, anything=POINTS, lengths=np.ones(10)),
    "npz of several": saved(np.savez, noise=POINTS + 1, locs=POINTS),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "many"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", FILES)
def test_every_form_from_a_file_and_a_pipe(path, monkeypatch, kind, pack):
    path.write_bytes(pack(FILES[kind]))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    for found in (read_collection(path), read_one_or_many("-")):
        assert np.array_equal(found.arrays, POINTS)
        assert np.array_equal(found.tours, TOURS if kind in ("tours", "Windows") else None)
    with pytest.raises(InputError, match="gpuga solve-many"):
        read(path)


def test_an_array_on_the_disk_is_mapped(path):
    path.write_bytes(FILES["npy"])
    assert not read_collection(path).arrays.flags.owndata


def test_lines_may_differ_in_size_and_in_having_a_tour(path):
    path.write_text(line(POINTS[0], TOURS[0]) + line(POINTS[1, :3]) + line(POINTS[2, :2], [1, 0]))
    found = read_collection(path)
    assert [len(points) for points in found.arrays] == [5, 3, 2]
    assert np.array_equal(found.arrays[1], POINTS[1, :3])
    assert [None if tour is None else list(tour) for tour in found.tours] == [
        list(TOURS[0]),
        None,
        [1, 0],
    ]


def test_text_is_streamed_past_the_limit_on_single_problems(path, monkeypatch):
    monkeypatch.setattr(limits, "INPUT_BYTES", 2**20)
    path.write_bytes(FILES["text"] * 2500)
    assert np.array_equal(read_collection(path).arrays, np.tile(POINTS, (2500, 1, 1)))
    with pytest.raises(InputError, match="gpuga solve-many"):
        read(path)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ("1 2 3 4 5", "5 numbers"),
        ("1 2 3 x 5 6", "'x' is not"),
        ("1 2 3 inf 5 6", "'inf' is not"),
        ("1 2 3 4 5 6 output 1 2 2 1", "the tour"),
        ("1 2 3 4 5 6 output 0 1 3 0", "the tour"),
        ("1 2 3 4 5 6 output 1 2 3 2", "the tour"),
        ("1 2 3 4 5 6 output", "the tour"),
    ],
)
def test_a_bad_line_is_named(path, bad, message):
    path.write_text(f"{line(POINTS[0])}\n{bad}\n")
    with pytest.raises(InputError, match=f"line 3: .*{message}"):
        read_collection(path)


def test_arrays_with_no_telling_name_are_listed(path):
    path.write_bytes(saved(np.savez, train=POINTS, test=POINTS[:2]))
    with pytest.raises(InputError, match=r"train \(10, 5, 2\), test \(2, 5, 2\)"):
        read_collection(path)


@pytest.mark.parametrize("sample", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_no_single_problem_is_a_collection(sample):
    with contextlib.suppress(InputError):  # some samples are faulty, or need a flag
        assert read_collection(sample) is None


def test_a_single_problem_on_a_pipe_is_read_once(monkeypatch):
    for content in (b"0 0\n3 0\n3 4\n", saved(np.savez, xy=[[0, 0], [3, 0], [3, 4]])):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        assert read_one_or_many("-").length([0, 1, 2]) == 12


def test_columns_make_a_table_of_it(path):
    path.write_bytes(FILES["text"])
    for problem in (read(path, columns="3,4"), read_one_or_many(path, columns="3,4")):
        assert np.array_equal(problem.values, POINTS[:, 1])


def test_the_refusal_of_many_problems_leads_with_their_command(path):
    np.savetxt(path, np.random.default_rng(0).random((2000, 40)))
    with pytest.raises(InputError, match=r"gpuga solve-many.*--columns"):
        read(path)
