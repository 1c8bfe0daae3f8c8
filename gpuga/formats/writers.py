"""Writing a tour as a TSPLIB, Concorde, CSV, JSON, GeoJSON or GPX file.

`solve` calls `check_output` before the search and `write_tour` after it.
"""

import csv
import html
import io
import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.files import (
    UNSAFE_CHARACTER,
    PathLike,
    atomic_write,
    check_writable,
    inert_text,
    spreadsheet_text,
)
from gpuga.problem.arrays import checked_tour
from gpuga.problem.metrics import EXPLICIT
from gpuga.problem.model import Problem
from gpuga.problem.network import RoadNetwork

Facts = dict[str, object]
Writer = Callable[[Problem, list[int], bool], Iterator[str]]

STOPS_PER_WRITE = 10_000
# The route goes on the second line, so that the tour reader need not parse the point features.
GEOJSON_OPENING = '{"type": "FeatureCollection", "features": [\n'


def write_tour(
    path: PathLike, problem: Problem, tour: Any, open: bool = False, facts: Facts | None = None
) -> None:
    """Write a 0-based tour in the format of the path's extension. JSON also gets the `facts`."""
    writer = _writer(path, problem)
    if facts and writer is _json:
        writer = partial(_json, facts=facts)
    pieces = writer(problem, checked_tour(tour, problem.cities).tolist(), open)
    with atomic_write(path) as stream:
        stream.writelines(piece.encode(errors="replace") for piece in pieces)


def check_output(path: PathLike, problem: Problem) -> None:
    """Raise InputError before the search if `write_tour` would fail after it."""
    _writer(path, problem)
    check_writable(path)


def tour_ids(problem: Problem) -> list[str]:
    """Ids for a TSPLIB tour: the labels if they are distinct whole numbers, else 1, 2, 3, ..."""
    labels = problem.labels
    whole = all(label.isascii() and label.isdecimal() and len(label) < 19 for label in labels)
    if whole and len(set(map(int, labels))) == problem.cities:
        return list(labels)
    return [str(number) for number in range(1, problem.cities + 1)]


def _writer(path: PathLike, problem: Problem) -> Writer:
    extension = Path(path).suffix.lower()
    if extension not in WRITERS:
        raise InputError(f"cannot write {path}: the output must end in {', '.join(WRITERS)}.")
    if extension in (".geojson", ".gpx") and not problem.geographic:
        raise InputError(
            f"cannot write {path}: that format needs latitudes and longitudes, and {problem.name} "
            "has none. Write .tour, .csv or .json instead."
        )
    return WRITERS[extension]


def _tsplib(problem: Problem, tour: list[int], open: bool) -> Iterator[str]:
    ids = tour_ids(problem)
    # Some readers, such as tsplib95, treat an upper-case keyword anywhere in a line as a new entry.
    name = re.sub(r"EOF|TYPE|NAME|COMMENT|DIMENSION|_SECTION", lambda m: m[0].lower(), problem.name)
    walk = None if problem.network else problem.walk(tour, open)  # ids exist only for the stops
    passing = "" if walk is None else f", walk {' '.join(ids[city] for city in walk)}"
    lines = [
        f"NAME : {inert_text('_'.join(name.split()))}.tour",
        f"COMMENT : {'Open path of length' if open else 'Length'} {problem.length(tour, open)}"
        + passing,
        "TYPE : TOUR",
        f"DIMENSION : {problem.cities}",
        "TOUR_SECTION",
        *(ids[city] for city in tour),
        "-1",
        "EOF",
    ]
    yield "\n".join(lines) + "\n"


def _concorde(problem: Problem, tour: list[int], open: bool) -> Iterator[str]:
    """Concorde's .sol: the number of cities, then their 0-based indices, ten on a line."""
    yield f"{problem.cities}\n"
    for start in range(0, len(tour), 10):
        yield " ".join(map(str, tour[start : start + 10])) + "\n"


def _csv(problem: Problem, tour: list[int], open: bool) -> Iterator[str]:
    following = [*tour[1:], tour[0]]
    axes, points = [], problem.coordinates
    if points is not None and problem.geographic:
        axes, points = ["latitude", "longitude"], points[:, ::-1]
    elif points is not None:
        points = problem.values if problem.metric != EXPLICIT else points
        axes = ["x", "y", "z"][: points.shape[1]]
    has_walk = problem.previous is not None or problem.network is not None
    # Without a byte-order mark, Excel reads UTF-8 as the local code page.
    mark = "" if all(map(str.isascii, problem.labels)) else "\ufeff"
    header = ["stop", "label", "position", *axes, "distance_to_next", *["via"] * has_walk]
    yield f"{mark}{','.join(header)}\r\n"
    for first, cities in _chunks(tour):
        onward = following[first : first + len(cities)]
        legs = [problem.distances(cities, onward).tolist()]
        if has_walk:
            ways = (problem.passed(*leg) for leg in zip(cities, onward, strict=True))
            named = (_labels(problem.network or problem, way) for way in ways)
            legs.append([spreadsheet_text(" -> ".join(way)) for way in named])
        for column in legs if open and first + len(cities) == len(tour) else ():
            column[-1] = ""
        stops = range(first + 1, first + 1 + len(cities))
        labels = map(spreadsheet_text, _labels(problem, cities))
        coordinates = [] if points is None else points[cities].T.tolist()
        rows = zip(stops, labels, [city + 1 for city in cities], *coordinates, *legs, strict=True)
        csv.writer(text := io.StringIO()).writerows(rows)
        yield text.getvalue()


def _chunks(tour: list[int]) -> Iterator[tuple[int, list[int]]]:
    for first in range(0, len(tour), STOPS_PER_WRITE):
        yield first, tour[first : first + STOPS_PER_WRITE]


def _labels(problem: Problem | RoadNetwork, cities: list[int]) -> list[str]:
    return [problem.labels[city] for city in cities]


def walk_fields(problem: Problem, tour: Any, open: bool) -> dict[str, object]:
    """The JSON keys that list every city passed; empty unless the problem uses shortest paths."""
    walk = problem.walk(tour, open)
    graph = problem.network or problem
    return {} if walk is None else {"walk": walk, "walk_labels": _labels(graph, walk)}


def _summary(problem: Problem, tour: list[int], open: bool) -> dict[str, object]:
    length = problem.length(tour, open)
    return {
        "name": problem.name,
        "cities": problem.cities,
        "length": length if length < float("inf") else None,
        "open": open,
        "tour": tour,
        "labels": _labels(problem, tour),
        **walk_fields(problem, tour, open),
    }


def _to_json(value: object) -> str:
    """Serialise to JSON, keeping non-ASCII letters but escaping control characters."""
    text = json.dumps(value, ensure_ascii=False)
    is_plain = text.isascii() and "\x7f" not in text
    return text if is_plain else UNSAFE_CHARACTER.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def _json(
    problem: Problem, tour: list[int], open: bool, facts: Facts | None = None
) -> Iterator[str]:
    yield _to_json(_summary(problem, tour, open) | (facts or {})) + "\n"


def _positions(problem: Problem, cities: list[int]) -> list[list[float]]:
    """Return [longitude, latitude] for each city, with longitudes wrapped to -180 to 180."""
    assert problem.coordinates is not None
    return [[x - 360 * round(x / 360), y] for x, y in problem.coordinates[cities].tolist()]


def _polyline(tour: list[int], open: bool) -> list[int]:
    return tour if open and len(tour) > 1 else [*tour, tour[0]]


def _geojson(problem: Problem, tour: list[int], open: bool) -> Iterator[str]:
    line = _positions(problem, _polyline(tour, open))
    yield GEOJSON_OPENING + _feature("LineString", line, _summary(problem, tour, open))
    for stop, (city, point) in enumerate(zip(tour, line, strict=False), 1):
        properties = {"stop": stop, "name": problem.labels[city], "position": city + 1}
        yield ",\n" + _feature("Point", point, properties)
    yield "\n]}\n"


def _feature(kind: str, coordinates: object, properties: object) -> str:
    geometry = {"type": kind, "coordinates": coordinates}
    return _to_json({"type": "Feature", "properties": properties, "geometry": geometry})


def _gpx(problem: Problem, tour: list[int], open: bool) -> Iterator[str]:
    def points(tag: str, order: list[int]) -> Iterator[str]:
        for _, cities in _chunks(order):
            for city, (longitude, latitude) in zip(
                cities, _positions(problem, cities), strict=True
            ):
                # GPX has no exponents, and no longitude of 180.
                east = _decimal(-longitude if longitude == 180 else longitude)
                position = f"<extensions><gpuga:position>{city + 1}</gpuga:position></extensions>"
                yield (
                    f'<{tag} lat="{_decimal(latitude)}" lon="{east}">{_name(problem.labels[city])}'
                    f"{position if tag == 'wpt' else ''}</{tag}>\n"
                )

    yield (
        '<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="1.1" creator="gpuga" '
        'xmlns="http://www.topografix.com/GPX/1/1" xmlns:gpuga="urn:gpuga">\n'
    )
    yield from points("wpt", tour)
    yield f"<rte>{_name(problem.name)}\n"
    yield from points("rtept", _polyline(tour, open))
    yield "</rte>\n</gpx>\n"


def _decimal(degrees: float) -> str:
    text = repr(degrees)
    return np.format_float_positional(degrees, trim="0") if "e" in text else text


def _name(text: str) -> str:
    return f"<name>{html.escape(inert_text(text), quote=False)}</name>"


WRITERS: dict[str, Writer] = {
    ".tour": _tsplib,
    ".csv": _csv,
    ".json": _json,
    ".geojson": _geojson,
    ".gpx": _gpx,
    ".sol": _concorde,
}
