"""Writing tours, and reading them back."""

import csv
import errno
import json
import os
from xml.etree import ElementTree

import pytest
import tsplib95

from gpuga.errors import GpugaError, InputError
from gpuga.formats import writers
from gpuga.formats.files import atomic_write, check_writable, plain_text, spreadsheet_text
from gpuga.formats.reader import read
from gpuga.formats.tours import read_tour
from gpuga.formats.writers import WRITERS, check_output, write_tour
from gpuga.problem.model import Problem
from tests.problem.brute import SAMPLES

TOUR = [0, 4, 6, 3, 1, 5, 8, 2, 7]


@pytest.mark.parametrize(("file", "first"), [("towns.csv", 1), ("matrix_numbered.csv", 0)])
def test_tsplib95_reads_our_tours(tmp_path, file, first):
    write_tour(tmp_path / "best.tour", read(SAMPLES / file), TOUR)
    assert tsplib95.load(tmp_path / "best.tour").tours == [[city + first for city in TOUR]]


@pytest.mark.parametrize("extension", ["csv", "geojson"])
def test_a_written_route_is_a_problem_in_tour_order(tmp_path, extension):
    problem = read(SAMPLES / "towns.csv")
    write_tour(path := tmp_path / f"best.{extension}", problem, TOUR)
    ordered = read(path)
    assert list(ordered.labels) == [problem.labels[city] for city in TOUR]
    assert ordered.length(range(9)) == problem.length(TOUR)
    assert read_tour(path, ordered) == list(range(9))


@pytest.mark.parametrize("is_open", [False, True])
def test_legs_and_lines_follow_the_route(tmp_path, is_open):
    problem = read(SAMPLES / "towns.csv")
    for extension in ("csv", "geojson"):
        write_tour(tmp_path / f"best.{extension}", problem, TOUR, is_open)
    rows = csv.DictReader((tmp_path / "best.csv").read_text("utf-8-sig").splitlines())
    legs = [float(row["distance_to_next"] or 0) for row in rows]
    assert sum(legs) == pytest.approx(problem.length(TOUR, is_open))
    line = json.loads((tmp_path / "best.geojson").read_bytes())["features"][0]["geometry"]
    assert line["coordinates"][0] == [11.575, 48.137]
    assert len(line["coordinates"]) == 10 - is_open


def test_formulas_stay_text(tmp_path):
    labels = ["=1+1", "@SUM(A1)", "+49", "-5", "$x$", "'=2"]
    problem = Problem.from_coordinates([(city, 0) for city in range(6)], labels=labels)
    write_tour(path := tmp_path / "best.csv", problem, range(6))
    cells = [row["label"] for row in csv.DictReader(path.read_text().splitlines())]
    assert cells == ["'=1+1", "'@SUM(A1)", "'+49", "-5", "$x$", "''=2"]
    assert (
        list(read(path).labels) == [plain_text(spreadsheet_text(text)) for text in labels] == labels
    )


@pytest.mark.parametrize(
    "text",
    [
        "TOUR_SECTION\n1 3\n2 4 -1\n-1",
        "1 3 2 4 1",
        "0,2,1,3",
        "4\n0 2 1 3\n",
        "New York\nc\nb\nd\n",
        "[0, 2, 1, 3]",
        '{"tour": [0, 2, 1, 3], "seed": 1}',
    ],
)
def test_tours_from_other_programs(tmp_path, text):
    problem = Problem.from_coordinates([(0, 0)] * 4, labels=["New York", "b", "c", "d"])
    (path := tmp_path / "tour").write_text(text)
    assert read_tour(path, problem) == [0, 2, 1, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("TOUR_SECTION\n1 2 2 4\n-1", "city 2 more than once"),
        ("TOUR_SECTION\n1 2 4\n-1", "city 3 is missing"),
        ("TOUR_SECTION\n1 2 3 5\n-1", "visits '5'"),
        ("DIMENSION: 5\nTOUR_SECTION\n1 2 3 4 5", "DIMENSION is 5"),
        ("DIMENSION: 4\nNODE_COORD_SECTION\n", "no TOUR_SECTION"),
        ('{"length": 3}', 'no "tour"'),
    ],
)
def test_faulty_tours_are_named(tmp_path, text, message):
    (path := tmp_path / "tour").write_text(text)
    with pytest.raises(InputError, match=message):
        read_tour(path, Problem.from_coordinates([(0, 0)] * 4))


def test_a_bad_output_is_found_before_the_search(tmp_path):
    problem = read(SAMPLES / "ids.txt")
    (tmp_path / "folder.csv").mkdir()
    for name, message in [
        ("best.xlsx", r"\.tour, \.csv"),
        ("best.geojson", "latitudes"),
        ("nowhere/best.csv", "does not exist"),
        ("folder.csv", "is a folder"),
    ]:
        with pytest.raises(InputError, match=message):
            check_output(tmp_path / name, problem)
    check_output(tmp_path / "best.CSV", problem)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.csv"]


def test_a_full_disk_destroys_nothing(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "best.tour").write_text("earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(GpugaError, match="No space left"):
        write_tour(path, read(SAMPLES / "ids.txt"), TOUR)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_link_and_its_file_mode_are_kept(tmp_path):
    (target := tmp_path / "target").touch(0o600)
    (link := tmp_path / "link").symlink_to(target)
    check_writable(link)
    with atomic_write(link) as stream:
        stream.write(b"new")
    assert link.is_symlink()
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == (b"new", 0o600)


@pytest.mark.parametrize("extension", WRITERS)
def test_no_file_can_drive_a_terminal(tmp_path, extension):
    active = "\x1b]0;x\x07\x9b2J\x7f\u202e\r"
    problem = Problem.from_coordinates([(0, 0), (1, 1)], "haversine", [f"a{active}", "b"], active)
    write_tour(path := tmp_path / f"best{extension}", problem, [1, 0])
    text = path.read_bytes().decode("utf-8-sig").replace("\r\n", "").replace("\n", "")
    assert text.isprintable()
    assert read_tour(path, problem) == [1, 0]


def test_gpx_keeps_labels_as_text_and_closes_its_route(tmp_path):
    labels = ["<b>&amp;</name>", "]]>", "Zürich"]
    points = [(1e-7, 180), (2, 190), (3, 4)]
    problem = Problem.from_coordinates(points, "haversine", labels)
    write_tour(path := tmp_path / "best.gpx", problem, [2, 0, 1])
    stops = ElementTree.parse(path).findall("{*}rte/{*}rtept")
    assert [stop.findtext("{*}name") for stop in stops] == [labels[city] for city in (2, 0, 1, 2)]
    assert [stop.attrib for stop in stops[1:3]] == [
        {"lat": "0.0000001", "lon": "-180.0"},
        {"lat": "2.0", "lon": "-170.0"},
    ]
    assert read(path).labels == tuple(labels[city] for city in (2, 0, 1))


@pytest.mark.parametrize("extension", WRITERS)
def test_a_tour_of_several_pieces(tmp_path, monkeypatch, extension):
    problem = read(SAMPLES / "towns.csv")
    write_tour(whole := tmp_path / f"whole{extension}", problem, TOUR, True)
    monkeypatch.setattr(writers, "STOPS_PER_WRITE", 2)
    write_tour(path := tmp_path / f"best{extension}", problem, TOUR, True)
    assert path.read_text().split() == whole.read_text().split()
