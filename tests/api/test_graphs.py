"""Graphs from Python: their own nodes in results, stops, and the method for networkx."""

import json
import logging
import pickle
from functools import partial
from itertools import pairwise, permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import gpuga
from tests.cli.running import gpuga as command
from tests.cli.running import rows_of
from tests.formats.towns import NAMES, POINTS

salesman = nx.approximation.traveling_salesman_problem


def streets(kind=nx.Graph, weight="weight"):
    graph, draw = kind(nx.grid_2d_graph(6, 6)), np.random.default_rng(0)
    for *_, values in graph.edges(data=True):
        values[weight] = int(draw.integers(1, 50))
    return graph


def best_length(graph, stops, weight="weight"):
    found = {s: nx.single_source_dijkstra_path_length(graph, s, weight=weight) for s in stops}
    cycles = ([stops[0], *order, stops[0]] for order in permutations(stops[1:]))
    return min(sum(found[one][other] for one, other in pairwise(cycle)) for cycle in cycles)


STOPS = [(0, 0), (5, 5), (2, 3), (0, 4), (4, 1), (5, 0)]


@pytest.mark.parametrize("nodes", [[(0, 1), "7.0", frozenset("a"), 2.5, "7"], [3, 1, 0, 2, 4]])
@pytest.mark.slow
def test_labels_are_the_graphs_own_nodes(nodes):
    result = gpuga.solve(nx.cycle_graph(nodes), start=nodes[2])
    assert result.labels in (nodes[2:] + nodes[:2], nodes[2::-1] + nodes[:2:-1])
    assert pickle.loads(pickle.dumps(result)).labels == result.labels
    assert json.loads(json.dumps(result.as_json()))["labels"] == list(map(str, result.labels))


def test_labels_of_tables_and_arrays():
    ids = [10, 20, 30, 40, 50]
    for source, labels in [
        (pd.DataFrame(POINTS, ids, ["x", "y"]), ids),
        (dict(zip(NAMES, POINTS, strict=True)), NAMES),
        (POINTS, [*"12345"]),
    ]:
        result = gpuga.solve(source)
        assert result.labels == [labels[city] for city in result.tour]


def test_an_integer_start_is_an_index_unless_it_can_only_be_a_label(caplog):
    graph = nx.cycle_graph([2, 4, 114, 7, 9])
    nx.set_edge_attributes(graph, 1, "weight")
    assert gpuga.solve(graph, start=114).labels[0] == 114
    assert gpuga.solve(graph, start=3).labels[0] == 7
    assert not caplog.text
    assert gpuga.solve(graph, start=2).labels[0] == 114
    assert "start=2 is taken as an index" in caplog.text
    assert gpuga.solve(graph, start="2").labels[0] == 2
    with pytest.raises(gpuga.InputError, match="start must be a label or an index"):
        gpuga.solve(graph, start=115)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
def test_stops_are_joined_by_shortest_paths(kind):
    graph = streets(kind)
    result = gpuga.solve(graph, stops=iter(STOPS), start=(2, 3))
    assert result.length == best_length(graph, STOPS)
    assert (result.labels[0], set(result.labels)) == ((2, 3), set(STOPS))
    assert nx.path_weight(graph, result.walk_labels, "weight") == result.length


@pytest.mark.slow
def test_stops_on_a_graph_too_large_for_a_matrix():
    side = 400
    line, same = sparse.eye_array(side, k=1), sparse.eye_array(side)
    grid = sparse.kron(line, same, "csr") + sparse.kron(same, line, "csr")
    corners = [0, side**2 - 1, side - 1, side**2 - side]
    result = gpuga.solve(grid, stops=np.array(corners))
    assert (result.length, sorted(result.labels)) == (4 * (side - 1), sorted(corners))
    assert {abs(one - other) for one, other in pairwise(result.walk)} == {1, side}
    with pytest.raises(gpuga.InputError, match="without --stops"):
        gpuga.solve(grid)


def test_stops_on_the_command_line(tmp_path):
    (roads := tmp_path / "roads").write_text("from,to,km\nA,B,1\nB,C,2\nB,D,9\nC,D,3\nX,Y,1\n")
    (listed := tmp_path / "stops").write_text("D\r\nA\r\n")
    for stops in ("D,A", listed):
        rows = rows_of(command("solve", roads, "--stops", stops).stdout)
        assert (rows["Walk"], rows["Length"]) == ("D C B A B C D", "12")
    assert "no path joins A and X" in command("solve", roads, "--stops", "A,X", code=2).stderr
    assert "stop 'Q' is not" in command("solve", roads, "--stops", "A,Q", code=2).stderr


@pytest.mark.parametrize("weight", ["weight", "metres"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_networkx_method(kind, weight):
    graph, method = streets(kind, weight), partial(gpuga.networkx_method, seed=1)
    walk = salesman(graph, weight, STOPS, method=method)
    assert nx.path_weight(graph, walk, weight) == best_length(graph, STOPS, weight)


def test_networkx_method_called_directly(caplog):
    graph = nx.complete_graph("abcd")
    for one, other, values in graph.edges(data=True):
        values.update(weight=1, toll=9 * (one + other in ("ab", "cd")))
    with caplog.at_level(logging.WARNING):
        assert "".join(gpuga.networkx_method(graph, "toll", "c")) in ("cadbc", "cbdac")
    with pytest.raises(gpuga.InputError, match="source 'z'"):
        gpuga.networkx_method(graph, source="z")
