"""Coordinates as people save them. Each form must give the same cities, or name its fault."""

import logging

import numpy as np
import pytest

from gpuga.errors import InputError

PLANE = [(459, 456), (347, 401), (370, 438), (444, 261), (408, 457)]
TOWNS = [
    ("München", 48.137, 11.575),
    ("New York", 40.713, -74.006),
    ("Rio de Janeiro", -22.907, -43.173),
    ("Oslo", 59.913, 10.752),
]


def plane(row, top="", bottom=""):
    rows = (row.format(x=x, y=y, n=n + 1, i=n) for n, (x, y) in enumerate(PLANE))
    return top + "\n".join(rows) + "\n" + bottom


def towns(row, top="", bottom=""):
    rows = (row.format(name=name, a=a, o=o, n=n) for n, (name, a, o) in enumerate(TOWNS, 1))
    return top + "\n".join(rows) + "\n" + bottom


PLANE_FORMS = {
    "bare": plane("{x},{y}"),
    "spaces after commas": plane("{x}, {y}"),
    "trailing separators": plane("{x};{y};"),
    "tuples": plane("({x}, {y})"),
    "count first": plane("{x} {y}", "5\n"),
    "count and ids": plane("{n} {x} {y}", "5\n", "EOF\n"),
    "ids from 0": plane("{i}\t{x}\t{y}"),
    "savetxt ids": plane("{n:.18e} {x:.18e} {y:.18e}"),
    "savetxt header": plane("{y} {x}", "# y x\n"),
    "comments": plane("{x} {y}", "# 5 cities, 2 axes\n#\n", "# the end\n"),
    "commented-out row": plane("{x},{y}", "x,y\n#1,2\n"),
    "title without header": plane("{x} {y}", "Tour of 5 towns\n"),
    "title with a year": plane("{x},{y}", "Survey,2024\n\nx,y\n"),
    "y first": plane("{y},{x}", "Y,X\n"),
    "units": plane("{x},{y}", "x (mm),y [mm]\n"),
    "row of units": plane("{x},{y}", "x,y\nmm,mm\n"),
    "pandas index": plane("{i},{x},{y}", ",x,y\n"),
    "pandas defaults": plane("{i},{x},{y}", ",0,1\n"),
    "pandas defaults, no index": plane("{x}.0,{y}.0", "0,1\n"),
    "R write.table": plane('"{n}" {x} {y}', '"x" "y"\n'),
    "R write.csv": plane('"{n}",{x},{y}', '"","V1","V2"\n'),
    "unknown names": plane("{n},{x},{y}", "id,foo,bar\n"),
    "Solomon": plane("{i} {x} {y} 10 0 230", "NO. XCOORD. YCOORD. DEMAND READY DUE\n"),
    "Markdown": plane("| {x} | {y} |", "| x | y |\n|---|---|\n"),
    "tabs that line up": plane("c{n}\t{x}\t{y}").replace("c2", "c2\t"),
    "pasted from Markdown": plane("{x},{y}", "```csv\nx,y\n-,-\n", "```\n"),
    "margin": plane(",,{x},{y}", ",,,\n,,x,y\n"),
    "Excel hint": plane("{x};{y}", "sep=;\nx;y\n"),
    "hash column": plane("{n},{x},{y}", "#,x,y\n"),
    "hash labels": plane("#{n},{x},{y}", "stop,x,y\n"),
    "time windows": plane("{x},{y},{n},{n}0,5", "x,y,start,end,duration\n"),
    "well-known text": plane("{n},POINT ({x} {y})", "id,geometry\n"),
    "JSON pairs": str([list(point) for point in PLANE]),
    "JSON columns": '{"y": [456,401,438,261,457], "x": [459,347,370,444,408], "name": "five"}',
    "JSON lines": plane('{{"x": {x}, "y": {y}}}'),
    "JSON by label": "{" + plane('"{n}": [{x}, {y}],').rstrip(",\n") + "}",
    "JSON by letter": str(dict(zip("ABCDE", map(list, PLANE), strict=True))).replace("'", '"'),
    "JSON wrapped": '{"name": "five", "cities": ' + str([list(point) for point in PLANE]) + "}",
}

TOWN_FORMS = {
    "longitude first": towns("{o},{a},{name}", "Longitude,Latitude,City\n"),
    "GTFS": towns("{n},{name},{a},{o}", "stop_id,stop_name,stop_lat,stop_lon\n"),
    "camel case": towns("{name},{a},{o}", "locality,decimalLatitude,decimalLongitude\n"),
    "with axes": towns("{name},{o},{a}", "Name,Longitude (X),Latitude (Y)\n"),
    "long name": towns("{name},{a},{o}", "long name,lat_deg,long_deg\n"),
    "Polish": towns("{name};{a};{o}", "Miasto;Szerokość;Długość\n").replace(".", ","),
    "quoted decimal commas": towns('{name},"{a}","{o}"', "name,lat,lon\n").replace(".", ","),
    "tabs and commas": towns("{name}\t{a}\t{o}", "name\tlat\tlon\n").replace(".", ","),
    "spaces in labels": towns("{name} {a} {o}", "name lat lon\n"),
    "aligned": towns("{n} {name:16}{a:8}{o:8}", "id name lat lon\n"),
    "note of two lines": towns('{name},"ring\ntwice",{a},{o}', "name,note,lat,lon\n"),
    "degree signs": towns("{name},{a}°,{o}°", "name,lat,lon\n").replace("-", "−"),
    "one cell": towns('{name},"{a}, {o}"', "name,LatLng\n"),
    "one cell, reversed": towns('{name},"{o},{a}"', "name,lon/lat\n"),
    "titles": towns("{name},{a},{o}", "Latitude and longitude,,\nMade,2024,\n,,\nname,lat,lon\n"),
    "years as columns": towns("{name},{a},{o},5,6", "name,lat,lon,2020,2021\n"),
    "elevation": towns("{name},{a},{o},{n}00", "name,lat,lon,z\n"),
    "nested JSON": towns('{{"name": "{name}", "at": {{"lat": {a}, "lng": {o}}}}}'),
    "JSON by name": "{" + towns('"{name}": {{"lat": {a}, "lon": {o}}},').rstrip(",\n") + "}",
    "GeoJSON lines": towns(
        '{{"type": "Feature", "properties": {{"lat": 0, "name": "{name}"}}, '
        '"geometry": {{"type": "Point", "coordinates": [{o}, {a}, 12]}}}}'
    ),
}

FAULTS = {
    "first row lacks y": (plane("{x},{y}", "12,\n"), "line 1"),
    "first row lacks y after a header": (plane("{x},{y}", "x,y\n12\n"), "line 2"),
    "first row is a wrong count": (plane("{x} {y}", "12\n"), "line 1"),
    "first row has a typo": (plane("{x},{y}", "1O,20\n"), "line 1"),
    "first row is not available": (plane("{x},{y}", "NA,NA\n"), "line 1"),
    "first town has no place": (towns("{name},{a},{o}", "Ys,,\n"), "line 1"),
    "first town is unknown": (towns("{name},{a},{o}", "name,lat,lon\nYs,tbd,tbd\n"), "line 2"),
    "last town has no place": (towns("{name},{a},{o}", "name,lat,lon\n", "Ys,,\n"), "line 6"),
    "spreadsheet error": (plane("{x},{y}", "x,y\n", "#N/A,#N/A\n"), "line 7"),
    "infinite": (plane("{x},{y}", "x,y\n", "inf,1\n"), "line 7"),
    "slipped cell": (plane("{x},{y}", "x,y\n", "1,5,2\n"), "line 7 has 3 fields"),
    "id left out": (plane("{n} {x} {y}", "", "7 8\n"), "line 6"),
    "stray quote": (towns("{name},{a},{o}", 'name,lat,lon\n"Ys,1,2\n'), "line 2.*quotation"),
    "two stray quotes": ('n,x,y\na,0,0\n"b,1,2\nc",3,4\nd,5,6\n', "line 3.*quotation"),
    "bare decimal commas": (towns("{a},{o}", "lat,lon\n").replace(".", ","), "line 2 has 4 fields"),
    "latitude out of range": ("lat,lon\n10,20\n151.2,-33.9\n", "line 3 has the latitude 151.2"),
    "three numbers": (plane("{x}.5 {y}.5 {n}.5"), "--columns 1,2 or --columns 2,3"),
    "id, x, y, demand": (plane("{n} {x} {y} 7"), "--columns"),
    "two places a row": (towns("{a},{o},{a},{o}", "a_lat,a_lon,b_lat,b_lon\n"), "b_lat,b_lon"),
    "two systems": (towns("{a},{o},{n},{n}", "lat,lon,x,y\n"), "lat,lon or --columns x,y"),
    "degrees in an unknown tongue": (towns("{a},{o}", "vido,kinhdo\n"), "--metric haversine"),
    "a pair in unknown order": (towns('{name},"{a}, {o}"', "name,where\n"), "lat/lon or lon/lat"),
    "only an id and a value": (plane("{n},{x}", "id,demand\n"), "two columns of numbers"),
    "thousands or decimals": ("x;y\n1.250;300\n2.500;40\n90;1.000\n", "thousands"),
    "two points or two cities": ("0,5\n5,0\n", "--metric explicit"),
    "three points or three cities": ("0 0 0\n1 0 5\n2 3 0\n", "--metric euclidean"),
    "a gap between tabs": ("n\tx\ty\tpop\na\t1\t2\nb\t\t4\t5\nc\t6\t7\n", "line 3"),
    "sums in the last row": (plane("{x},{y}", "x,y\n", "2028,2013\n"), "line 7 is a total"),
    "a total": (plane("c{n},{x},{y}", "name,x,y\n", "Total,9000,1\n"), "line 7 is a total"),
    "degrees west": ("lat (N),lon (W)\n40,74\n42,71\n", "south or west"),
    "only a header": ("x,y\n", "empty"),
    "repeated key": ('{"a": [1, 2], "a": [3, 4]}', "appears twice"),
    "record without a place": ('[{"x": 1, "y": 2}, {"x": 3}, {"x": 4, "y": 5}]', "record 2"),
    "feature without a place": ('{"type": "Feature", "geometry": null}', "feature 1"),
    "JSON cut short": ('[\n{"x": 1, "y": 2},\n{"x": 3', "line 3"),
}


@pytest.mark.parametrize("form", PLANE_FORMS)
def test_plane_forms_give_the_same_points(load, form):
    problem = load(PLANE_FORMS[form])
    assert problem.metric == "euclidean"
    assert np.array_equal(problem.coordinates, PLANE)


@pytest.mark.parametrize("form", TOWN_FORMS)
def test_town_forms_give_the_same_places_and_labels(load, form):
    problem = load(TOWN_FORMS[form])
    assert problem.metric == "haversine"
    assert list(zip(problem.labels, *problem.values.T, strict=True)) == TOWNS


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_are_named(load, fault):
    text, message = FAULTS[fault]
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize(
    "text",
    [
        "name,lat,lon\nA,48°30'36\"N,9°15'W\nB,1°S,2.5°E\n",
        "A,9.25 W,48.51 N\nB,2.5 E,1.0 S\n",
        "lat,ns,lon,ew\n48.51,N,9.25,W\n1,S,2.5,E\n",
    ],
)
def test_hemispheres_give_the_sign(load, text):
    assert load(text).values == pytest.approx(np.array([[48.51, -9.25], [-1, 2.5]]))


@pytest.mark.parametrize(
    "text",
    [
        "x;y\n1.234,5;2.000\n7;8\n",
        'x,y\n"1,234.5","2,000"\n7,8\n',
        "x;y\n1 234,5;2\u00a0000\n7;8\n",
        "x;y\n1'234.5;2'000\n7;8\n",
    ],
)
def test_grouped_thousands(load, text):
    assert load(text).values.tolist() == [[1234.5, 2000], [7, 8]]


@pytest.mark.parametrize("cities", range(1, 6))
@pytest.mark.parametrize("row", ["{x},{y}", "{n},{x},{y}", "{i} {x} {y}", "c{n},{x},{y}"])
@pytest.mark.parametrize("titled", [False, True])
def test_a_few_points_that_make_a_square_are_no_matrix(load, cities, row, titled):
    header = row.format(x="x", y="y", n="id", i="id") + "\n" if titled else ""
    text = header + "\n".join(plane(row).splitlines()[:cities])
    assert np.array_equal(load(text).coordinates, PLANE[:cities])


def test_flags_settle_what_names_leave_open(load):
    text = towns("{o},{a},{n}", "x,y,z\n")
    assert load(text).values.shape == (4, 3)
    for options in ({}, {"columns": "y,x"}, {"columns": [2, 1]}):
        assert load(text, metric="haversine", **options).values[0].tolist() == [48.137, 11.575]
    named = towns("{o},{a}", "lon,lat\n")
    assert load(named, columns="lon,lat").values[0].tolist() == [48.137, 11.575]
    assert load(named, metric="euclidean").values[0].tolist() == [11.575, 48.137]
    with pytest.raises(InputError, match=r"'latt'.*one of lon, lat"):
        load(named, columns="latt,lon")
    with pytest.raises(InputError, match=r"unknown metric.*haversine"):
        load(named, metric="crow")


def test_what_was_read_is_reported(load, caplog):
    with caplog.at_level(logging.INFO, "gpuga"):
        load(TOWN_FORMS["GTFS"])
    for fact in ("4 cities", "latitude from column 'stop_lat'", "'stop_name'", "haversine"):
        assert fact in caplog.text


def test_bare_pairs_that_could_be_degrees_are_plane_with_a_warning(load, caplog):
    assert load(towns("{name},{a},{o}")).metric == "euclidean"
    assert "--metric haversine --columns" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(load, encoding):
    problem = load(TOWN_FORMS["GTFS"].replace("\n", "\r\n").encode(encoding))
    assert problem.labels[0] == "München"


@pytest.mark.parametrize(
    ("encoding", "header", "names"),
    [
        ("cp1251", "Город;Широта;Долгота", ("Москва", "Казань", "Омск")),
        ("cp1250", "Miasto;Szerokość;Długość", ("Łódź", "Kraków", "Gdańsk")),
        ("cp1252", "Ville;Latitude;Longitude", ("São Paulo", "Tromsø", "L’Île")),
        ("mac_roman", "Ort;Breite;Länge", ("München", "Málaga", "Zürich")),
    ],
)
def test_code_pages(load, encoding, header, names):
    problem = load("\n".join([header, *(f"{name};55,75;37,62" for name in names)]).encode(encoding))
    assert (problem.metric, problem.labels) == ("haversine", names)


def test_a_row_taken_for_a_comment_is_warned_of(load, caplog):
    assert load("name,x,y\na,0,0\n#b,1,2\nc,3,4\n").labels == ("a", "c")
    assert caplog.text.count("Skipped line 3") == 1


def test_stray_bytes_and_control_codes_spoil_no_other_label(load):
    text = 'name,x,y\nZürich,0,0\nMálaga,1,1\n"\x1b[32mNew\nYork",1,2\n'.encode() + b"\xff,2,2"
    assert load(text).labels == ("Zürich", "Málaga", "New York", "\ufffd")


def test_long_numbers_are_rounded_as_python_rounds_them(load):
    cells = [f"{value:.17e}" for value in np.random.default_rng(0).random(8000)]
    cells[0] = "9007199254740993.00000000001"  # just past half-way between two floats
    problem = load("x,y\n" + "".join(f"{cell},0\n" for cell in cells))
    assert problem.values[:, 0].tolist() == list(map(float, cells))


@pytest.mark.parametrize("cell", ["五", "Ⅷ", "½", "1_0", "0x10", "nan(1)"])
def test_what_only_a_lenient_parser_takes_for_a_number_is_refused(load, cell):
    with pytest.raises(InputError, match=r"line 4.*is not a coordinate"):
        load(f"x,y\n0,0\n3,4\n{cell},5\n7,1\n")
