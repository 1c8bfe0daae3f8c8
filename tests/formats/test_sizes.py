"""One random problem, written in every format, reads back the same at every size.

The sizes lie on both sides of each threshold at which the readers stop sampling or start a chunk.
"""

import io
import json
import math
from functools import cache
from itertools import combinations

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import squareform

from gpuga.errors import InputError
from gpuga.formats.reader import as_problem, read_one_or_many
from gpuga.formats.syntax import bulk_split
from gpuga.formats.syntax.table import HEAD_ROWS
from gpuga.formats.tables.records import CHUNK_ROWS, MAX_COLUMNS, SAMPLE_ROWS
from tests.formats.towns import labelled, lines


def around(*thresholds):
    return sorted({size + step for size in thresholds for step in (-1, 0, 1)})


def cities_with(edges):
    return math.ceil(math.sqrt(2 * edges))


def saved(save, *values, **named):
    save(stream := io.BytesIO(), *values, **named)
    return stream.getvalue()


def workbook(rows):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    return saved(book.save)


def tag(name, parts):
    return f"<{name}>{''.join(parts)}</{name}>"


class Sample:
    def __init__(self, cities):
        draw = np.random.default_rng(cities)
        self.cities, self.names = cities, [f"s{city}" for city in draw.permutation(cities)]
        self.points = draw.uniform(-80, 80, (cities, 2)).round(5)
        self.places = labelled(self.points.tolist(), self.names)
        if cities <= 1000:
            self.matrix = squareform(draw.integers(1000, 10**6, math.comb(cities, 2)))
            self.rows = self.matrix.tolist()
            self.frame = pd.DataFrame(self.matrix, self.names, self.names)

    def edges(self):
        names, pairs = self.names, combinations(range(self.cities), 2)
        return [(names[i], names[j], self.rows[i][j]) for i, j in pairs]

    def graph(self):
        made = nx.Graph()
        made.add_weighted_edges_from(self.edges())
        return made

    def table(self):
        return pd.DataFrame(self.places, columns=["name", "lat", "lon"])

    def two_label_rows(self):
        codes, ids = [2000 + 37 * city for city in range(self.cities)], list(range(self.cities))
        return [["", "", *codes], ["Zip", "id", *ids], *labelled(labelled(self.rows, ids), codes)]


sample_of = cache(Sample)
TSPLIB = (
    "DIMENSION: {0.cities}\nEDGE_WEIGHT_TYPE: {1}\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n{2}_SECTION\n"
)
# Text and bytes are read as a file, and anything else as a Python object.
NAMED_POINTS = {
    "CSV": lambda s: s.table().to_csv(index=False),
    "quoted": lambda s: s.table().to_csv(quoting=2),
    "German": lambda s: s.table().to_csv(sep=";", decimal=",").encode("utf-16"),
    "printed": lambda s: s.table().to_string(index=False, float_format=str),
    "workbook": lambda s: workbook([["name", "lat", "lon"], *s.places]),
    "records": lambda s: s.table().to_json(orient="records"),
    "columns": lambda s: s.table().to_json(),
    "by name": lambda s: json.dumps({name: point for name, *point in s.places}),
    "GeoJSON": lambda s: "\n".join(
        json.dumps({"type": "Feature", "id": n, "geometry": {"coordinates": [o, a]}})
        for n, a, o in s.places
    ),
    "GPX": lambda s: tag(
        "gpx", (f'<wpt lat="{a}" lon="{o}"><name>{n}</name></wpt>' for n, a, o in s.places)
    ),
    "KML": lambda s: tag(
        "kml",
        (
            tag("Placemark", [tag("name", n), tag("Point", tag("coordinates", f"{o},{a}"))])
            for n, a, o in s.places
        ),
    ),
    "frame": Sample.table,
}
BARE_POINTS = {
    "text": lambda s: lines(s.points.tolist()),
    "counted": lambda s: f"{s.cities}\n" + lines(labelled(s.points.tolist(), range(s.cities))),
    "TSPLIB": lambda s: (
        TSPLIB.format(s, "EUC_2D", "NODE_COORD")
        + lines(labelled(s.points.tolist(), range(1, s.cities + 1)))
    ),
    "npy": lambda s: saved(np.save, s.points),
    "npz": lambda s: saved(np.savez, s.points),
    "list": lambda s: s.points.tolist(),
}
NAMED_DISTANCES = {
    "CSV": lambda s: s.frame.to_csv(),
    "header": lambda s: s.frame.to_csv(index=False, sep="\t"),
    "triangle": lambda s: lines(labelled([r[: i + 1] for i, r in enumerate(s.rows)], s.names), ";"),
    "names above": lambda s: lines([s.names], "\n") + lines(s.rows),
    "labels last": lambda s: s.frame.assign(city=s.names).to_csv(index=False),
    "totals": lambda s: lines(
        [["", *s.names, "Total"], *labelled([[*row, sum(row)] for row in s.rows], s.names)], ","
    ),
    "edges": lambda s: "from,to,km\n" + lines(s.edges(), ","),
    "bare edges": lambda s: lines(s.edges()),
    "nested": lambda s: s.frame.to_json(orient="index"),
    "split": lambda s: s.frame.to_json(orient="split"),
    "wrapped": lambda s: json.dumps({"names": s.names, "distances": s.rows}),
    "node-link": lambda s: json.dumps(nx.node_link_data(s.graph())),
    "networkx edges": lambda s: "\n".join(nx.generate_edgelist(s.graph())),
    "graph": Sample.graph,
    "pairs": lambda s: {(one, other): value for one, other, value in s.edges()},
    "frame": lambda s: s.frame,
    "workbook": lambda s: workbook([["", *s.names], *labelled(s.rows, s.names)]),
}
BARE_DISTANCES = {
    "text": lambda s: lines(s.rows),
    "two label rows": lambda s: lines(s.two_label_rows(), ","),
    "two label rows in a workbook": lambda s: workbook(s.two_label_rows()),
    "then a tour": lambda s: lines([[s.cities], *s.rows, [123456], range(s.cities)]),
    "after points": lambda s: lines([[s.cities], *s.points.tolist(), *s.rows]),
    "TSPLIB": lambda s: TSPLIB.format(s, "EXPLICIT", "EDGE_WEIGHT") + lines(s.rows),
    "TSPLIB's XML": lambda s: tag(
        "travellingSalesmanProblemInstance",
        (tag("vertex", map('<edge cost="{}">{}</edge>'.format, r, range(len(r)))) for r in s.rows),
    ),
    "MiniZinc": lambda s: f"d = [| {' | '.join(str(row)[1:-1] for row in s.rows)} |];",
    "OSRM": lambda s: json.dumps({"code": "Ok", "distances": s.rows}),
    "Google": lambda s: json.dumps(
        {"rows": [{"elements": [{"distance": {"value": d}} for d in row]} for row in s.rows]}
    ),
    "npy": lambda s: saved(np.save, s.matrix),
    "condensed": lambda s: squareform(s.matrix),
    "sparse": lambda s: sparse.csr_array(s.matrix),
}
POINT_SIZES = [5, *around(HEAD_ROWS - 1, CHUNK_ROWS), 1000, SAMPLE_ROWS + 1]
MATRIX_SIZES = [5, *around(*map(cities_with, (HEAD_ROWS, CHUNK_ROWS, SAMPLE_ROWS)), HEAD_ROWS - 1)]
# A million entries take seconds in each format, so one form for each reader has that size.
LARGE = {
    MAX_COLUMNS + 1: ["header", "triangle", "names above", "totals", "nested", "graph"],
    1000: ["CSV", "edges", "split", "frame"],
}


def read_back(load, content):
    return load(content) if isinstance(content, str | bytes) else as_problem(content)


@pytest.mark.slow
@pytest.mark.parametrize("form", [*NAMED_POINTS, *(f"bare {form}" for form in BARE_POINTS)])
def test_points(load, form):
    for sample in map(sample_of, POINT_SIZES):
        write = NAMED_POINTS.get(form) or BARE_POINTS[form.removeprefix("bare ")]
        problem = read_back(load, write(sample))
        assert np.array_equal(problem.values, sample.points), sample.cities
        assert form not in NAMED_POINTS or list(problem.labels) == sample.names


@pytest.mark.slow
@pytest.mark.parametrize("form", [*NAMED_DISTANCES, *(f"just {form}" for form in BARE_DISTANCES)])
def test_distances(load, form):
    for sample in map(sample_of, [*MATRIX_SIZES, *(n for n in LARGE if form in LARGE[n])]):
        write = NAMED_DISTANCES.get(form) or BARE_DISTANCES[form.removeprefix("just ")]
        problem = read_back(load, write(sample))
        assert np.array_equal(problem.values, sample.matrix), sample.cities
        assert form not in NAMED_DISTANCES or list(problem.labels) == sample.names


@pytest.mark.parametrize("cities", [4, 9, *around(HEAD_ROWS), 1000])
@pytest.mark.parametrize("form", ["lines", "long", "blocks"])
def test_many_problems(tmp_path, form, cities):
    points = np.random.default_rng(cities).random((3, cities, 2))
    rows = [(number, *point) for number, each in enumerate(points.tolist()) for point in each]
    text = {
        "lines": lines(points.reshape(3, -1).tolist()),
        "long": "instance,x,y\n" + lines(rows, ","),
        "blocks": "\n".join(map(lines, points.tolist())),
    }
    (path := tmp_path / "many").write_text(text[form])
    found = [getattr(each, "values", each) for each in read_one_or_many(path).arrays]
    assert np.array_equal(found, points)


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize(
    "odd", ["", "# a note", "#c,1,2", '"a ""b""",1,2', '"a\nb",1,2', '"a",1,2', "Source: me,,"]
)
def test_the_bulk_path_and_the_line_parser_agree(load, monkeypatch, separator, odd):
    monkeypatch.setattr(bulk_split, "BLOCK_BYTES", 100)
    rows = lines(sample_of(200).places, ",").splitlines()
    text = "\n".join(["name,x,y", *rows[:150], odd, *rows[150:]]).replace(",", separator)
    text = text.replace("Source: me", "Source:")
    fast = load(text)
    monkeypatch.setattr("gpuga.formats.tables.records.plain_chunks", no_bulk_path)
    slow = load(text)
    assert (fast.labels, fast.values.tolist()) == (slow.labels, slow.values.tolist())
    assert fast.cities == 200 + odd.startswith('"')


@pytest.mark.parametrize(
    ("first", "last", "value"), [("7", "2,5", 2.5), ("0.5", "1,234.5", 1234.5), ("7", "3 km", None)]
)
def test_a_late_number_in_another_style(load, monkeypatch, first, last, value):
    monkeypatch.setattr(bulk_split, "BLOCK_BYTES", 100)
    text = "x;y\n" + f"{first};300\n" * 600 + f"{last};4\n"
    if value is None:
        with pytest.raises(InputError, match="line 602, column 'x': '3 km'"):
            load(text)
    else:
        assert load(text).values[[0, -1], 0].tolist() == [float(first), value]


def no_bulk_path(table, first, columns):
    yield from ()
    return first.line
