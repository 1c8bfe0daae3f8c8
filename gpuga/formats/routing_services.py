"""Reading the matrix responses of routing services: OSRM, Mapbox, ORS, Google and Valhalla.

`documents` tries this reader on every JSON document.
"""

import logging
import math
import re
from dataclasses import replace
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.table import field_text, label_text
from gpuga.formats.tables.matrix_checks import matrix_problem
from gpuga.problem.arrays import host_array
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")

Matrix = list[list[Any]]

# For each measure, the keys that hold it in one matrix element. The first measure is the default.
MEASURES = {
    "distances": ("distance", "distanceMeters", "distance_meters"),
    "durations": ("duration", "time", "staticDuration", "static_duration"),
    "staticDurations": ("staticDuration", "static_duration"),
}
ENDS = (
    ("origin_addresses", "destination_addresses"),
    ("sources", "destinations"),
    ("sources", "targets"),
)
INDICES = (
    ("originIndex", "origin_index", "from_index"),
    ("destinationIndex", "destination_index", "to_index"),
)
ERROR_KEYS = ("status", "code", "error_code", "error", "error_message", "message")
ERROR_DETAIL_KEYS = ("status_code", "info", "hints", "details", "id")
SECONDS = re.compile(r"\d+(\.\d+)?s")
NOT_SQUARE = (
    "the origins are not the destinations. Ask the routing service for the trips between "
    "all the places, with both lists in the same order."
)


def read_service_response(document: Any, options: ReadOptions) -> Problem | None:
    """Read a routing service's response, or return None if the document is not one."""
    _raise_service_error(document)
    if (matrices := _matrices(document)) is None:
        return None
    if not matrices:
        raise InputError("the routing service found no distance or duration for any trip.")
    measure = next(iter(matrices))
    if options.columns:
        measure = ",".join(options.columns).removesuffix("s") + "s"
        measure = [measure, *(m for m, keys in MEASURES.items() if options.columns[0] in keys)][-1]
        if measure not in matrices:
            raise InputError(f"--columns must be {' or '.join(matrices)} for this file.")
    elif {"distances", "durations"} <= matrices.keys():
        logger.warning("Taking the distances. Pass --columns durations for the quickest tour.")
    rows = matrices[measure]
    pairs = ([document.get(key) for key in keys] for keys in ENDS if isinstance(document, dict))
    ends: Any = next((pair for pair in pairs if set(map(type, pair)) == {list}), ([], []))
    points = [[e.get("location", e) if isinstance(e, dict) else e for e in side] for side in ends]
    if points[0] != points[1] or any(len(row) != len(rows) for row in rows):
        raise InputError(NOT_SQUARE)
    names = [end.get("name") if isinstance(end, dict) else end for end in ends[0]]
    labels = [label_text(field_text(name)) for name in names]
    # OSRM names a location after the nearest street, which may be nameless or shared.
    is_labelled = len(set(labels) - {""}) == len(labels) == len(rows)
    # A null value means that there is no route.
    values = host_array([[math.inf if v is None else v for v in row] for row in rows], measure)
    if (is_noise := (values < 0) & (values > -1)).any():  # OSRM's, between stops at one location
        logger.warning("Taking the negative value %g, and any like it, as 0.", values[is_noise][0])
        values[is_noise] = 0
    options, source = replace(options, columns=()), f"a routing service's {measure}"
    return matrix_problem(values, labels if is_labelled else None, options, source)


def _raise_service_error(document: Any) -> None:
    """Raise InputError if the response is only an error, or is a stream that ends in one."""
    response = document[-1] if isinstance(document, list) and document else document
    if not isinstance(response, dict):
        return
    filled = {key for key, value in response.items() if not isinstance(value, list) or value}
    if filled <= {*ERROR_KEYS, *ERROR_DETAIL_KEYS} and (error_text := _error_text(response)):
        raise InputError(f"the routing service answered with an error: {error_text}")


def _error_text(response: dict[Any, Any]) -> str:
    parts = (response.get(key) for key in ERROR_KEYS)
    texts = (_error_text(part) if isinstance(part, dict) else field_text(part) for part in parts)
    return label_text(": ".join(t for t in texts if t.lower() not in ("", "ok", "0"))[:300])


def _is_matrix(rows: Any) -> bool:
    return isinstance(rows, list) and bool(rows) and all(isinstance(row, list) for row in rows)


def _matrices(document: Any) -> dict[str, Matrix] | None:
    """Return the matrix of each measure that is present, or None for an unrecognised document."""
    trips = document
    if isinstance(document, dict):
        trips = document.get("sources_to_targets")
        if isinstance(listed := document.get("rows"), list):
            trips = [row.get("elements") if isinstance(row, dict) else None for row in listed]
        has_ends = any(key in document for key in ("code", "sources", "destinations"))
        source = trips if isinstance(trips, dict) else document if has_ends else {}
        if matrices := {each: source[each] for each in MEASURES if _is_matrix(source.get(each))}:
            return matrices
    if isinstance(trips, list) and any(map(_is_indexed, trips[:3])):
        trips = _in_rows(trips)
    if not _is_matrix(trips) or (trips is document and not any(map(_is_trip, trips[0]))):
        return None
    return {
        measure: [[_value(trip, keys) for trip in row] for row in trips]
        for measure, keys in MEASURES.items()
        if any(_has_value(trip, keys) for row in trips for trip in row)
    }


def _is_trip(trip: Any) -> bool:
    return isinstance(trip, dict) and any(_has_value(trip, keys) for keys in MEASURES.values())


def _is_indexed(trip: Any) -> bool:
    """Whether a matrix element carries its own row and column indices.

    Valhalla's from_index and to_index are not enough alone, since a plain edge list may use them.
    """
    return isinstance(trip, dict) and (
        ("condition" in trip and _is_trip(trip) and ("status" in trip or "distanceMeters" in trip))
        or any(key in trip for keys in INDICES for key in keys[:2])
        or {"from_index", "to_index", "time", "distance"} <= trip.keys()
    )


def _in_rows(trips: list[Any]) -> Matrix:
    """Arrange indexed elements as rows. Google's Routes API omits an index that is 0."""
    by_pair = {}
    for number, trip in enumerate(trips, 1):
        if not isinstance(trip, dict):
            raise InputError(f"trip {number} is not an object like the others.")
        ends = [field_text(next((trip[key] for key in keys if key in trip), 0)) for keys in INDICES]
        pair = tuple(int(end) if end.isdecimal() and len(end) < 7 else -1 for end in ends)
        if isinstance(status := trip.get("status"), dict) and status.get("code"):
            raise InputError(
                f"the routing service answered with an error for the trip from index {pair[0]} "
                f"to {pair[1]}: {_error_text(status)}"
            )
        if -1 in pair or pair in by_pair:
            raise InputError(f"trip {number} has a wrong index, or repeats an earlier trip.")
        by_pair[pair] = trip
    cities = 1 + max(map(max, by_pair))
    if sum(one != other for one, other in by_pair) != cities * (cities - 1):
        raise InputError(NOT_SQUARE)
    return [[by_pair.get((row, column), {}) for column in range(cities)] for row in range(cities)]


def _has_value(trip: Any, keys: tuple[str, ...]) -> bool:
    if not isinstance(trip, dict):
        raise InputError("each trip must be an object with a distance or a duration.")
    return any(trip.get(key) is not None for key in keys)


def _value(trip: Any, keys: tuple[str, ...]) -> Any:
    if trip.get("condition") in ("ROUTE_NOT_FOUND", 2):
        return None
    if not _has_value(trip, keys):  # the Routes API also omits a distance that is 0
        exists = trip.get("condition") in ("ROUTE_EXISTS", 1) or trip.get("duration") == "0s"
        return 0 if exists else None
    value = next(trip[key] for key in keys if trip.get(key) is not None)
    if isinstance(value, dict):
        return value.get("value", value.get("seconds"))
    return float(value[:-1]) if isinstance(value, str) and SECONDS.fullmatch(value) else value
