"""Kinds of input that were once solved as a different problem, or refused for the wrong reason."""

import csv
import datetime
import io
import json
import logging
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gpuga.errors import InputError
from gpuga.formats.reader import as_problem, read, read_one_or_many
from gpuga.formats.tours import read_tour
from gpuga.formats.writers import write_tour
from gpuga.problem.model import Problem
from tests.formats.test_sizes import saved, workbook
from tests.formats.towns import NAMES, POINTS, ROWS, labelled, lines
from tests.problem.brute import MISREAD

EXPECTED = list(csv.DictReader((MISREAD / "expected.csv").read_text().splitlines()))
MANY = [row["file"] for row in EXPECTED if row["command"] == "solve-many"]
MANY = [name for name in MANY if name.endswith((".txt", ".csv"))]


def values_of(path, **options):
    return [getattr(each, "values", each) for each in read_one_or_many(path, **options).arrays]


def with_separator(text, separator):
    old = next(each for each in ";, " if each in text)
    return text if " " in text and "," in text else text.replace(old, separator)


RESAVED = {
    "tabs": lambda text: with_separator(text, "\t").encode(),
    "semicolons": lambda text: with_separator(text, ";").encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "a mark": lambda text: text.encode("utf-8-sig"),
    "old Macs": lambda text: text.replace("\n", "\r").encode(),
    "a title": lambda text: f"Übungen\n\n{text}".encode("cp1252"),
    "floats": lambda text: text.replace("0,1,2,3,", "0.0,1.0,2.0,3.0,", 1).encode(),
    "a comment": lambda text: f"# 5 problems\n{text}".encode(),
}


@pytest.mark.parametrize("change", RESAVED)
@pytest.mark.parametrize("name", MANY)
def test_many_problems_saved_another_way(tmp_path, name, change):
    (path := tmp_path / name).write_bytes(RESAVED[change]((MISREAD / name).read_text()))
    assert np.array_equal(values_of(path), values_of(MISREAD / name))


@pytest.mark.parametrize("options", [{}, {"quoting": csv.QUOTE_ALL}, {"sep": ";", "decimal": ","}])
@pytest.mark.parametrize("names", [None, [f"{axis}{city}" for city in range(8) for axis in "xy"]])
def test_a_frame_of_problems_with_its_index(tmp_path, names, options):
    points = np.random.default_rng(0).random((5, 8, 2))
    pd.DataFrame(points.reshape(5, -1), columns=names).to_csv(path := tmp_path / "a", **options)
    assert np.array_equal(values_of(path), points)


def test_a_long_table_keeps_labels_and_may_be_in_any_order(tmp_path, caplog):
    rows = [(key, *row) for row in labelled(POINTS) for key in ("mon", "tue")][:-1]
    (path := tmp_path / "a").write_text("problem,name,x,y\n" + lines(rows, ","))
    first, second = read_one_or_many(path).arrays
    assert (list(first.labels), list(second.labels)) == (NAMES, NAMES[:4])
    assert read(path).cities == 9
    assert "2 problems, told apart by column 'problem'" in caplog.text


def test_a_guess_at_the_groups_is_warned_of(tmp_path, caplog):
    (path := tmp_path / "a").write_text(
        "day,x,y\n" + lines(labelled(POINTS * 2, "1111122222"), ",")
    )
    assert np.array_equal(values_of(path), [POINTS, POINTS])
    assert "column 'day'" in caplog.text
    path.write_text(lines(POINTS, "\t").replace("\n", "\n\n"))
    assert read_one_or_many(path).cities == 5


def test_matrices_between_blank_lines_are_not_points(tmp_path):
    matrices = np.random.default_rng(0).random((5, 8, 8)) * (1 - np.eye(8))
    (path := tmp_path / "a").write_text("\n".join(map(lines, matrices.tolist())))
    with pytest.raises(InputError, match="as many rows as columns"):
        read_one_or_many(path)


def test_a_json_list_of_problems_of_different_sizes(tmp_path):
    (path := tmp_path / "a").write_text(json.dumps({"locs": [POINTS, POINTS[:4]]}))
    assert [each.tolist() for each in values_of(path)] == [POINTS, POINTS[:4]]


def test_points_and_their_own_matrix_need_no_flag(tmp_path):
    points = np.random.default_rng(0).random((3, 6, 2))
    matrices = np.linalg.norm(points[:, None] - points[:, :, None], axis=-1)
    np.savez(path := tmp_path / "a.npz", locs=points, dist=matrices, note=np.array([{}]))
    assert np.array_equal(values_of(path), points)


def test_pairs_of_node_numbers_as_edges_or_as_points():
    path = MISREAD / "unweighted.edgelist"
    assert read(path, metric="undirected").length(range(12)) == 12
    assert read(path, metric="euclidean").cities == 16


def test_numbers_after_a_matrix_that_are_no_tour_are_refused(load):
    with pytest.raises(InputError, match="as many rows as columns"):
        load(lines([[5], *ROWS, [7, 80, 9, 10, 11]]))


@pytest.mark.parametrize(
    ("source", "named"),
    [
        ({"time_matrix": ROWS, "time_windows": [(0, 9)] * 5, "depot": 0}, "time_windows, depot"),
        (
            {"x": [1, 200, 3], "y": [4, 5, 600], "demands": [1, 1], "capacity": 2},
            "demands, capacity",
        ),
        (pd.DataFrame(POINTS, columns=["x", "y"]).assign(Demand=1), "Demand"),
    ],
)
def test_ignored_constraints_are_named(caplog, source, named):
    assert as_problem(source).cities in (3, 5)
    assert f"Ignoring {named}:" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "from,to,km,capacity\na,b,1,3\nb,c,2,3\na,c,2,3\n",
        ",a,b,c,capacity\na,0,1,2,5\nb,1,0,2,5\nc,2,2,0,5\n",
        "CAPACITY: 5\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 50 5\n3 9 100\n",
    ],
)
def test_ignored_constraints_of_a_file_are_named(load, caplog, text):
    assert load(text).cities == 3
    assert "capacity" in caplog.text.lower()


@pytest.mark.parametrize("fault", ["n/a", "#DIV/0!", "#N/A"])
def test_a_faulty_first_problem_is_not_skipped_as_a_title(tmp_path, fault):
    text = (MISREAD / "pairs.txt").read_text()
    (path := tmp_path / "a").write_text(fault + text[text.index(",") :])
    with pytest.raises(InputError):
        read_one_or_many(path)


def test_a_city_called_depot_is_a_city(caplog):
    assert as_problem(dict(zip(["Depot", *NAMES[1:]], POINTS, strict=True))).cities == 5
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ('<svg xmlns="http://www.w3.org/2000/svg"><path d="M 1 2 L 3 4"/></svg>', "SVG"),
        ('<?xml version="1.0"?>\n<svg>\n<circle cx="1" cy="2"/></svg>', "SVG"),
        ("M48\r\nMETRIC\r\nT1C0.8\r\n%\r\nT1\r\nX10.5Y20\r\nM30\r\n", "Excellon drill"),
        ("%\nT01\nX0100Y0200\nX0300Y0400\n", "drill"),
        (",a,b,c\na,0:00,1:30,0:20\nb,1:30,0:00,0:45\nc,0:20,0:45,0:00\n", "minutes"),
    ],
)
def test_unsupported_formats_are_named(load, text, kind):
    with pytest.raises(InputError, match=kind):
        load(text)


@pytest.mark.parametrize("style", ["h:mm", "[h]:mm"])
def test_a_workbook_of_times_is_in_minutes(load, style):
    minutes = 4 * np.array(ROWS)  # some are over a day
    book = openpyxl.Workbook()
    for row in labelled([[datetime.timedelta(minutes=m) for m in row] for row in minutes.tolist()]):
        book.active.append(row)
    for row in book.active.iter_rows(min_col=2):
        for field in row:
            field.number_format = style
    assert np.array_equal(load(saved(book.save)).values, minutes)


def test_a_strict_workbook_is_named(load):
    usual, strict = (
        b"schemas.openxmlformats.org/spreadsheetml/2006",
        b"purl.oclc.org/ooxml/spreadsheetml",
    )
    source = zipfile.ZipFile(io.BytesIO(workbook(POINTS)))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(usual, strict))
    with pytest.raises(InputError, match="Strict Open XML"):
        load(stream.getvalue())


@pytest.mark.parametrize("encoding", ["Shift_JIS", "EUC-JP", "UTF-16"])
def test_gpx_in_a_declared_encoding(load, encoding):
    stops = "".join(
        f'<wpt lat="35" lon="139"><name>{name}</name></wpt>' for name in ("東京", "横浜")
    )
    text = f'<?xml version="1.0" encoding="{encoding}"?><gpx>{stops}</gpx>'
    assert load(text.encode(encoding)).labels == ("東京", "横浜")


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_field_names_beyond_latin(load, caplog):
    array = np.array([(139.5, 35.5), (135.5, 34.5)], dtype=[("経度", float), ("緯度", float)])
    with caplog.at_level(logging.INFO, "gpuga"):
        assert load(saved(np.save, array)).values.tolist() == [[35.5, 139.5], [34.5, 135.5]]
    assert "latitude from column '緯度'" in caplog.text


def stops(count):
    points = np.random.default_rng(0).random((count, 2))
    return Problem.from_coordinates(points, "haversine", [f"S{city}" for city in range(count)])


@pytest.mark.parametrize("extension", [".csv", ".json", ".gpx", ".geojson", ".tour", ".sol"])
def test_a_tour_of_an_edited_problem_names_the_label(tmp_path, extension):
    write_tour(path := tmp_path / f"tour{extension}", stops(39), range(39))
    with pytest.raises(InputError, match=r"S39 is missing|DIMENSION is 39|39 cities"):
        read_tour(path, stops(40))
    write_tour(path, stops(40), range(40))
    with pytest.raises(InputError, match=r"'S39', which is not|DIMENSION is 40|has 40 stops"):
        read_tour(path, stops(39))


def test_concorde_output_holds_indices_whatever_the_labels(tmp_path):
    problem = Problem.from_coordinates(stops(12).values, labels=range(11, -1, -1))
    write_tour(path := tmp_path / "best.sol", problem, range(12))
    assert path.read_text() == "12\n0 1 2 3 4 5 6 7 8 9\n10 11\n"
    assert read_tour(path, problem) == list(range(12))
