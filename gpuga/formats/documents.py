"""JSON in the shapes that programs save it: records, columns, rows, and mappings of them."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.geojson import IN_DEGREES, is_geojson, read_geojson
from gpuga.formats.graphs import is_node_link, read_links, read_node_link
from gpuga.formats.meaning.grids import read_array
from gpuga.formats.meaning.headers import roles_of, tokens
from gpuga.formats.meaning.interpretation import read_table
from gpuga.formats.meaning.records import names_a_pair
from gpuga.formats.request import Request
from gpuga.formats.services import read_service_answer
from gpuga.formats.syntax.numerals import are_counting
from gpuga.formats.syntax.table import Row, cell_text, label_text, table_of
from gpuga.problem import limits
from gpuga.problem.arrays import host_array
from gpuga.problem.metrics import DIRECTED, EXPLICIT
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")

DISTANCE_KEYS = {"matrix", "dist", "distances", "distance", "durations", "costs", "edges", "links"}
LABEL_KEYS = ("labels", "names", "cities", "ids", "nodes", "locations", "addresses")


def read_document(document: Any, request: Request) -> Problem:
    """Parsed JSON, or the same made of Python's own lists and dictionaries."""
    try:
        if is_geojson(document):
            return read_geojson(document, request)
        if (answer := read_service_answer(document, request)) is not None:
            return answer
        if isinstance(document, dict):
            return _read_mapping(document, request)
        return _read_list(document, request)
    except RecursionError:
        raise InputError("this is nested too deeply to be a list of cities.") from None


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple)


def _as_plain(value: Any) -> Any:
    """An array, a column of a data frame or a range as a list, and any mapping as a dict."""
    if isinstance(value, Mapping):
        return value if isinstance(value, dict) else dict(value)
    if hasattr(value, "__cuda_array_interface__"):
        value = host_array(value, "an array")
    if hasattr(value, "tolist") or hasattr(value, "to_list"):
        return value.tolist() if hasattr(value, "tolist") else value.to_list()
    return list(value) if isinstance(value, range) else value


def _is_table(value: Any) -> bool:
    items = list(value.values()) if isinstance(value, dict) else value if _is_list(value) else []
    return bool(items) and all(isinstance(item, list | tuple | dict) for item in items[:2])


def _read_list(items: Any, request: Request) -> Problem:
    if not items:
        raise InputError("the list of cities is empty.")
    if isinstance(items[0], dict):
        return _read_records(items, None, request)
    if not all(_is_list(item) or hasattr(item, "tolist") for item in items):
        if request.wants_distances:  # unasked, a flat list might as well be x, y, x, y
            return read_array(host_array(items, "the distances"), request)
        raise InputError(
            "expected a list with one record, point or row of distances a city. "
            "For SciPy's condensed distances, pass --metric explicit."
        )
    try:
        array = host_array(items, "the rows")
    except InputError:
        array = None
    # Labels, a header, a triangle or a gap: the same as in a spreadsheet.
    if array is None or (array.dtype == object and None in array):
        rows = [item if _is_list(item) else [item] for item in items]
        return read_table(table_of([row or ["-"] for row in rows], "entry"), request)
    return read_array(array, request)


def _read_records(items: list[Any], keys: list[Any] | None, request: Request) -> Problem:
    flat = []
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise InputError(f"record {number} is not an object like the others.")
        flat.append(_flattened(item))
    names = list(dict.fromkeys(name for record in flat for name in record))
    if len(names) * len(flat) > limits.INPUT_BYTES // 8:
        raise InputError("the records have too many different keys. Save them as CSV.")
    rows = [[record.get(name) for name in names] for record in flat]
    if keys is not None:
        names, rows = ["", *names], [[key, *row] for key, row in zip(keys, rows, strict=True)]
    return read_table(table_of(rows, "record", names), request)


def _flattened(record: dict[Any, Any], prefix: str = "") -> dict[str, Any]:
    if not prefix and not any(isinstance(value, dict) for value in record.values()):
        return record
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            if value.get("type") == "Point" and _is_list(value.get("coordinates")):
                value = dict(zip(("longitude", "latitude"), value["coordinates"], strict=False))
            flat.update(_flattened(value, f"{prefix}{key}."))
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def _read_mapping(mapping: dict[Any, Any], request: Request) -> Problem:
    mapping = {key: _as_plain(value) for key, value in mapping.items()}
    keys, values = list(mapping), list(mapping.values())
    if not keys:
        raise InputError("the list of cities is empty.")
    if is_node_link(mapping) and request.columns[:1] != ("nodes",):
        return read_node_link(mapping, request)
    if all(isinstance(key, tuple) and len(key) == 2 for key in keys):  # {(from, to): distance}
        edges = [[*key, value] for key, value in mapping.items()]
        return read_table(table_of(edges, "entry", ["from", "to", "distance"]), request)
    if "schema" in mapping and _is_list(mapping.get("data")):  # pandas: orient="table"
        return _read_list(mapping["data"], request)
    if all(_is_list(mapping.get(key)) for key in ("columns", "data")):  # pandas: orient="split"
        return _read_split(mapping, request)
    if all(isinstance(value, dict) for value in values) and _share_keys(keys, values):
        return _read_adjacency(mapping, request)
    tables = [key for key in keys if _is_table(mapping[key])]
    if tables:
        return _read_wrapped(mapping, tables, request)
    columns = {
        key: value for key, value in mapping.items() if isinstance(value, list | tuple | dict)
    }
    # Cities called A, B and C are not the columns of an edge list.
    names = [cell_text(key) for key in columns if str(key).lower() not in ("a", "i")]
    if names_a_pair(Row(0, names), request.columns):
        return _read_columns(columns, request)
    if all(isinstance(value, dict) for value in values):
        return _read_records(values, keys, request)
    if all(map(_is_list, values)):
        rows = [[key, *value] for key, value in mapping.items()]
        return read_table(table_of(rows, "entry"), request)
    raise InputError(f"no list of cities or distances is among the keys {_listed(keys)}.")


def _share_keys(keys: list[Any], values: list[dict[Any, Any]]) -> bool:
    inner = {key for value in values for key in value}
    return 2 * len(inner & set(keys)) >= max(1, len(inner))


def _read_adjacency(mapping: dict[Any, dict[Any, Any]], request: Request) -> Problem:
    """{from: {to: distance}}, which is an edge list."""
    trips = ((one, other, value) for one in mapping for other, value in mapping[one].items())
    links = [(number, *trip) for number, trip in enumerate(trips, 1)]
    problem = read_links(mapping, links, request, "entry")
    if not problem.symmetric and all(len(onward) == len(mapping) for onward in mapping.values()):
        logger.warning(
            "Taking the outer keys as origins. pandas puts columns there, which reverses every "
            "trip: save a data frame with orient='index'."
        )
    return problem


def _read_columns(columns: dict[Any, Any], request: Request) -> Problem:
    if all(map(_is_list, columns.values())):
        return read_table(table_of(list(zip_longest(*columns.values())), "entry", columns), request)
    cells = [
        value if isinstance(value, dict) else dict(enumerate(value)) for value in columns.values()
    ]
    index = list(dict.fromkeys(key for column in cells for key in column))
    rows = [[column.get(key) for column in cells] for key in index]
    if list(map(str, index)) == list(map(str, range(len(index)))):
        return read_table(table_of(rows, "entry", columns), request)
    labelled = [[key, *row] for key, row in zip(index, rows, strict=True)]
    return read_table(table_of(labelled, "entry", ["", *columns]), request)


def _read_split(mapping: dict[Any, Any], request: Request) -> Problem:
    rows, names, index = mapping["data"], mapping["columns"], mapping.get("index", ())
    if not all(map(_is_list, rows)):
        raise InputError("'data' must be a list of rows.")
    if _is_list(index) and len(index) == len(rows) and list(index) != list(range(len(rows))):
        names, rows = ["", *names], [[key, *row] for key, row in zip(index, rows, strict=True)]
    return read_table(table_of(rows, "row", names), request)


def _read_wrapped(mapping: dict[Any, Any], tables: list[Any], request: Request) -> Problem:
    """The data under one key, beside a name and other notes."""
    if request.columns and request.columns[0] in tables:
        tables, request = [request.columns[0]], replace(request, columns=request.columns[1:])
    # Beside its features, an ArcGIS layer describes its fields and its coordinate system.
    if "features" in tables and "spatialReference" in mapping:
        tables = ["features"]
        if request.metric is None and IN_DEGREES.search(str(mapping["spatialReference"])[:30]):
            request = replace(request, metric="haversine")
    if len(tables) > 1:
        raise InputError(
            f"there are several tables, under {_listed(tables)}. "
            f"Choose one, as in --columns {tables[0]}."
        )
    words = tokens(str(tables[0]))
    is_distances = DISTANCE_KEYS & set(words)
    if is_distances and request.metric is None:
        request = replace(request, metric=DIRECTED if mapping.get("directed") is True else EXPLICIT)
    problem = read_document(mapping[tables[0]], request)
    named = [key for key in mapping if "name" in roles_of(str(key))]
    for labels in (mapping.get(key, ()) for key in (*LABEL_KEYS, *named) if key != tables[0]):
        is_unlabelled = are_counting(list(problem.labels)) and problem.labels[0] == "1"
        if (
            is_unlabelled
            and _is_list(labels)
            and len(labels) == problem.cities
            and not _is_table(labels)
        ):
            return replace(problem, labels=tuple(label_text(cell_text(x)) for x in labels))
    return problem


def _listed(keys: list[Any]) -> str:
    return ", ".join(repr(key)[:40] for key in keys[:8])
