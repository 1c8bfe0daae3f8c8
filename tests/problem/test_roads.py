"""Tours that may pass a place again, against networkx's shortest paths."""

import csv
import json
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from gpuga.errors import InputError
from gpuga.formats.reader import as_problem, read
from gpuga.formats.writers import write_tour
from gpuga.problem.model import Problem
from gpuga.problem.route import Route
from gpuga.weights.encoding import encode
from tests.cli.running import gpuga, solved
from tests.problem.brute import SAMPLES

DEAD_ENDS = SAMPLES / "dead_ends.csv"


@pytest.mark.parametrize("unit", [1, 0.1])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("is_open", [False, True])
def test_the_walk_follows_roads_and_is_as_long_as_the_tour(kind, unit, is_open):
    draw = np.random.default_rng(0)
    roads = nx.cycle_graph(30, kind)
    roads.add_edges_from(draw.integers(0, 30, (20, 2)).tolist())
    for *_, values in roads.edges(data=True):
        values["weight"] = unit * int(draw.integers(0, 9))  # some are 0
    problem = as_problem(roads, revisit=True)
    assert problem.values == pytest.approx(nx.floyd_warshall_numpy(roads))
    assert problem.symmetric == (kind is nx.Graph)
    tour = draw.permutation(30).tolist()
    walk = problem.walk(tour, is_open)
    driven = sum(roads.edges[leg]["weight"] for leg in pairwise(walk))
    assert driven == pytest.approx(problem.length(tour, is_open))
    assert (walk[0], walk[-1]) == (tour[0], tour[-1] if is_open else tour[0])
    passed = iter(walk)
    assert all(city in passed for city in tour)


def test_only_a_gain_makes_a_detour_and_a_fixed_edge_is_kept():
    assert as_problem([[0, 1, 2], [1, 0, 1], [2, 1, 0]], revisit=True).passed(0, 2) == []
    rows = [[0, 1, 5], [1, 0, 1], [5, 1, 0]]
    assert as_problem(rows).walk([0, 1, 2]) is None
    assert as_problem(rows, revisit=True).walk([0, 1, 2]) == [0, 1, 2, 1, 0]
    fixed = as_problem(Problem.from_matrix(rows, fixed_edges=[(0, 2)]), revisit=True)
    assert (fixed.walk([0, 1, 2]), fixed.length([0, 1, 2])) == ([0, 1, 2, 0], 7)


def test_the_flag_is_not_offered_where_it_cannot_help():
    islands = nx.Graph([(0, 1, {"km": 1}), (2, 3, {"km": 1})])
    for revisit in (False, True):
        with pytest.raises(InputError, match="no tour") as refusal:
            encode(as_problem(islands, revisit=revisit), Route())
        assert "--revisit" not in str(refusal.value)


def test_the_walk_is_written_and_printed(tmp_path):
    problem = read(DEAD_ENDS, revisit=True)
    result = solved(DEAD_ENDS, "--revisit", "--seed", 1)
    walk = problem.walk(result["tour"])
    assert (result["walk"], len(walk)) == (walk, 15)  # each of 7 roads, there and back
    printed = gpuga("solve", DEAD_ENDS, "--revisit", "--seed", 1).stdout
    assert f"Walk:      {' '.join(result['walk_labels'])}\n" in printed
    for extension in (".json", ".csv", ".tour"):
        write_tour(tmp_path / f"best{extension}", problem, result["tour"])
    assert json.loads((tmp_path / "best.json").read_text())["walk"] == walk
    assert " ".join(str(city + 1) for city in walk) in (tmp_path / "best.tour").read_text()
    rows = csv.DictReader((tmp_path / "best.csv").read_text().splitlines())
    driven = [name for row in rows for name in (row["label"], *row["via"].split(" -> ")) if name]
    assert driven == result["walk_labels"][:-1]
