"""The matrices that routing services answer with: OSRM, Mapbox, ORS, Google and Valhalla."""

import logging
import math
import re
from dataclasses import replace
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.meaning.squares import matrix_problem
from gpuga.formats.request import Request
from gpuga.formats.syntax.table import cell_text, label_text
from gpuga.problem.arrays import host_array
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")

Grid = list[list[Any]]

# Each measure, the preferred one first, with the keys under which one trip gives it.
MEASURES = {
    "distances": ("distance", "distanceMeters", "distance_meters"),
    "durations": ("duration", "time", "staticDuration", "static_duration"),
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
COMPLAINTS = ("status", "code", "error_code", "error", "error_message", "message")
BESIDE_COMPLAINTS = ("status_code", "info", "hints", "details", "id")
SECONDS = re.compile(r"\d+(\.\d+)?s")
NOT_SQUARE = (
    "the origins are not the destinations. Ask the routing service for the trips between "
    "all the places, with both lists in the same order."
)


def read_service_answer(document: Any, request: Request) -> Problem | None:
    """None if the document is no such answer."""
    _report_refusal(document)
    if (grids := _grids(document)) is None:
        return None
    if not grids:
        raise InputError("the routing service found no distance or duration for any trip.")
    measure = next(iter(grids))
    if request.columns:
        measure = ",".join(request.columns).removesuffix("s") + "s"
        measure = next((m for m, keys in MEASURES.items() if request.columns[0] in keys), measure)
        if measure not in grids:
            raise InputError(f"--columns must be {' or '.join(grids)} for this file.")
    elif len(grids) > 1:
        logger.warning("Taking the distances. Pass --columns durations for the quickest tour.")
    rows = grids[measure]
    origins, destinations = _ends(document)
    is_square = all(len(row) == len(rows) for row in rows)
    if not is_square or list(map(_place, origins)) != list(map(_place, destinations)):
        raise InputError(NOT_SQUARE)
    names = [end.get("name") if isinstance(end, dict) else end for end in origins]
    labels = [label_text(cell_text(name)) for name in names]
    # OSRM names a place after the nearest street, which may be nameless or shared.
    is_labelled = len(set(labels) - {""}) == len(labels) == len(rows)
    # No value means that there is no route.
    filled = [[math.inf if value is None else value for value in row] for row in rows]
    return matrix_problem(
        host_array(filled, f"the {measure}"),
        labels if is_labelled else None,
        replace(request, columns=()),
        f"a routing service's {measure}",
    )


def _report_refusal(document: Any) -> None:
    """An answer that has nothing but a complaint. A streamed one may end in it."""
    answer = document[-1] if isinstance(document, list) and document else document
    if not isinstance(answer, dict):
        return
    filled = {key for key, value in answer.items() if not isinstance(value, list) or value}
    if filled <= {*COMPLAINTS, *BESIDE_COMPLAINTS} and (complaint := _complaint(answer)):
        raise InputError(f"the routing service answered with an error: {complaint}")


def _complaint(answer: dict[Any, Any]) -> str:
    parts = (answer.get(key) for key in COMPLAINTS)
    texts = (_complaint(part) if isinstance(part, dict) else cell_text(part) for part in parts)
    return label_text(
        ": ".join(text for text in texts if text.lower() not in ("", "ok", "0"))[:300]
    )


def _is_grid(rows: Any) -> bool:
    return isinstance(rows, list) and bool(rows) and all(isinstance(row, list) for row in rows)


def _grids(document: Any) -> dict[str, Grid] | None:
    """Each measure's rows."""
    trips = document
    if isinstance(document, dict):
        trips = document.get("sources_to_targets")
        if isinstance(listed := document.get("rows"), list):
            trips = [row.get("elements") if isinstance(row, dict) else None for row in listed]
        has_ends = any(key in document for key in ("code", "sources", "destinations"))
        source = trips if isinstance(trips, dict) else document if has_ends else {}
        if grids := {each: source[each] for each in MEASURES if _is_grid(source.get(each))}:
            return grids
    if isinstance(trips, list) and any(map(_is_indexed, trips[:3])):
        trips = _in_rows(trips)
    if not _is_grid(trips) or (trips is document and not any(map(_is_trip, trips[0]))):
        return None
    return {
        measure: [[_value(trip, keys) for trip in row] for row in trips]
        for measure, keys in MEASURES.items()
        if any(_has_value(trip, keys) for row in trips for trip in row)
    }


def _is_trip(trip: Any) -> bool:
    return isinstance(trip, dict) and any(_has_value(trip, keys) for keys in MEASURES.values())


def _is_indexed(trip: Any) -> bool:
    """Valhalla's names alone may as well head a plain list of edges."""
    return isinstance(trip, dict) and (
        ("condition" in trip and _is_trip(trip) and ("status" in trip or "distanceMeters" in trip))
        or any(key in trip for keys in INDICES for key in keys[:2])
        or {"from_index", "to_index", "time", "distance"} <= trip.keys()
    )


def _in_rows(trips: list[Any]) -> Grid:
    """Google's Routes API answers in any order, and leaves out an index that is 0."""
    placed = {}
    for number, trip in enumerate(trips, 1):
        if not isinstance(trip, dict):
            raise InputError(f"trip {number} is not an object like the others.")
        ends = [cell_text(next((trip[key] for key in keys if key in trip), 0)) for keys in INDICES]
        pair = tuple(int(end) if end.isdecimal() and len(end) < 7 else -1 for end in ends)
        if isinstance(status := trip.get("status"), dict) and status.get("code"):
            raise InputError(
                f"the routing service answered with an error for the trip from index {pair[0]} "
                f"to {pair[1]}: {_complaint(status)}"
            )
        if -1 in pair or pair in placed:
            raise InputError(
                f"trip {number} has an index that is wrong, or repeats an earlier trip."
            )
        placed[pair] = trip
    cities = 1 + max(map(max, placed))
    if sum(one != other for one, other in placed) != cities * (cities - 1):
        raise InputError(NOT_SQUARE)
    return [[placed.get((row, column), {}) for column in range(cities)] for row in range(cities)]


def _has_value(trip: Any, keys: tuple[str, ...]) -> bool:
    if not isinstance(trip, dict):
        raise InputError("each trip must be an object with a distance or a duration.")
    return any(trip.get(key) is not None for key in keys)


def _value(trip: Any, keys: tuple[str, ...]) -> Any:
    if trip.get("condition") in ("ROUTE_NOT_FOUND", 2):
        return None
    if not _has_value(trip, keys):  # the Routes API leaves out a distance that is 0, too
        return (
            0
            if trip.get("condition") in ("ROUTE_EXISTS", 1) or trip.get("duration") == "0s"
            else None
        )
    value = next(trip[key] for key in keys if trip.get(key) is not None)
    if isinstance(value, dict):
        return value.get("value", value.get("seconds"))
    return float(value[:-1]) if isinstance(value, str) and SECONDS.fullmatch(value) else value


def _ends(document: Any) -> tuple[list[Any], list[Any]]:
    for origins, destinations in ENDS if isinstance(document, dict) else ():
        if all(isinstance(document.get(key), list) for key in (origins, destinations)):
            return document[origins], document[destinations]
    return [], []


def _place(end: Any) -> Any:
    return end.get("location", end) if isinstance(end, dict) else end
