"""Matrices and edge lists as people save them."""

import io
import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

from gpuga.errors import InputError


def distances(cities, symmetric=True):
    matrix = np.random.default_rng(cities).integers(11, 999, (cities, cities))
    matrix = np.triu(matrix, 1)
    return matrix + (matrix.T if symmetric else 2 * matrix.T + np.tri(cities, k=-1, dtype=int))


def names(cities):
    return [f"T{city}" for city in range(cities)]


def spell(matrix, keep, header, index, separator, diagonal="0"):
    cities = len(matrix)
    rows = [
        [(diagonal if i == j else str(matrix[i, j])) if keep(i, j) else "" for j in range(cities)]
        for i in range(cities)
    ]
    if index:
        rows = [[name, *row] for name, row in zip(names(cities), rows, strict=True)]
    if header:
        rows.insert(0, [""] * index + names(cities))
    return "\n".join(separator.join(row) for row in rows)


PARTS = {
    "full": lambda i, j: True,
    "lower": lambda i, j: i >= j,
    "upper": lambda i, j: i <= j,
    "strictly lower": lambda i, j: i > j,
    "strictly upper": lambda i, j: i < j,
}


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("cities", [4, 5, 70])
def test_every_layout_of_labels_and_triangles(load, part, cities):
    matrix = distances(cities, symmetric=part != "full")
    for header, index, separator in product((False, True), (False, True), ",\t "):
        problem = load(spell(matrix, PARTS[part], header, index, separator))
        assert np.array_equal(problem.values, matrix), (header, index, separator)
        assert problem.labels[1] == ("T1" if header or index else "2")


@pytest.mark.parametrize("diagonal", ["", "-", "inf", "9999", "NaN", "x", "-1"])
@pytest.mark.parametrize("labelled", [False, True])
def test_the_diagonal_is_ignored(load, diagonal, labelled):
    matrix = distances(5, symmetric=False)
    text = spell(matrix, PARTS["full"], labelled, labelled, ",", diagonal)
    assert np.array_equal(load(text).values, matrix)


@pytest.mark.parametrize("top", ["Distances in km\n", "6\n", "# 6 towns\n", "Roads,2024,,\n,,\n"])
@pytest.mark.parametrize("labelled", [False, True])
def test_titles_and_counts(load, top, labelled):
    text = top + spell(distances(6), PARTS["full"], labelled, labelled, ",")
    assert np.array_equal(load(text).values, distances(6))


@pytest.mark.parametrize(
    "labels", [None, list("ABCD"), list("xyzw"), [101, 205, 17, 9], [1, 2, 3, 4]]
)
@pytest.mark.parametrize("cities", [3, 4])
def test_what_pandas_saves(load, labels, cities):
    matrix = distances(cities) + 0.5 - np.eye(cities) / 2
    frame = pd.DataFrame(matrix, labels and labels[:cities], labels and labels[:cities])
    workbook = io.BytesIO()
    frame.to_excel(workbook, startrow=2, startcol=1)
    saved = [frame.to_csv(), frame.to_csv(sep=";", decimal=","), frame.to_string()]
    saved += [frame.rename_axis("from/to").to_csv(), frame.iloc[:, ::-1].to_csv()]
    saved += [frame.to_json(), frame.to_json(orient="split"), workbook.getvalue()]
    for content in saved:
        problem = load(content)
        assert np.array_equal(problem.values, matrix), content
        assert list(problem.labels) == list(map(str, frame.index)), content
    if cities > 3:
        for content in (frame.to_csv(index=False), frame.to_csv(header=False)):
            assert np.array_equal(load(content).values, matrix), content


@pytest.mark.parametrize("corner", ["0", ""])
def test_numbered_labels_with_no_caption_are_told_from_distances(load, caplog, corner):
    labelled = f"{corner},1,2,3\n1,{corner},10,20\n2,10,{corner},15\n3,20,15,{corner}"
    in_a_line = f"{corner},1,2,3\n1,{corner},1,2\n2,1,{corner},1\n3,2,1,{corner}"
    assert load(labelled).length(range(3)) == 45
    assert load(in_a_line).length(range(4)) == 6
    assert caplog.text.count("Taking the first row and column") == 2


def test_a_half_of_zeros_is_a_triangle_unless_told_otherwise(load, caplog):
    text = spell(np.tril(distances(5)), PARTS["full"], False, False, ",")
    assert np.array_equal(load(text).values, distances(5))
    assert "--metric directed" in caplog.text
    assert np.array_equal(load(text, metric="directed").values, np.tril(distances(5)))


def test_integers_past_53_bits_stay_exact(load):
    big = 2**62 + 1
    matrix = f"0 {big} 3\n{big} 0 {big}\n3 {big} 0"
    edges = f"from,to,cost\na,b,{big}\nb,c,{big}\na,c,3"
    for text in (matrix, edges, json.dumps([[0, big, 3], [big, 0, big], [3, big, 0]])):
        assert load(text).length([0, 1, 2]) == 2 * big + 3


def test_json_with_two_matrices_asks_which(load):
    tables = {"durations": (2 * distances(4)).tolist(), "distances": distances(4).tolist()}
    text = json.dumps(tables | {"names": names(4)})
    with pytest.raises(InputError, match="--columns durations"):
        load(text)
    problem = load(text, columns="distances")
    assert np.array_equal(problem.values, distances(4))
    assert list(problem.labels) == names(4)


def edges(matrix, row, top="", keep=lambda i, j: i < j):
    pairs = (pair for pair in product(range(len(matrix)), repeat=2) if keep(*pair))
    rows = (row.format(i=i, j=j, m=i + 1, n=j + 1, d=matrix[i, j]) for i, j in pairs)
    return top + "\n".join(rows)


@pytest.mark.parametrize("cities", [3, 4, 13])
@pytest.mark.parametrize(
    ("row", "top"),
    [
        ("{m} {n} {d}", ""),
        ("{i},{j},{d}.0", ""),
        ("{i:.18e} {j:.18e} {d:.18e}", ""),
        ("T{i} T{j} {d}", ""),
        ("{d};T{i};T{j}", "Entfernung;Von;Nach\n"),
        ("{i},{j},{d}", "u,v,w\n"),
        ("T{i},T{j},{d}", "here,there,how far\n"),
        ("7,{m},{n},{d},road", "id,Source,Target,Weight,Type\n"),
        ("{m}0,{n}0,{d}", "InputID,TargetID,Distance\n"),
        ('{{"source": {i}, "target": {j}, "weight": {d}}}', ""),
    ],
)
def test_edge_lists(load, cities, row, top):
    assert np.array_equal(load(edges(distances(cities), row, top)).values, distances(cities))


def test_edge_lists_with_counts_loops_or_both_directions(load):
    matrix = distances(5, symmetric=False)
    for text in (
        edges(matrix, "{i} {j} {d}", "5 20\n", lambda i, j: i != j),
        edges(matrix, "{i} {j} {d}", "", lambda i, j: True),
    ):
        assert np.array_equal(load(text).values, matrix)


def test_a_missing_pair_is_forbidden_and_zero_is_a_distance(load):
    problem = load("from,to,km\na,b,0\nb,c,1\nc,d,2\nd,a,3\n")
    assert problem.length([3, 2, 1, 0]) == 6
    assert problem.length([0, 2, 1, 3]) == np.inf


def test_two_spellings_of_a_city_are_merged_or_warned_of(load, caplog):
    assert load("from,to,km\nZürich,b,1\nb,c,2\nc,Zu\u0308rich,3\n").cities == 3
    slip = load("from,to,km\nzurich.,b,1\nb,c,2\nc,Zürich,3\nZürich,d,4\nd,b,5\n")
    assert slip.labels == ("Zürich", "b", "c", "d")
    assert slip.values[0].tolist() == [0, 1, 3, 4]
    assert "named once" in caplog.text
    assert load("from,to,km\nA,b,1\nb,c,2\nc,a,3\n").cities == 4
    assert load("from,to,km\nZürich,b,1\nb,c,2\nc,zurich.,3\nzurich.,Zürich,4\n").cities == 4
    assert load("from,to,km\nEly,b,1\nb,c,2\nc,Ely,3\nEly,ely,4\n").cities == 4
    assert "'Zürich' and 'zurich.'" in caplog.text


def test_direction_is_asked_for_when_the_list_leaves_it_open(load):
    text = "from,to,km\na,b,1\nb,a,1\nb,c,2\nc,a,3\n"
    with pytest.raises(InputError, match="--metric directed"):
        load(text)
    assert load(text, metric="undirected").length([2, 1, 0]) == 6
    assert load(text, metric="directed").length([2, 1, 0]) == np.inf


def test_the_distance_column_is_asked_for_when_there_are_two(load):
    text = edges(distances(4), "T{i},T{j},{d},1", "from,to,distance,time\n")
    with pytest.raises(InputError, match="--columns from,to,distance"):
        load(text)
    assert load(text, columns="from,to,time").length(range(4)) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0,1,2,3\n1,0,,5\n2,4,0,6\n3,5,6,0", "line 2, column 3 is missing"),
        ("0,7,2,3\n7,0,4,5\n2,4,0,NaN\n3,5,6,0", "line 3, column 4 is missing or not a number"),
        (",a,b,c\na,0,1,2\nb,1,0,-4\nc,2,4,0", "line 3, column 4 is negative"),
        (",a,b,c,d\na,0\nb,1,0\nc,,4,0\nd,3,5,6,0", "line 4, column 2 is missing"),
        (",a,b,c,d\na,0,1,2,3\nb,1,0,4,5\nd,2,4,0,6\ne,3,5,6,0", "different cities"),
        (",a,b,c,d\na,0,1,2,3\nb,1,0,4,5\nc,2,4,0,6", "as many rows as columns"),
        (",a,b,c\na,0,11,12\nb,11,0,14", "as many rows as columns"),
        ("0,11,12,13,14\n11,0,15,16,17\n12,15,0,18,19\n13,16,18,0,20", "as many rows as columns"),
        ("from,to,km\na,b,1\nb,c,\nc,a,2", "line 3: the distance is missing"),
        ("from,to,km\na,b,1\nb,c,-2\nc,a,2", "line 3: the distance is '-2'"),
        ("from,to,km\na,b,1\nb,c,2\na,b,3", "line 2: a to b is also listed"),
        ("1 2 5\n2 3 6\n3 4 7\n4 1 8", "--metric explicit"),
    ],
)
def test_faults_are_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


ZIPS = [1880, 1887, 1894, 1901, 1908]
FIVE = distances(5).tolist()


def joined(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def doubly_labelled(zips):
    body = ([ZIPS[city], city, *row] for city, row in enumerate(FIVE))
    return [["", "", *zips], ["Zip", "id", *range(5)], *body]


def with_diagonal(mark):
    return [[*row[:city], mark, *row[city + 1 :]] for city, row in enumerate(FIVE)]


EDGES = [(f"T{i}", f"T{j}", FIVE[i][j]) for j in range(5) for i in range(j)]
SAME = {
    "edges with a total": joined([*EDGES, ("Total", "", 9999)]),
    "a matrix with a total": joined([*doubly_labelled(ZIPS), ["Total", "", *map(sum, FIVE)]]),
    "ids with commas": joined(doubly_labelled([f"{code:,}" for code in ZIPS]), "\t"),
    "ids with points": joined(doubly_labelled([f"{code / 1000:.3f}" for code in ZIPS]), "\t"),
    "ids round a marked diagonal": joined(
        [["", *ZIPS], *([code, *row] for code, row in zip(ZIPS, with_diagonal("-"), strict=True))]
    ),
    "a title over a big diagonal": "Road distances\n"
    + joined([f"T{city}", *row[: city + 1]] for city, row in enumerate(with_diagonal(9999))),
    "trailing commas": f'{{"note": "a,]", "cost": null, "distances": {str(FIVE)[:-1]},],}}',
}


@pytest.mark.parametrize("kind", SAME)
def test_what_spreadsheets_and_people_add_changes_no_distance(load, kind):
    assert load(SAME[kind]).values.tolist() == FIVE


@pytest.mark.parametrize("minus_one", ["(1)", "1-"])
def test_accountants_negatives_can_mean_no_road(load, minus_one):
    text = "0,30,76,X,X\n30,0,29,X,16\n76,29,0,25,19\nX,X,25,0,57\nX,16,19,57,0\n"
    plain = load(text.replace("X", "-1"), no_edge=-1)
    assert plain.cities == 5
    assert load(text.replace("X", minus_one), no_edge=-1).digest == plain.digest


def test_labels_in_brackets_are_no_negatives(load):
    problem = load(",(1),(2),(3)\n(1),0,3,4\n(2),3,0,5\n(3),4,5,0\n")
    assert problem.labels == ("(1)", "(2)", "(3)")


def test_round_thousands_with_points_are_queried(load, caplog):
    assert load("from,to,m\na,b,300.125\nb,c,76.000\nc,a,291.000\n").values[0, 1] == 300.125
    assert "decimal mark" not in caplog.text
    assert load("from,to,m\na,b,300.000\nb,c,76.000\nc,a,291.000\n").values[0, 1] == 300
    assert "300.000 for a decimal mark" in caplog.text


def test_numbers_along_a_triangle_with_no_diagonal_may_be_labels(load, caplog):
    assert load("1,2,3,4\n,2,3,4\n,,3,3\n,,,4\n").cities == 5
    assert "labels" not in caplog.text
    text = "1,2,3,4\n,49,55,37\n,,76,25\n,,,94\n"
    with pytest.raises(InputError, match="--metric explicit"):
        load(text)
    assert load(text, metric="explicit").cities == 5
    assert load(text.replace("1,2,3,4", "1000,1037,1074,1111")).cities == 5
    assert "If they are labels" in caplog.text
