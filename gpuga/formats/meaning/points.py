"""A table of coordinates as a Problem."""

import logging
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.meaning.columns import label_columns, named_points, point_columns
from gpuga.formats.meaning.headers import TOTALS, roles_of, tokens
from gpuga.formats.meaning.records import POINTS, Records
from gpuga.formats.meaning.weighing import (
    NO_SHAPE,
    PAIRED_CELLS,
    TELLING_NAMES,
    UNUSED_COLUMNS,
    Reading,
)
from gpuga.formats.request import Request
from gpuga.formats.syntax.numerals import PAIR, angle, choose_spelling
from gpuga.formats.syntax.table import Row, label_text
from gpuga.problem import limits
from gpuga.problem.arrays import checked_points
from gpuga.problem.metrics import Floats, is_spherical
from gpuga.problem.model import Problem, assemble
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
SIDES = ("N", "S", "E", "W")


@dataclass(frozen=True)
class Cells:
    """The columns that are needed, of every record."""

    records: Records
    lines: Sequence[int]
    of: dict[int, list[str]]
    last: Row

    def place(self, city: int) -> str:
        return f"{self.records.table.unit} {self.lines[city]}"


def point_readings(records: Records, request: Request) -> Iterator[Reading]:
    if request.wants_distances:
        return
    named = named_points(records)
    try:
        columns, guessed = point_columns(records, request)
    except InputError as error:
        flaw = NO_SHAPE if len(records.numeric) < 2 else UNUSED_COLUMNS
        yield records.refusal(error, flaw, *[TELLING_NAMES] * bool(named and not request.columns))
        return
    facts = [TELLING_NAMES] * any(set(columns) <= set(found) for found in named)
    facts += [PAIRED_CELLS] * (len(columns) == 1)
    flag = "--metric euclidean" if guessed else records.header.spell(*columns)
    yield records.reading(partial(read_points, records, request), POINTS, flag, columns, *facts)


def read_points(records: Records, request: Request) -> Problem:
    columns, guessed = point_columns(records, request)
    candidates = label_columns(records, columns)
    sides = [
        column + 1 for column in columns if records.sample[0].cell(column + 1).upper() in SIDES
    ]
    found = _collect(records, sorted({*columns, *sides, *candidates}))
    records.account_for_titles(len(found.lines))
    cells, roles = _axes(found, columns)
    sources = columns * 2 if len(columns) == 1 else columns
    in_degrees = set(roles) == {"latitude", "longitude"}
    metric = request.metric or ("haversine" if in_degrees else "euclidean")
    spherical = is_spherical(metric)
    order = _axis_order(roles, spherical, bool(request.columns) and len(columns) > 1)
    cells, sources = [cells[axis] for axis in order], [sources[axis] for axis in order]
    axes = ["latitude", "longitude", "height"] if spherical else ["x", "y", "z"]
    points = _numbers(found, cells, sources, axes, in_degrees or spherical)
    _refuse_total(found, points)
    _query_count(records, points)
    if request.metric is None and not in_degrees:
        _query_plane(records, points, columns, guessed)
    points = checked_points(points, metric, found.place)
    described = [
        f"{axis} from {records.header.describe(column)}"
        for axis, column in zip(axes, sources, strict=False)
    ]
    labels = None
    for column, share in candidates.items():
        if len(set(names := found.of[column])) >= share * len(names):
            described.append(f"labels from {records.header.describe(column)}")
            labels = [label_text(name) or str(number) for number, name in enumerate(names, 1)]
            break
    return request.report(assemble(request.name, metric, points, labels), ", ".join(described))


def _collect(records: Records, columns: list[int]) -> Cells:
    records.check_size(limits.MOST_CITIES, limits.too_many_cities())
    lines = array("q")
    cells: dict[int, list[str]] = {column: [] for column in columns}
    for rows, chunk in records.chunks(columns):
        lines.extend([row.line for row in rows])
        for column, more in zip(columns, chunk, strict=True):
            cells[column] += more
        if len(lines) > limits.MOST_CITIES:
            raise limits.too_many_cities()
    return Cells(records, lines, cells, rows[-1])


def _axes(found: Cells, columns: list[int]) -> tuple[list[list[str]], list[str]]:
    """Each axis's cells, and what its name or its N, S, E and W say that it is."""
    records = found.records
    names = [*records.header.names, *[""] * (max(columns) + 1)]
    if len(columns) == 1:
        matches = [PAIR.fullmatch(cell[:200]) for cell in found.of[columns[0]]]
        cells = [
            [match[2 + axis] or match[4 + axis] if match else "" for match in matches]
            for axis in range(2)
        ]
        is_well_known_text = any(match and match[1] for match in matches)
        return cells, ["x", "y"] if is_well_known_text else _pair_roles(names[columns[0]])
    cells = [found.of[column] for column in columns]
    roles = [_role(names[column], found.of[column][0]) for column in columns]
    for axis, (column, role) in enumerate(zip(columns, roles, strict=True)):
        if role not in HEMISPHERES:
            continue
        # Some gazetteers keep the hemisphere in a column of its own.
        sides = found.of.get(column + 1, [""])
        if set(map(str.upper, set(sides))) <= set(HEMISPHERES[role]):
            pairs = zip(cells[axis], map(str.upper, sides), strict=True)
            cells[axis] = [cell if cell.startswith("-") else cell + side for cell, side in pairs]
        elif tokens(names[column])[-1:] in (["s"], ["w"], ["south"], ["west"]):
            raise InputError(
                f"{records.header.describe(column)} counts degrees south or west. "
                "Write those as negative numbers, and name the columns latitude and longitude."
            )
    return cells, roles


def _role(name: str, first_cell: str) -> str:
    for role, sides in HEMISPHERES.items():
        if {first_cell[:1], first_cell[-1:]} & set(sides):
            return role
    return next((role for role in roles_of(name) if role in (*HEMISPHERES, "x", "y")), "")


def _pair_roles(name: str) -> list[str]:
    """From a name such as LatLng or lon/lat."""
    latitude, longitude = (re.search(stem, name.lower()) for stem in ("lat", "lo?ng|lon"))
    if not latitude or not longitude:
        return ["", ""]
    return sorted(HEMISPHERES, reverse=latitude.start() > longitude.start())


def _refuse_total(found: Cells, points: Floats) -> None:
    """A spreadsheet's last row is often its sums, which would pass for one more city."""
    is_called_total = any(folded(cell).rstrip(":") in TOTALS for cell in found.last.cells[:3])
    is_sum = len(points) > 5 and np.allclose(points[:-1].sum(axis=0), points[-1], rtol=1e-9, atol=0)
    is_far = np.abs(points[-1]).max() > np.abs(points[:-1]).max(initial=0)
    if is_far and (is_called_total or is_sum):
        raise InputError(f"{found.place(-1)} is a total, not a city: remove it.")


def _query_count(records: Records, points: Floats) -> None:
    """Concorde's files open with the numbers of cities and edges, which look like a point."""
    is_bare = not records.header.names and not records.titles and len(points) > 4
    if is_bare and records.sample[0].cells == [str(len(points) - 1), "0"]:
        logger.warning(
            "Taking %s as a city. If it counts the cities and edges, remove it.",
            records.table.place(records.sample[0]),
        )


def _axis_order(roles: list[str], spherical: bool, chosen: bool) -> list[int]:
    """Latitude comes first on the globe, and x, which is longitude, in the plane."""
    if spherical:
        # Columns that the user chose are latitude first, unless their names say otherwise.
        is_swapped = roles[0] == "longitude" or roles[1] == "latitude"
        is_swapped |= roles == ["x", "y"] and not chosen
    else:
        is_swapped = roles == ["latitude", "longitude"]
    return [1, 0, *range(2, len(roles))] if is_swapped else list(range(len(roles)))


def _numbers(
    found: Cells,
    cells: list[list[str]],
    columns: list[int],
    axes: list[str],
    degrees: bool,
) -> Floats:
    records = found.records
    spelling = choose_spelling(list(chain(*cells)), records.table.delimiter, degrees)
    spelling.warn()
    points = np.column_stack([spelling.values(column) for column in cells])
    for city, axis in np.argwhere(~np.isfinite(points)).tolist():
        cell = cells[axis][city]
        if degrees:
            points[city, axis] = angle(cell, HEMISPHERES.get(axes[axis], "NSEW"))
        if not np.isfinite(points[city, axis]):
            shown = found.of[columns[axis]][city][:40]
            raise InputError(
                f"{found.place(city)}, {records.header.describe(columns[axis])}: "
                + (f"{shown!r} is not a coordinate" if shown else "the coordinate is missing")
                + ". Give a number, or remove the row."
            )
    return points


def _query_plane(records: Records, points: Floats, columns: list[int], guessed: bool) -> None:
    """Bare pairs are plane coordinates, but degrees must not pass for them unnoticed."""
    header = records.header
    flat = points[:, :2]  # a GIS exports degrees as X and Y, with a height as Z
    reach = np.sort(np.abs(flat).max(axis=0))
    could_be_degrees = reach[0] <= 90 and 1 < reach[1] <= 180 and (flat % 1).any()
    is_named = any(header.names[column] for column in columns if column < len(header.names))
    if len(columns) > 1:
        advice = "pass --metric haversine --columns LATITUDE,LONGITUDE by name or position"
    elif "POINT" in records.sample[0].cell(columns[0]).upper():
        advice = "pass --metric haversine"
    else:
        advice = "name the column lat/lon or lon/lat"
    if could_be_degrees and guessed and (is_named or len(columns) == 1):
        raise InputError(
            f"the coordinates could be degrees, but no name says so. If they are, {advice}; "
            "if they are plane coordinates, pass --metric euclidean."
        )
    if could_be_degrees:
        logger.warning("Measuring in the plane. If these coordinates are degrees, %s.", advice)
    elif guessed and is_named:
        taken = " and ".join(header.describe(column) for column in columns)
        logger.warning("Taking %s as plane coordinates, as no other column could be.", taken)
