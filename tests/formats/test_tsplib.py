"""TSPLIB, against its published lengths and against tsplib95."""

import csv
import hashlib

import numpy as np
import pytest
import tsplib95

from gpuga.errors import InputError
from gpuga.formats.reader import as_problem, read
from gpuga.formats.tours import read_tour
from gpuga.formats.tsplib import TRIANGLES
from gpuga.problem.catalogue import instances
from gpuga.problem.model import Problem
from tests.problem.brute import SAMPLES

POINTS = "1 0 0\n2 3.2 4.1\n3 10.6 -2\n"


def instance(kind="EUC_2D", body=POINTS, more="", section="NODE_COORD"):
    return (
        f"TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: {kind}\n{more}{section}_SECTION\n{body}EOF\n"
    )


def test_optimal_tours_have_their_published_lengths(tsplib):
    paths = sorted(tsplib.glob("*.opt.tour"))
    assert len(paths) == 32
    for path in paths:
        problem = read(path.name.removesuffix(".opt.tour"))
        assert problem.length(read_tour(path, problem)) == problem.optimum, path.name


@pytest.mark.slow
def test_every_instance_is_read_and_recognised_by_content(tsplib):
    rows = list(csv.DictReader((tsplib / "optima.csv").read_text().splitlines()))
    assert len(rows) == len(instances()) == 130
    for row in rows:
        known = instances()[row["name"].lower()]
        problem = read(tsplib / known.file)
        assert (problem.cities, problem.optimum) == (int(row["dimension"]), int(row["optimum"]))
        assert problem.symmetric == (row["type"] == "TSP")
        assert hashlib.sha256((tsplib / known.file).read_bytes()).hexdigest() == known.sha256


@pytest.mark.parametrize(
    ("name", "length"), [("pcb442", 221440), ("gr666", 423710), ("att532", 309636)]
)
def test_the_lengths_that_the_specification_gives(tsplib, name, length):
    problem = read(name)
    assert problem.length(range(problem.cities)) == length


@pytest.mark.slow
def test_distances_agree_with_tsplib95(tsplib):
    random = np.random.default_rng(0)
    for known in instances().values():
        if known.cities > 450 and known.file not in ("dsj1000.tsp", "ali535.tsp"):
            continue
        theirs, ours = tsplib95.load(tsplib / known.file), read(tsplib / known.file)
        nodes = list(theirs.get_nodes())
        pairs = [(i, j) for i, j in random.integers(0, ours.cities, (300, 2)) if i != j]
        errors = ours.distances(*np.transpose(pairs)) - [
            theirs.get_weight(nodes[i], nodes[j]) for i, j in pairs
        ]
        # Its GEO uses the true pi, which moves a few distances by 1.
        assert np.abs(errors).max() <= (ours.metric == "GEO"), known.file
        assert (errors != 0).mean() < 0.02, known.file


@pytest.mark.parametrize(
    "file", ["gr24.tsp", "bays29.tsp", "si175.tsp", "linhp318.tsp", "ulysses16.tsp", "br17.atsp"]
)
def test_tsplib95_objects_become_the_same_problem(tsplib, file):
    converted, ours = as_problem(tsplib95.load(tsplib / file)), read(tsplib / file)
    assert (converted.digest, converted.labels) == (ours.digest, ours.labels)


def test_a_special_distance_function_is_tabulated():
    source = tsplib95.parse(instance("SPECIAL"), special=lambda one, other: abs(one[0] - other[0]))
    assert Problem.from_tsplib95(source).length([0, 1, 2]) == pytest.approx(21.2)


def test_an_optimum_follows_content_and_not_name(tsplib, load):
    text = (tsplib / "berlin52.tsp").read_text()
    assert load(text.replace("berlin52", "mine").replace(".0", "")).optimum == 7542
    assert load(text.replace("565.0 575.0", "565.0 576.0")).optimum is None
    assert read("berlin52", metric="euclidean").optimum is None
    assert read("linhp318").fixed_edges == ((0, 213),)


@pytest.mark.parametrize("kind", ["CEIL_2D", "MAN_2D", "MAX_2D", "EUC_3D", "MAN_3D", "MAX_3D"])
def test_rarer_metrics_agree_with_tsplib95(load, kind):
    text = instance(kind, "1 0 0 7.3\n2 3.2 4.1 0\n3 10.6 -2 30\n" if "3D" in kind else POINTS)
    theirs = tsplib95.parse(text)
    expected = [theirs.get_weight(*pair) for pair in ((1, 2), (2, 3), (3, 1))]
    assert load(text).distances([0, 1, 2], [1, 2, 0]).tolist() == expected


def test_geom_is_in_metres_and_decimal_degrees(load):
    problem = load(instance("GEOM", "1 0 0\n2 0 0.5\n3 90 0\n"))
    expected = [int(6378388 * np.radians(degrees) + 1) for degrees in (0.5, 90)]
    assert problem.distances(0, [1, 2]).tolist() == expected


def test_geo_is_drawn_as_longitude_and_latitude(load):
    problem = load(instance("GEO", "1 10.30 -20.45\n2 0 0\n3 1 1\n"))
    assert problem.coordinates[0] == pytest.approx([-20.75, 10.5])


@pytest.mark.parametrize("layout", TRIANGLES)
def test_every_triangular_layout(load, layout):
    matrix = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])
    cells = [(i, j) if "ROW" in layout else (j, i) for i in range(4) for j in range(4)]
    stream = [
        matrix[i, j]
        for i, j in cells
        if ("DIAG" in layout if i == j else (i < j) == ("UPPER" in layout))
    ]
    body = " ".join(map(str, stream)).replace("3 ", "3\n") + "\n"
    text = instance("EXPLICIT", body, f"EDGE_WEIGHT_FORMAT: {layout}\n", "EDGE_WEIGHT")
    assert np.array_equal(load(text.replace("DIMENSION: 3", "DIMENSION: 4")).values, matrix)


def test_ids_are_labels_and_keep_their_order(load):
    more = "FIXED_EDGES_SECTION\n0 30\n-1\n"
    problem = load(instance(body="030 0 0\n7 3 4\n0 6 8\n", more=more))
    assert (problem.labels, problem.fixed_edges) == (("30", "7", "0"), ((0, 2),))


def test_rounding_that_collapses_edges_is_warned_of(load, caplog):
    read(SAMPLES / "typed.tsp")
    assert not caplog.text
    text = instance(body="1 0 0\n2 0.3 0\n3 0.3 0.4\n")
    load(text)
    assert "--metric euclidean" in caplog.text
    assert load(text, metric="euclidean").length([0, 1, 2]) == pytest.approx(1.2)


MATRIX = {"kind": "EXPLICIT", "more": "EDGE_WEIGHT_FORMAT: UPPER_ROW\n", "section": "EDGE_WEIGHT"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (instance().replace("TSP", kind), f"line 1: TYPE {kind}")
            for kind in ("CVRP", "SOP", "HCP")
        ),
        (instance("XRAY1"), "line 3: EDGE_WEIGHT_TYPE XRAY1.*EUC_2D"),
        (instance().replace("DIMENSION: 3", "DIMENSION: three"), "line 2: DIMENSION"),
        (instance(body=POINTS + "4 1 1\n"), "DIMENSION is 3, but NODE_COORD_SECTION lists 4"),
        (instance(body="1 0 0\n2 3\n3 4 5 6\n"), "line 6: expected an id and 2 coordinates"),
        (instance(body="1 0 0\n2 3,5 1\n3 4 5\n"), "line 6: '3,5' is not a number"),
        (instance(body="1 0 0\n2 nan 1\n3 4 5\n"), "line 6"),
        (instance(body="1 0 0\n2 3 1\n2 4 5\n"), "line 7: the id 2 is repeated"),
        (instance(body=""), "NODE_COORD_SECTION is missing or empty"),
        (instance(more="DEMAND_SECTION\n1 1\n"), "line 4: DEMAND_SECTION"),
        (instance(more="DIMENSION: 4\n"), "line 4: DIMENSION is given twice"),
        (instance(more="FIXED_EDGES_SECTION\n1 9\n-1\n"), "line 5: a fixed edge names 9"),
        (instance(body="1 2\n", **MATRIX), "takes 3 numbers, but EDGE_WEIGHT_SECTION has 2"),
        (instance(body="1 -2 3\n", **MATRIX), "row 1, column 3 is negative"),
        ("TYPE: TOUR\nTOUR_SECTION\n1\n2\n-1\n", "a TOUR, not a problem"),
    ],
)
def test_faults_are_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
