"""Variants of the kinds of file that were once misread or refused, all of one known problem."""

import io
import json
from itertools import product

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.spatial.distance import squareform

from gpuga.errors import InputError
from gpuga.formats.reader import read
from tests.formats.towns import FRAME, NAMES, PAIRS, POINTS, ROWS, SHOPS, graph, labelled, lines
from tests.problem.brute import SAMPLES


def in_units(pattern):
    return [[pattern.format(distance) for distance in row] for row in ROWS]


def edge_list(made, **options):
    return "\n".join(nx.generate_edgelist(made, **options))


def routes_api(**changes):
    """As protobuf writes JSON, with no field that is 0."""
    trips = [
        {"originIndex": i, "destinationIndex": j, "distanceMeters": ROWS[i][j]}
        for i, j in product(range(5), repeat=2)
    ]
    trips = [{key: value for key, value in trip.items() if value} for trip in trips]
    trips = [trip | {"duration": "9.5s", "condition": "ROUTE_EXISTS"} for trip in trips]
    return json.dumps([*trips[:1], trips[1] | changes, *trips[:1:-1]])


BODY = " | ".join(", ".join(map(str, row)) for row in ROWS)
LOWER = [row[:city] for city, row in enumerate(ROWS)]
UPPER = [[""] * city + row[city + 1 :] for city, row in enumerate(ROWS)]
TWO_LEVELS = pd.MultiIndex.from_arrays([["N", "N", "S", "S", "S"], NAMES], names=["zone", "town"])
NAMED = {
    "a list of names": lines([NAMES], "\n") + lines(ROWS),
    "a count and names over a triangle": "5\n" + lines([NAMES], "\n") + lines(LOWER[1:], ","),
    "ids beside the names": lines(
        [["id", "name", *"pqrst"], *labelled(labelled(ROWS), "12345")], ","
    ),
    "two label columns, no header": lines(labelled(labelled(ROWS), "12345"), "\t"),
    "two levels of labels": pd.DataFrame(ROWS, TWO_LEVELS, TWO_LEVELS).to_csv(),
    "R's dist": lines([NAMES[:-1], *labelled(LOWER)[1:]]),
    "an upper triangle likewise": lines([["", *NAMES[1:]], *labelled(UPPER)[:-1]], ","),
    "R's print in two blocks": FRAME.iloc[:, :3].to_string() + "\n" + FRAME.iloc[:, 3:].to_string(),
    "pandas' print in blocks": FRAME.to_string(line_width=25),
    "units with no space": lines([["", *NAMES], *labelled(in_units("{}mi"))], ";"),
    "units between spaces": lines([NAMES, *labelled(in_units("{} km"))]),
    "a currency": lines([["", *NAMES], *labelled(in_units("${}.00"))], ","),
    "edges with units": lines([(NAMES[i], NAMES[j], f"{ROWS[i][j]} km") for i, j in PAIRS], ","),
    "edges with a road's name": lines([(NAMES[i], NAMES[j], ROWS[i][j], "A1") for i, j in PAIRS]),
    "edges with the distance first": lines([(ROWS[i][j], NAMES[i], NAMES[j]) for i, j in PAIRS]),
    "networkx's edge list": "# made by hand\n" + edge_list(graph()),
    "the same with commas": edge_list(graph(key="length"), delimiter=","),
    "networkx's JSON": json.dumps(nx.node_link_data(graph())),
    "MiniZinc with names": f"% towns\ncity_name = {json.dumps(NAMES)};\nn = 5;\nd = [| {BODY} |];",
    "MiniZinc's indexed print": "d = \n[| "
    + " | ".join(
        [
            ": ".join(NAMES) + ":",
            *(f"{n}: {str(r)[1:-1]}" for n, r in zip(NAMES, ROWS, strict=True)),
        ]
    )
    + " |];",
}
BARE = {
    "a size line with a comma": "5,5\n" + lines(ROWS, ","),
    "a size line over a triangle": "5 5\n" + lines(row[: i + 1] for i, row in enumerate(ROWS)),
    "a title over a triangle": "Roads\n" + lines(row[: i + 1] for i, row in enumerate(ROWS)),
    "R's matrix": lines(
        [[f"[,{n}]" for n in "12345"], *labelled(ROWS, [f"[{n},]" for n in "12345"])]
    ),
    "R's dist, numbered": lines(["1234", *labelled(LOWER, "12345")[1:]]),
    "array2d": f"n = 5; dist = array2d(1..n, 1..n, [{BODY.replace(' |', ',')}]);",
    "MiniZinc's print": f"[| {BODY} |]",
    "OPL": f"n = 5;\ndist = {ROWS};\n",
    "TSPLIB with no weight type": "DIMENSION: 5\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n"
    "EDGE_WEIGHT_SECTION\n" + lines(ROWS),
    "the Routes API": routes_api(),
    "the same, pasted": f"// saved\n```json\n{routes_api(destinationIndex=1.0)}\n```\n",
    "Valhalla's trips in one list": json.dumps(
        {
            "sources_to_targets": [
                {"from_index": i, "to_index": j, "time": 1, "distance": ROWS[i][j]}
                for i, j in product(range(5), repeat=2)
            ]
        }
    ),
    "rows of trips": json.dumps([[{"distance": d, "duration": 1} for d in row] for row in ROWS]),
}
NODES = "NODE_COORD_SECTION\n" + lines(labelled(POINTS, "12345"))
DEPOT = f"TYPE: CVRP\nEDGE_WEIGHT_TYPE: EUC_2D\n{NODES}DEMAND_SECTION\n1 0\nDEPOT_SECTION\n1\n-1\n"
CUSTOMERS = (SAMPLES / "solomon.txt").read_text()
REFUSED = {
    "mixed units": (NAMED["units with no space"].replace("76mi", "76km", 1), "line 2, column 4"),
    "a matrix that lost two rows": (lines(ROWS[2:], ","), "as many rows as columns"),
    "a numbered upper triangle": (lines(labelled(UPPER, "12345")), "labels or distances"),
    "names with spaces in an edge list": ("New York Ely {'weight': 3}\n", "delimiter"),
    "numbered edges with two values": (
        lines((i, j, 5, 9 + i) for i, j in PAIRS),
        "--columns 1,2,3",
    ),
    "a ring with two values": (lines(zip("pqrs", "qrsp", "5678", "1234", strict=True)), "1,2,3"),
    "two values under ids": ("id_p,id_q,km,minutes\n17,40,5,6\n40,93,7,8\n", "sound like"),
    "nested values": ((SAMPLES / "nested.json").read_text(), "--columns distance or"),
    "no weight type": (NODES, "--metric euclidean"),
    "vehicle routing": (DEPOT, "TYPE: CVRP.*--metric EUC_2D".replace(":", "")),
    "an empty cell between tabs": ("a\tb\t\t7\nb\tc\t2\t8\na\tc\t3\t9\n", "--columns"),
    "no road": ((SAMPLES / "minus_one.csv").read_text(), "--no-edge -1"),
    "OSRM's error": ('{"code": "TooBig", "message": "Too many"}', "TooBig: Too many"),
    "Valhalla's": ('{"error_code": 154, "error": "Too far", "status_code": 400}', "154: Too far"),
    "the Routes API's": ('[{"error": {"code": 403, "status": "DENIED"}}]', "DENIED: 403"),
    "one trip's": (
        routes_api(status={"code": 5, "message": "No address"}),
        "0 to 1: 5: No address",
    ),
    "part of a matrix": (json.dumps(json.loads(routes_api())[:7]), "origins are not"),
}


@pytest.mark.parametrize("kind", NAMED)
def test_distances_with_names(load, kind):
    problem = load(NAMED[kind])
    assert (problem.values.tolist(), list(problem.labels)) == (ROWS, NAMES)


@pytest.mark.parametrize("kind", BARE)
def test_distances_without(load, kind):
    problem = load(BARE[kind])
    assert (problem.values.tolist(), problem.labels) == (ROWS, tuple("12345"))


@pytest.mark.parametrize("kind", REFUSED)
def test_a_refusal_names_the_cause_or_the_flag(load, kind):
    text, message = REFUSED[kind]
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    "text",
    [
        lines([["name", "x", "y"], *labelled(POINTS, SHOPS)]),
        lines([["name", "x", "y"], *labelled(POINTS, SHOPS)], ",").replace(" Mill", ", Mill"),
        pd.DataFrame(POINTS, SHOPS, ["x", "y"]).to_string(),
        lines(labelled(POINTS, SHOPS), "\t"),
    ],
)
def test_numbers_inside_names_are_no_coordinates(load, text):
    problem = load(text)
    assert problem.values.tolist() == POINTS
    assert [label.replace(",", "") for label in problem.labels] == SHOPS


def test_a_printed_matrix_with_spaces_in_its_names(load):
    problem = load(pd.DataFrame(ROWS, SHOPS, SHOPS).to_string())
    assert (problem.values.tolist(), list(problem.labels)) == (ROWS, SHOPS)


@pytest.mark.parametrize("gap", [" ", "  "])
def test_a_word_that_all_names_share_is_no_city(load, gap):
    names = [f"Le {name}" for name in NAMES]
    problem = load(lines([(names[i], names[j], ROWS[i][j]) for i, j in PAIRS], gap))
    assert (problem.values.tolist(), list(problem.labels)) == (ROWS, NAMES if gap == " " else names)


def test_numbered_cities_in_a_header_are_no_origin_and_destination(load):
    rows = [[f"City {n}" for n in "12345"], *(row[: i + 1] for i, row in enumerate(ROWS))]
    assert load(lines(rows, "\t\t")).values.tolist() == ROWS


@pytest.mark.parametrize("width", [1, 2, 3, 4, 10, 25])
def test_under_its_size_a_matrix_may_run_on_from_line_to_line(load, width):
    numbers = [number for row in ROWS for number in row]
    text = lines(numbers[start : start + width] for start in range(0, 25, width))
    assert load("5\n" + text).values.tolist() == ROWS


def test_a_count_is_no_label_of_a_named_triangle(load):
    triangle = [[f"City {i + 1}", *row[:i]] for i, row in enumerate(ROWS[:3])]
    assert load("3\n" + lines(triangle, "\t")).values.tolist() == [row[:3] for row in ROWS[:3]]


def test_the_first_distances_of_an_upper_triangle_are_no_ids(load):
    triangle = [row[i + 1 :] for i, row in enumerate(ROWS)]
    assert load("5\n" + lines(["12345", *triangle])).values.tolist() == ROWS


def test_a_count_is_no_row_of_a_numbered_triangle(load):
    triangle = labelled([row[: i + 1] for i, row in enumerate(ROWS)], "01234")
    assert load("5\n" + lines(triangle)).values.tolist() == ROWS


def test_a_gap_in_the_corner_does_not_cost_a_city_unnoticed(load, caplog):
    text = "NaN" + (SAMPLES / "minus_one.csv").read_text()[1:]
    assert load(text, no_edge=-1).cities == 8
    load("NaN" + lines(ROWS, ",")[1:])
    assert "put 0 in the corner" in caplog.text


def test_a_no_break_space_makes_no_other_city(load):
    assert load("from,to,km\n,,km\nA 1,b,1\nb,c,2\nc,A\u00a01,3\n").labels == ("A 1", "b", "c")


def test_scraps_of_the_last_names_make_no_triangle(load):
    names = ['"Mill ""8651-1095 Zoë, 5214"', "243|East|No", '"Lane\nLane"', '"Zoë ""8437\tAshby"']
    names += [
        "St.,Zoë  2340  St.",
        "2006|8444  Mill",
        '"Neil  7704-St.  7744 ""7878"',
        "A1 9031\t1776",
    ]
    points = [[1000.25 + 7 * city, 5000.25 - city] for city in range(8)]
    text = lines([(*point, name) for point, name in zip(points, names, strict=True)], ";")
    assert load(text).values.tolist() == points


def test_a_long_list_of_names(load):
    names = [f"Shop {city}" for city in range(90)]
    matrix = squareform(np.arange(1000, 1000 + 45 * 89))
    problem = load(lines([names], "\n") + lines(matrix, ","))
    assert (problem.values.tolist(), list(problem.labels)) == (matrix.tolist(), names)


def test_provinces_named_after_towns_are_no_edges(load):
    provinces = ["Ashby", "Ashby", "Ashby", "Diss", "Diss"]
    assert load(lines(labelled(labelled(POINTS), provinces), ",")).values.tolist() == POINTS


def test_the_customers_of_routing_benchmarks(load):
    assert load(DEPOT, metric="EUC_2D").values.tolist() == POINTS
    assert load(CUSTOMERS).values.tolist()[:5] == POINTS
    squeezed = "\n".join(" ".join(line.split()) for line in CUSTOMERS.splitlines())
    assert load(squeezed, columns="2,3").values.tolist()[:5] == POINTS


@pytest.mark.parametrize("separator", ["::", "~", "tab", "\\t"])
def test_any_separator_can_be_named(load, separator):
    typed = "\t" if "t" in separator else separator
    text = lines([[f'"{name}{typed}1"', *point] for name, *point in labelled(POINTS)], typed)
    assert load(text, separator=separator).values.tolist() == POINTS


def test_two_good_readings_are_asked_about(load):
    text = "1\t345 678\n2\t120 455\n3\t780 100\n"
    with pytest.raises(InputError, match=r"--separator tab.*--separator space"):
        load(text)
    assert load(text, separator="space").values[0].tolist() == [345, 678]


def test_a_sheet_by_name_or_position(load):
    path = SAMPLES / "two_sheets.xlsx"
    assert {read(path, sheet=sheet).distances(0, 1).item() for sheet in ("time", "2", 2)} == {334}
    with pytest.raises(InputError, match="one of 'Distance', 'Time'"):
        read(path, sheet="Cost")
    book = openpyxl.Workbook()
    book.create_sheet("1").append([3, 4])
    book.save(stream := io.BytesIO())
    assert load(stream.getvalue(), sheet="1").values.tolist() == [[3, 4]]


@pytest.mark.parametrize(("mark", "flag"), [(0, 0), (-1, "-1"), (9999, 9999), ("", "blank")])
def test_no_edge_in_every_form(load, mark, flag):
    rows = [[mark if {i, j} == {0, 2} else d for j, d in enumerate(r)] for i, r in enumerate(ROWS)]
    wanted = [[-1 if {i, j} == {0, 2} else d for j, d in enumerate(r)] for i, r in enumerate(ROWS)]
    texts = [lines(rows, ","), lines([(NAMES[i], NAMES[j], rows[i][j]) for i, j in PAIRS], ",")]
    if mark != "":
        texts += [json.dumps(rows), lines(np.tril(rows)) if mark == 0 else lines(rows)]
        texts += ["TYPE: ATSP\nDIMENSION: 5\nEDGE_WEIGHT_SECTION\n" + lines(rows)]
    for text in texts:
        assert load(text, no_edge=flag).values.tolist() == wanted, text


def test_zeros_between_cities_in_one_place_are_not_warned_of(load, caplog):
    twice = [0, 1, 2, 3, 4, 0]
    load(lines(np.array(ROWS)[twice][:, twice]))
    assert not caplog.text


@pytest.mark.parametrize(
    "options",
    [{"sheet": "A"}, {"no_edge": 0}, {"no_edge": "far"}, {"separator": ""}, {"revisit": "maybe"}],
)
def test_an_option_that_cannot_apply_is_refused(options):
    with pytest.raises(InputError, match=next(iter(options)).replace("_", "-")):
        read(SAMPLES / "towns.csv", **options)
