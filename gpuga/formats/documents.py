"""Reading a problem from nested lists and dicts.

The reader passes parsed JSON, pasted literals and Python containers here. This module recognises
their structure (records, columns, rows, adjacency mappings, or a wrapper round one of those) and
hands the data to the table or graph readers.
"""

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gpuga.cuda.foreign_arrays import to_host
from gpuga.errors import InputError
from gpuga.formats.collection import Collection, ManyProblemsError
from gpuga.formats.geojson import IN_DEGREES, is_geojson, read_geojson
from gpuga.formats.graphs import is_node_link, read_links, read_node_link
from gpuga.formats.options import ReadOptions
from gpuga.formats.routing_services import read_service_response
from gpuga.formats.syntax.number_formats import are_consecutive
from gpuga.formats.syntax.table import Row, field_text, label_text, own_index, table_of
from gpuga.formats.tables.detection import read_table
from gpuga.formats.tables.headers import roles_of, tokens, warn_about_constraints
from gpuga.formats.tables.numeric_arrays import read_array
from gpuga.formats.tables.records import names_data_columns
from gpuga.problem import limits
from gpuga.problem.arrays import host_array
from gpuga.problem.metrics import DIRECTED, EXPLICIT
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")

DISTANCE_KEYS = {"matrix", "dist", "distances", "distance", "durations", "costs", "edges", "links"}
END_KEYS = {"ends", "endpoints", "nodes", "towns", "cities", "vertices", "pair", "edge", "between"}
LABEL_KEYS = ("labels", "names", "cities", "ids", "nodes", "locations", "addresses")


def read_document(document: Any, options: ReadOptions) -> Problem:
    """Read parsed JSON, or equivalent Python lists and dicts."""
    try:
        if is_geojson(document):
            return read_geojson(document, options)
        if (problem := read_service_response(document, options)) is not None:
            return problem
        if isinstance(document, dict):
            return _read_mapping(document, options)
        return _read_list(document, options)
    except RecursionError:
        raise InputError("this is nested too deeply to be a list of cities.") from None


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple)


def _as_plain(value: Any) -> Any:
    """Convert arrays, series and ranges to lists, and mappings to dicts."""
    if isinstance(value, Mapping):
        return value if isinstance(value, dict) else dict(value)
    value = to_host(value)
    if hasattr(value, "tolist") or hasattr(value, "to_list"):
        return value.tolist() if hasattr(value, "tolist") else value.to_list()
    return list(value) if isinstance(value, range) else value


def _is_table(value: Any) -> bool:
    items = list(value.values()) if isinstance(value, dict) else value if _is_list(value) else []
    return bool(items) and all(isinstance(item, list | tuple | dict) for item in items[:2])


def _read_list(items: Any, options: ReadOptions) -> Problem:
    if not items:
        raise InputError("the list of cities is empty.")
    if isinstance(items[0], dict):
        return _read_records(items, None, options)
    if not all(_is_list(item) or hasattr(item, "tolist") for item in items):
        if options.wants_distances:  # without that option, a flat list could be x, y, x, y
            return read_array(host_array(items, "the distances"), options)
        raise InputError(
            "expected a list with one record, point or row of distances a city. "
            "For SciPy's condensed distances, pass --metric explicit."
        )
    if _is_table(first := _as_plain(items[0])) and all(map(_is_list, first)):
        problems = [host_array(item, f"problem {number}") for number, item in enumerate(items, 1)]
        if all(problem.ndim == 2 for problem in problems):
            raise ManyProblemsError(Collection(options.name, problems, columns=options.columns))
    array = None
    with suppress(InputError):
        array = host_array(items, "the rows", booleans=options.allows_vectors)
    # Rows with labels, a header, uneven lengths or an empty half are read like a spreadsheet.
    if array is None or (array.dtype == object and _needs_layout(array)):
        rows = [item if _is_list(item) else [item] for item in items]
        return read_table(table_of([row or ["-"] for row in rows], "entry"), options)
    return read_array(array, options)


def _needs_layout(array: Any) -> bool:
    """Whether None marks gaps in a table that is not square, or the empty half of a square."""
    if array.shape != (len(array),) * 2:
        return None in array
    above = np.triu_indices(len(array), 1)
    return any(set(half[above]) == {None} for half in (array, array.T))


def _read_records(items: list[Any], keys: list[Any] | None, options: ReadOptions) -> Problem:
    flat = []
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise InputError(f"record {number} is not an object like the others.")
        flat.append(_flattened(item))
    for key in END_KEYS.intersection(flat[0]):  # such as {"towns": [0, 1], "distance": 499}
        if all(_is_list(record.get(key)) and len(record[key]) == 2 for record in flat):
            flat = [{"from": r[key][0], "to": r[key][1], **r, key: None} for r in flat]
    names = list(dict.fromkeys(name for record in flat for name in record))
    if len(names) * len(flat) > limits.INPUT_BYTES // 8:
        raise InputError("the records have too many different keys. Save them as CSV.")
    rows = [[record.get(name) for name in names] for record in flat]
    return read_table(table_of(rows, "record", names, keys), options)


def _flattened(record: dict[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Flatten nested objects into one record with dotted keys."""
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


def _read_mapping(mapping: dict[Any, Any], options: ReadOptions) -> Problem:
    mapping = {key: _as_plain(value) for key, value in mapping.items()}
    keys, values = list(mapping), list(mapping.values())
    if not keys:
        raise InputError("the list of cities is empty.")
    if is_node_link(mapping) and options.columns[:1] != ("nodes",):
        return read_node_link(mapping, options)
    if all(isinstance(value, dict) for value in values) and _share_keys(keys, values):
        return _read_adjacency(mapping, options)
    is_pairs = all(isinstance(key, tuple) and len(key) == 2 for key in keys)
    if is_pairs and not _is_list(values[0]):  # {(from, to): distance}
        links = [(number, *key, mapping[key]) for number, key in enumerate(keys, 1)]
        return read_links((), links, options, "entry")
    if "schema" in mapping and _is_list(mapping.get("data")):  # pandas: orient="table"
        return _read_list(mapping["data"], options)
    if all(_is_list(mapping.get(key)) for key in ("columns", "data")):  # pandas: orient="split"
        return _read_split(mapping, options)
    if tables := [key for key in keys if _is_table(mapping[key])]:
        return _read_wrapped(mapping, tables, options)
    columns = {key: mapping[key] for key in keys if isinstance(mapping[key], list | tuple | dict)}
    # Cities called A, B and C are not the columns of an edge list.
    names = [field_text(key) for key in columns if str(key).lower() not in ("a", "i")]
    if names_data_columns(Row(0, names), options.columns):
        ignored = warn_about_constraints(keys)
        return _read_columns({key: columns[key] for key in columns if key not in ignored}, options)
    if all(isinstance(value, dict) for value in values):
        return _read_records(values, keys, options)
    if all(map(_is_list, values)):
        return read_table(table_of(values, "entry", index=keys), options)
    raise InputError(f"no list of cities or distances is among the keys {_listed(keys)}.")


def _share_keys(keys: list[Any], values: list[dict[Any, Any]]) -> bool:
    """Whether most inner keys are also outer keys, as in an adjacency mapping."""
    inner = {key for value in values for key in value}
    return 2 * len(inner & set(keys)) >= max(1, len(inner))


def _read_adjacency(mapping: dict[Any, dict[Any, Any]], options: ReadOptions) -> Problem:
    """Read {origin: {destination: distance}} as an edge list."""
    trips = ((one, other, value) for one in mapping for other, value in mapping[one].items())
    links = [(number, *trip) for number, trip in enumerate(trips, 1)]
    problem = read_links(mapping, links, options, "entry")
    if not problem.symmetric and all(len(onward) == len(mapping) for onward in mapping.values()):
        logger.warning(
            "Taking the outer keys as origins. pandas puts columns there, which reverses every "
            "trip: save a data frame with orient='index'."
        )
    return problem


def _read_columns(columns: dict[Any, Any], options: ReadOptions) -> Problem:
    """Read columns that are lists, or mappings from row labels as pandas writes them."""
    fields = [one if isinstance(one, dict) else dict(enumerate(one)) for one in columns.values()]
    index = list(dict.fromkeys(key for column in fields for key in column))
    rows = [[column.get(key) for column in fields] for key in index]
    return read_table(table_of(rows, "entry", columns, own_index(index)), options)


def _read_split(mapping: dict[Any, Any], options: ReadOptions) -> Problem:
    rows, names, index = mapping["data"], mapping["columns"], mapping.get("index", ())
    if not all(map(_is_list, rows)):
        raise InputError("'data' must be a list of rows.")
    index = own_index(index) if _is_list(index) and len(index) == len(rows) else None
    return read_table(table_of(rows, "row", names, index), options)


def _read_wrapped(mapping: dict[Any, Any], tables: list[Any], options: ReadOptions) -> Problem:
    """Read the table that is under one key of a mapping, beside metadata such as labels."""
    if options.columns and options.columns[0] in tables:
        tables, options = [options.columns[0]], replace(options, columns=options.columns[1:])
    ignored = warn_about_constraints(key for key in mapping if [key] != tables)
    tables = [key for key in tables if key not in ignored] or tables
    # Beside its features, an ArcGIS layer describes its fields and its coordinate system.
    if "features" in tables and "spatialReference" in mapping:
        tables = ["features"]
        if options.metric is None and IN_DEGREES.search(str(mapping["spatialReference"])[:30]):
            options = replace(options, metric="haversine")
    if len(tables) > 1:
        raise InputError(
            f"there are several tables, under {_listed(tables)}. "
            f"Choose one, as in --columns {tables[0]}."
        )
    if DISTANCE_KEYS & set(tokens(str(tables[0]))) and options.metric is None:
        options = replace(options, metric=DIRECTED if mapping.get("directed") is True else EXPLICIT)
    problem = read_document(mapping[tables[0]], options)
    named = [key for key in mapping if "name" in roles_of(str(key))]
    is_unlabelled = are_consecutive(problem.labels) and problem.labels[0] == "1"
    for nodes in (mapping.get(key, ()) for key in (*LABEL_KEYS, *named) if is_unlabelled):
        if _is_list(nodes) and len(nodes) == problem.cities and not _is_table(nodes):
            labels = tuple(label_text(field_text(node)) for node in nodes)
            return replace(problem, labels=labels, nodes=labels)
    return problem


def _listed(keys: list[Any]) -> str:
    return ", ".join(repr(key)[:40] for key in keys[:8])
