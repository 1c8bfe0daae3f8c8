"""Reading GPX, KML, KMZ and TSPLIB's XML, for the problem reader and the tour reader.

XML entities are never expanded, and nothing is fetched from the network.
"""

import io
import logging
import re
import zipfile
from collections import Counter
from collections.abc import Container, Iterator
from typing import Any, NamedTuple

from gpuga.errors import InputError
from gpuga.formats.graphs import read_links
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.table import table_of
from gpuga.formats.tables.detection import read_records
from gpuga.problem import limits
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")

OPENING = re.compile(rb"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:gpx|kml|travellingSalesman))")
# Element types in order of preference. Only the first type present is read, because a route or a
# track often repeats the waypoints.
KINDS = {
    "wpt": "waypoints",
    "Placemark": "placemarks",
    "rtept": "route points",
    "trkpt": "track points",
}
ADDRESSES = "placemarks with an address but no point"


class Waypoint(NamedTuple):
    name: str
    latitude: str
    longitude: str
    position: str  # the city's 1-based position in the problem; only in files that gpuga wrote


def is_xml(data: bytes) -> bool:
    return OPENING.match(data) is not None


def unpacked_kmz(data: bytes) -> bytes | None:
    """Return the KML file inside a zip archive, or None if there is none."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entry = next((e for e in archive.infolist() if e.filename.endswith(".kml")), None)
            if entry is None or entry.file_size <= limits.INPUT_BYTES:
                return None if entry is None else archive.read(entry)
    except Exception as error:  # zipfile and its codecs raise many exception types
        raise InputError(f"this archive is damaged ({type(error).__name__}: {error}).") from None
    raise limits.too_many_bytes("unpacks to", limits.INPUT_BYTES)


def read_xml(text: bytes, options: ReadOptions) -> Problem:
    options.refuse_columns("XML")
    if b"<travellingSalesmanProblemInstance" in text[:4096]:
        # A vertex lists its edges as <edge cost="499">1</edge>, with the cities numbered from 0.
        links = [
            (city, str(city), str(_edge_end(edge.text)), edge.get("cost"))
            for city, (_, vertex) in enumerate(_elements(text, ["vertex"]), 1)
            for edge in vertex
        ]
        return read_links((), links, options, "vertex")
    options.refuse_distances("GPX or KML")
    rows = [point[:3] for point in parse_waypoints(text)]
    return read_records(table_of(rows, "point", ["label", "latitude", "longitude"]), options)


def _edge_end(text: str | None) -> int:
    if not (text or "").strip().isdecimal():
        raise InputError(f"an edge must hold the number of a vertex, not {text!r}.")
    return int(text or 0) + 1


def parse_waypoints(text: bytes) -> list[Waypoint]:
    """Return the points of a GPX or KML file, from text in UTF-8."""
    found: dict[str, list[Waypoint]] = {kind: [] for kind in KINDS}
    others: Counter[str] = Counter()
    for kind, element in _elements(text, KINDS):
        points = list(_placemark(element)) if kind == "Placemark" else [_gpx_point(element)]
        found[kind] += points
        has_address = not points and element.find("{*}address") is not None
        others[ADDRESSES if has_address else "placemarks that are not points"] += not points
        if len(found[kind]) > limits.MOST_CITIES:
            raise limits.too_many_cities()
    kinds = [kind for kind, points in found.items() if points]
    if others[ADDRESSES] > len(found["Placemark"]):
        raise InputError(
            f"it has {others[ADDRESSES]:,} {ADDRESSES}, and gpuga does not look addresses up. "
            "Geocode them, and export their coordinates."
        )
    if not kinds:
        raise InputError("this XML has no GPX points and no KML placemarks that are points.")
    if not found[kinds[0]][0].position:
        others.update({KINDS[kind]: len(found[kind]) for kind in kinds[1:]})
    for what, count in (+others).items():
        logger.warning("Reading the %s, and leaving out %d %s.", KINDS[kinds[0]], count, what)
    return found[kinds[0]]


def _elements(text: bytes, tags: Container[str]) -> Iterator[tuple[str, Any]]:
    from xml.etree.ElementTree import TreeBuilder

    from defusedxml import DefusedXmlException, ElementTree

    parser = ElementTree.DefusedXMLParser(target=TreeBuilder(), encoding="utf-8")
    try:
        for _, element in ElementTree.iterparse(io.BytesIO(text.lstrip()), parser=parser):
            if (kind := element.tag.rpartition("}")[2]) in tags:
                yield kind, element
                element.clear()
    except DefusedXmlException:
        raise InputError("this XML declares entities, which are never expanded.") from None
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"this is not valid XML: {error}.") from None


def _gpx_point(element: Any) -> Waypoint:
    texts = {part.tag.rpartition("}")[2]: part.text for part in reversed(list(element.iter()))}
    name, position = texts.get("name") or "", texts.get("position") or ""
    return Waypoint(name, element.get("lat", ""), element.get("lon", "?"), position)


def _placemark(element: Any) -> Iterator[Waypoint]:
    for point in element.iterfind(".//{*}Point"):
        longitude, latitude = f"{point.findtext('{*}coordinates', '')},".split(",")[:2]
        yield Waypoint(element.findtext("{*}name", ""), latitude, longitude.strip() or "?", "")
