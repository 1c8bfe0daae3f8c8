"""Tours as TSPLIB, CSV, JSON or GeoJSON files."""

import csv
import io
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.files import PathLike, atomic_write, check_writable, spreadsheet_text
from gpuga.problem.arrays import checked_tour
from gpuga.problem.model import Problem

Writer = Callable[[Problem, list[int], bool], str]


def write_tour(path: PathLike, problem: Problem, tour: Any, open: bool = False) -> None:
    """Write a 0-based tour in the format of the path's extension."""
    text = _writer(path, problem)(problem, checked_tour(tour, problem.cities).tolist(), open)
    with atomic_write(path) as stream:
        stream.write(text.encode(errors="replace"))


def check_output(path: PathLike, problem: Problem) -> None:
    """Raise InputError before the search if `write_tour` would fail after it."""
    _writer(path, problem)
    check_writable(path)


def tour_ids(problem: Problem) -> list[str]:
    """A TSPLIB tour holds only whole numbers: the labels if they are such, else 1, 2, 3."""
    labels = problem.labels
    whole = all(re.fullmatch(r"[0-9]{1,18}", label) for label in labels)
    if whole and len(set(map(int, labels))) == problem.cities:
        return list(labels)
    return [str(number) for number in range(1, problem.cities + 1)]


def _writer(path: PathLike, problem: Problem) -> Writer:
    extension = Path(path).suffix.lower()
    if extension not in WRITERS:
        raise InputError(f"cannot write {path}: the output must end in {', '.join(WRITERS)}.")
    if extension == ".geojson" and not problem.geographic:
        raise InputError(
            f"cannot write {path}: GeoJSON needs latitudes and longitudes, and {problem.name} "
            "has none. Write .tour, .csv or .json instead."
        )
    return WRITERS[extension]


def _tsplib(problem: Problem, tour: list[int], open: bool) -> str:
    ids = tour_ids(problem)
    # Other readers take a keyword anywhere in a line for the start of a field.
    name = re.sub(r"EOF|TYPE|NAME|COMMENT|DIMENSION|_SECTION", _lowered, problem.name)
    lines = [
        f"NAME : {'_'.join(name.split())}.tour",
        f"COMMENT : {'Open path of length' if open else 'Length'} {problem.length(tour, open)}",
        "TYPE : TOUR",
        f"DIMENSION : {problem.cities}",
        "TOUR_SECTION",
        *(ids[city] for city in tour),
        "-1",
        "EOF",
    ]
    return "\n".join(lines) + "\n"


def _lowered(match: re.Match[str]) -> str:
    return match[0].lower()


def _csv(problem: Problem, tour: list[int], open: bool) -> str:
    onward = problem.distances(tour, [*tour[1:], tour[0]]).tolist()
    if open:
        onward[-1] = ""
    axes: list[str] = []
    places: list[list[float]] = [[]] * problem.cities
    if problem.coordinates is not None and problem.geographic:
        axes, places = ["latitude", "longitude"], problem.coordinates[:, ::-1].tolist()
    elif problem.coordinates is not None:
        points = problem.values if problem.metric != "explicit" else problem.coordinates
        axes, places = ["x", "y", "z"][: points.shape[1]], points.tolist()
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["stop", "label", "position", *axes, "distance_to_next"])
    for stop, (city, distance) in enumerate(zip(tour, onward, strict=True), 1):
        label = spreadsheet_text(problem.labels[city])
        writer.writerow([stop, label, city + 1, *places[city], distance])
    # Without the mark, Excel reads UTF-8 as the local code page.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def _summary(problem: Problem, tour: list[int], open: bool) -> dict[str, object]:
    length = problem.length(tour, open)
    return {
        "name": problem.name,
        "cities": problem.cities,
        "length": length if length < float("inf") else None,
        "open": open,
        "tour": tour,
        "labels": [problem.labels[city] for city in tour],
    }


def _json(problem: Problem, tour: list[int], open: bool) -> str:
    return json.dumps(_summary(problem, tour, open), ensure_ascii=False) + "\n"


def _geojson(problem: Problem, tour: list[int], open: bool) -> str:
    assert problem.coordinates is not None
    places = [[x - 360 * round(x / 360), y] for x, y in problem.coordinates[tour].tolist()]
    line = places if open and len(places) > 1 else [*places, places[0]]
    features = [_feature("LineString", line, _summary(problem, tour, open))]
    for stop, (city, place) in enumerate(zip(tour, places, strict=True), 1):
        properties = {"stop": stop, "name": problem.labels[city], "position": city + 1}
        features.append(_feature("Point", place, properties))
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, ensure_ascii=False) + "\n"


def _feature(kind: str, coordinates: object, properties: object) -> dict[str, object]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


WRITERS: dict[str, Writer] = {".tour": _tsplib, ".csv": _csv, ".json": _json, ".geojson": _geojson}
