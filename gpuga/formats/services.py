"""The matrices that routing services answer with: OSRM, Mapbox, ORS, Google and Valhalla."""

import logging
import math
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.meaning.squares import matrix_problem
from gpuga.formats.request import Request
from gpuga.formats.syntax.table import cell_text, label_text
from gpuga.problem.arrays import host_array
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")

# Each measure, the preferred one first, with the keys under which one trip gives it.
MEASURES = {"distances": ("distance",), "durations": ("duration", "time")}
ENDS = (
    ("origin_addresses", "destination_addresses"),
    ("sources", "destinations"),
    ("sources", "targets"),
)


def is_service_answer(mapping: dict[Any, Any]) -> bool:
    if _trips(mapping):
        return True
    has_ends = any(key in mapping for key in ("code", "sources", "destinations"))
    return has_ends and any(_is_grid(mapping.get(measure)) for measure in MEASURES)


def read_service_answer(mapping: dict[Any, Any], request: Request) -> Problem:
    grids = _grids(mapping)
    if not grids:
        raise InputError("the routing service found no distance or duration for any trip.")
    measure = next(iter(grids))
    if request.columns:
        measure = ",".join(request.columns).removesuffix("s") + "s"
        if measure not in grids:
            raise InputError(f"--columns must be {' or '.join(grids)} for this file.")
    elif len(grids) > 1:
        logger.warning("Taking the distances. Pass --columns durations for the quickest tour.")
    rows = grids[measure]
    origins, destinations = _ends(mapping)
    is_square = all(len(row) == len(rows) for row in rows)
    if not is_square or list(map(_place, origins)) != list(map(_place, destinations)):
        raise InputError(
            "the origins are not the destinations. Ask the routing service for the trips between "
            "all the places, with both lists in the same order."
        )
    names = [end.get("name") if isinstance(end, dict) else end for end in origins]
    labels = [label_text(cell_text(name)) for name in names]
    # OSRM names a place after the nearest street, which may be nameless or shared.
    is_labelled = len(set(labels) - {""}) == len(labels) == len(rows)
    # No value means that there is no route.
    filled = [[math.inf if value is None else value for value in row] for row in rows]
    return matrix_problem(
        host_array(filled, f"the {measure}"),
        labels if is_labelled else None,
        Request(request.name, request.metric),
        f"a routing service's {measure}",
    )


def _is_grid(rows: Any) -> bool:
    return isinstance(rows, list) and bool(rows) and all(isinstance(row, list) for row in rows)


def _trips(mapping: dict[Any, Any]) -> list[list[Any]]:
    """The rows, where each trip is an object."""
    rows = mapping.get("sources_to_targets")
    if isinstance(listed := mapping.get("rows"), list):
        rows = [row.get("elements") if isinstance(row, dict) else None for row in listed]
    return list(rows or ()) if _is_grid(rows) else []


def _grids(mapping: dict[Any, Any]) -> dict[str, list[list[Any]]]:
    if not (trips := _trips(mapping)):
        return {measure: mapping[measure] for measure in MEASURES if _is_grid(mapping.get(measure))}
    grids = {
        measure: [[_value(trip, keys) for trip in row] for row in trips]
        for measure, keys in MEASURES.items()
    }
    return {
        measure: rows
        for measure, rows in grids.items()
        if any(value is not None for row in rows for value in row)
    }


def _value(trip: Any, keys: tuple[str, ...]) -> Any:
    if not isinstance(trip, dict):
        raise InputError("each trip must be an object with a distance or a duration.")
    value = next((trip[key] for key in keys if key in trip), None)
    return value.get("value") if isinstance(value, dict) else value


def _ends(mapping: dict[Any, Any]) -> tuple[list[Any], list[Any]]:
    for origins, destinations in ENDS:
        if all(isinstance(mapping.get(key), list) for key in (origins, destinations)):
            return mapping[origins], mapping[destinations]
    return [], []


def _place(end: Any) -> Any:
    return end.get("location", end) if isinstance(end, dict) else end
