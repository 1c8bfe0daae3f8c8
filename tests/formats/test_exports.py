"""What other programs save or print, read as their users mean it."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from gpuga.errors import InputError
from gpuga.formats.syntax import charsets
from gpuga.formats.tours import read_tour
from gpuga.problem import limits
from gpuga.problem.model import Problem

NAMES = ["New York", "Boston", "Reno", "El Paso"]
ROWS = [[0, 12, 23, 34], [15, 0, 46, 57], [28, 49, 0, 61], [32, 53, 64, 0]]
FRAME = pd.DataFrame(ROWS, index=NAMES, columns=NAMES)
POINTS = [[40.5, -74.25], [42.25, -71.5], [39.5, -119.75], [31.75, -106.5]]
PLACES = pd.DataFrame(POINTS, index=NAMES, columns=["lat", "lon"])
STOPS = [{"name": name, "location": point[::-1]} for name, point in zip(NAMES, POINTS, strict=True)]
OSRM = {"code": "Ok", "durations": ROWS, "sources": STOPS, "destinations": STOPS}
GOOGLE = {
    "origin_addresses": NAMES,
    "destination_addresses": NAMES,
    "rows": [
        {"elements": [{"distance": {"value": d}, "duration": {"value": 2 * d}} for d in row]}
        for row in ROWS
    ],
}
LABELLED = {
    "labels last": FRAME.assign(city=NAMES).to_csv(index=False),
    "an index before the labels": FRAME.reset_index().to_csv(),
    "totals": FRAME.assign(Total=FRAME.sum(axis=1)).to_csv() + "Total,75,114,133,152,474\n",
    "pandas' margins": FRAME.stack()
    .reset_index(name="km")
    .pivot_table("km", "level_0", "level_1", "sum", margins=True, sort=False)
    .to_csv(),
    "pairs as keys": str(FRAME.stack().to_dict()),
    "a footnote": FRAME.to_csv() + "\nSource: a road atlas\n",
    "pandas' stack": FRAME.stack().to_csv(),
    "pandas' table": FRAME.to_json(orient="table"),
    "R's melt": FRAME.stack().rename_axis(["Var1", "Var2"]).reset_index(name="value").to_csv(),
    "OSRM": json.dumps(OSRM),
    "Google": json.dumps(GOOGLE),
}
BARE = {
    "NumPy's str": str(np.array(ROWS)),
    "NumPy's repr": repr(np.array(ROWS, dtype=np.float32)),
    "Python": 'data["matrix"] = [\n' + "".join(f"  {row},  # a row\n" for row in ROWS) + "]",
    "MATLAB": "D = [" + ";\n".join(" ".join(map(str, row)) for row in ROWS) + "];",
    "C": "int d[4][4] = " + str(ROWS).replace("[", "{").replace("]", "}") + ";",
    "Valhalla": json.dumps({"sources_to_targets": [[{"time": d} for d in row] for row in ROWS]}),
    "an ATSP with no format": "TYPE: ATSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
    "EDGE_WEIGHT_SECTION\n" + FRAME.to_csv(sep=" ", index=False, header=False),
}
DEGREES = {
    "a city a column": PLACES.T.to_csv(),
    "a gazetteer": PLACES.to_csv(header=["INTPTLAT", "INTPTLONG"]),
    "photographs": PLACES.to_csv(header=["GPSLatitude", "GPSLongitude"]),
    "psql": PLACES.to_csv(sep="|", index_label="name") + "(4 rows)\n",
    "ArcGIS": json.dumps(
        {
            "spatialReference": {"wkid": 4326},
            "fields": [{"name": "name"}],
            "features": [
                {"attributes": {"name": name}, "geometry": {"x": lon, "y": lat}}
                for name, (lat, lon) in zip(NAMES, POINTS, strict=True)
            ],
        }
    ),
}
FAULTS = {
    "elided": ("[[0 1 ... 2]\n [1 0 ... 3]]", "Save all of it"),
    "cut short": ("[[1, 2], [3, 4], [5, 6],", "not valid JSON"),
    "a repeated key": ("{'a': (1, 2), 'b': (3, 4), 'a': (5, 6)}", "twice"),
    "other destinations": (json.dumps(OSRM | {"destinations": STOPS[::-1]}), "same order"),
    "no list of records": ('{"schema": 1, "data": {"a": [1]}}', "columns of numbers"),
    "a missing row": (FRAME.assign(city=NAMES)[1:].to_csv(index=False), "--columns"),
}


@pytest.mark.parametrize("kind", LABELLED)
def test_labelled_matrices(load, kind):
    problem = load(LABELLED[kind])
    assert (problem.values.tolist(), list(problem.labels)) == (ROWS, NAMES)


@pytest.mark.parametrize("kind", BARE)
def test_bare_matrices(load, kind):
    assert load(BARE[kind]).values.tolist() == ROWS


@pytest.mark.parametrize("kind", DEGREES)
def test_degrees(load, kind):
    problem = load(DEGREES[kind])
    assert (problem.values.tolist(), list(problem.labels)) == (POINTS, NAMES)
    assert problem.metric == "haversine"


@pytest.mark.parametrize(
    "text",
    [
        "[(5, 20), (300, 4), (70, 8)]",
        "{'p': (5, 20), 'q': (300, 4), 'r': (70, 8)}",
        "WKT\nMultiPoint ((5 20))\nPoint Z (300 4 0)\nSRID=3857;POINT(70 8)".replace("\n", ",n\n"),
        "EDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 5 20\n2 300 4\n3 70 8\n-1\nEOF",
    ],
)
def test_plane_points(load, text):
    assert load(text).values.tolist() == [[5, 20], [300, 4], [70, 8]]


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_are_named(load, fault):
    text, message = FAULTS[fault]
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (FRAME.to_json(), "orient='index'"),
        (PLACES.assign(z=0).to_csv(header=["Y", "X", "Z"]), "If these coordinates are degrees"),
        ("4 0\n10 20\n35 40\n50 65\n70 80", "counts the cities"),
    ],
)
def test_doubtful_readings_are_warned_of(load, caplog, text, warning):
    load(text)
    assert warning in caplog.text


def test_durations_can_be_chosen(load):
    assert load(json.dumps(GOOGLE), columns="durations").length([0, 1, 2, 3]) == 2 * 151


def test_a_trip_with_no_route_is_forbidden(load):
    problem = load(json.dumps(OSRM | {"durations": [[0, None, 23, 34], *ROWS[1:]]}))
    assert (problem.length([0, 1, 2, 3]), problem.length([3, 2, 1, 0])) == (np.inf, 162)


@pytest.mark.parametrize(
    ("labels", "text"),
    [
        ("ABCD", "A C B D"),
        ("ABCD", "A,C,B,D,A"),
        (NAMES, "New York -> Reno -> Boston -> El Paso"),
        (NAMES, "New York, Reno, Boston, El Paso"),
        (NAMES, "Tour:      New York -> Reno -> Boston -> El Paso\nLength:    161"),
        ("1234", "Path:      1 3 2 4\nLength:    161"),
    ],
)
def test_a_tour_of_names_on_one_line(tmp_path, labels, text):
    (path := tmp_path / "tour").write_text(text)
    assert read_tour(path, Problem.from_matrix(ROWS, list(labels))) == [0, 2, 1, 3]


def test_a_faulty_tour_on_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"A B E D")))
    with pytest.raises(InputError, match="standard input: the tour visits 'E'"):
        read_tour("-", Problem.from_matrix(ROWS, list("ABCD")))


@pytest.mark.parametrize("shift", range(4))
def test_a_line_end_between_two_pieces_stays_one(shift):
    start = b"a" * (limits.MEBIBYTE - shift)
    assert charsets.as_utf8(start + b"\r\r\nb\r\n") == start + b"\nb\n"
