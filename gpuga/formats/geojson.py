"""Reading the points of a GeoJSON document (RFC 7946), for `documents`.

GeoJSON positions have the longitude first.
"""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.table import table_of
from gpuga.formats.tables.points import read_points
from gpuga.formats.tables.preamble import find_records
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")

KINDS = (
    *("FeatureCollection", "Feature", "GeometryCollection", "Point", "MultiPoint"),
    *("LineString", "MultiLineString", "Polygon", "MultiPolygon"),
)
# Older files name a coordinate system. WGS 84, NAD83, ETRS89 and GDA94 are in degrees.
IN_DEGREES = re.compile(r"CRS:?8[34]|\b(4326|4979|4269|4258|4283)\b")


def is_geojson(document: Any) -> bool:
    first = document[0] if isinstance(document, list) and document else document
    return (
        isinstance(first, dict)
        and first.get("type") in KINDS
        and not first.keys().isdisjoint(("features", "geometry", "geometries", "coordinates"))
    )


def read_geojson(document: Any, options: ReadOptions) -> Problem:
    options.refuse_columns("GeoJSON")
    options.refuse_distances("GeoJSON")
    points, others = [], []
    for number, (geometry, properties) in enumerate(_features(document), 1):
        kind, position = geometry.get("type"), geometry.get("coordinates")
        if kind in KINDS[5:]:
            others.append(kind)
            continue
        positions = position if kind == "MultiPoint" and isinstance(position, list) else [position]
        for position in positions:
            if not isinstance(position, list | tuple) or len(position) < 2:
                raise InputError(f"feature {number} has no point. Give it one, or remove it.")
            points.append((position[:2], properties))
    if not points:
        found = f"only a {others[0]}" if others else "nothing: it is empty"
        raise InputError(f"cities must be Point features, but this GeoJSON has {found}.")
    if others:
        logger.warning("Left out %d features that are not points (%s).", len(others), others[0])
    system = str(document.get("crs") or "CRS84") if isinstance(document, dict) else "CRS84"
    if options.metric is None and not IN_DEGREES.search(system):
        if all(isinstance(y, int | float) and abs(y) <= 90 for (_, y), _ in points):
            raise InputError(
                "the file names its own coordinate system. Pass --metric haversine if that is in "
                "degrees, or --metric euclidean if it is projected."
            )
        options = replace(options, metric="euclidean")
    keys = list(dict.fromkeys(key for _, properties in points[:100] for key in properties))[:100]
    rows = [[*position, *map(properties.get, keys)] for position, properties in points]
    records = find_records(table_of(rows, "point", ["longitude", "latitude", *keys]), ())
    return read_points(records, replace(options, columns=("1", "2")))


def _features(node: Any) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield each geometry with its feature's properties."""
    if isinstance(node, list):
        for member in node:
            yield from _features(member)
    elif not isinstance(node, dict):
        yield {}, {}
    elif "features" in node or "geometries" in node:
        yield from _features(node.get("features", node.get("geometries")))
    elif "geometry" in node:
        properties = node["properties"] if isinstance(node.get("properties"), dict) else {}
        own_id = {"id": node["id"]} if "id" in node else {}
        for geometry, _ in _features(node["geometry"]):
            yield geometry, own_id | properties
    else:
        yield node, {}
