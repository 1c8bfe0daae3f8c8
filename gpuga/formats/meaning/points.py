"""A table of coordinates as a Problem."""

import logging
import re

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.meaning.columns import label_column, point_columns
from gpuga.formats.meaning.headers import TOTALS, roles_of, tokens
from gpuga.formats.meaning.records import Records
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


def read_points(records: Records, request: Request) -> Problem:
    columns, guessed = point_columns(records, request)
    # No parsing is needed to see this: even addresses of several lines take fewer a city.
    if records.table.size > 10 * limits.LISTED_CITIES:
        raise limits.too_many_cities(limits.LISTED_CITIES)
    rows = records.first(limits.LISTED_CITIES + 1)
    if len(rows) > limits.LISTED_CITIES:
        raise limits.too_many_cities(limits.LISTED_CITIES)
    records.account_for_titles(len(rows))
    cells, roles = _cells(records, rows, columns)
    sources = columns * 2 if len(columns) == 1 else columns
    in_degrees = set(roles) == {"latitude", "longitude"}
    metric = request.metric or ("haversine" if in_degrees else "euclidean")
    spherical = is_spherical(metric)
    order = _axis_order(roles, spherical, bool(request.columns) and len(columns) > 1)
    cells, sources = [cells[axis] for axis in order], [sources[axis] for axis in order]
    axes = ["latitude", "longitude", "height"] if spherical else ["x", "y", "z"]
    points = _numbers(records, rows, cells, sources, axes, in_degrees or spherical)
    _refuse_total(records, rows, points)
    _query_count(records, rows, points)
    if request.metric is None and not in_degrees:
        _query_plane(records, points, columns, guessed)
    points = checked_points(points, metric, lambda city: records.table.place(rows[city]))
    described = [
        f"{axis} from {records.header.describe(column)}"
        for axis, column in zip(axes, sources, strict=False)
    ]
    labels = None
    if (named := label_column(records, rows, columns)) is not None:
        described.append(f"labels from {records.header.describe(named)}")
        labels = [label_text(row.cell(named)) or str(number) for number, row in enumerate(rows, 1)]
    return request.report(assemble(request.name, metric, points, labels), ", ".join(described))


def _cells(
    records: Records, rows: list[Row], columns: list[int]
) -> tuple[list[list[str]], list[str]]:
    """Each axis's cells, and what its name or its N, S, E and W say that it is."""
    names = [*records.header.names, *[""] * (max(columns) + 1)]
    if len(columns) == 1:
        matches = [PAIR.fullmatch(row.cell(columns[0])[:200]) for row in rows]
        cells = [
            [match[2 + axis] or match[4 + axis] if match else "" for match in matches]
            for axis in range(2)
        ]
        is_well_known_text = any(match and match[1] for match in matches)
        return cells, ["x", "y"] if is_well_known_text else _pair_roles(names[columns[0]])
    cells = [[row.cell(column) for row in rows] for column in columns]
    roles = [_role(names[column], rows[0].cell(column)) for column in columns]
    for axis, (column, role) in enumerate(zip(columns, roles, strict=True)):
        if role not in HEMISPHERES:
            continue
        # Some gazetteers keep the hemisphere in a column of its own.
        sides = [row.cell(column + 1).upper() for row in rows]
        if set(sides) <= set(HEMISPHERES[role]):
            pairs = zip(cells[axis], sides, strict=True)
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


def _refuse_total(records: Records, rows: list[Row], points: Floats) -> None:
    """A spreadsheet's last row is often its sums, which would pass for one more city."""
    is_called_total = any(folded(cell).rstrip(":") in TOTALS for cell in rows[-1].cells[:3])
    is_sum = len(rows) > 5 and np.allclose(points[:-1].sum(axis=0), points[-1], rtol=1e-9, atol=0)
    is_far = np.abs(points[-1]).max() > np.abs(points[:-1]).max(initial=0)
    if is_far and (is_called_total or is_sum):
        raise InputError(f"{records.table.place(rows[-1])} is a total, not a city: remove it.")


def _query_count(records: Records, rows: list[Row], points: Floats) -> None:
    """Concorde's files open with the numbers of cities and edges, which look like a point."""
    is_bare = not records.header.names and not records.titles and len(rows) > 4
    if is_bare and rows[0].cells == [str(len(points) - 1), "0"]:
        logger.warning(
            "Taking %s as a city. If it counts the cities and edges, remove it.",
            records.table.place(rows[0]),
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
    records: Records,
    rows: list[Row],
    cells: list[list[str]],
    columns: list[int],
    axes: list[str],
    degrees: bool,
) -> Floats:
    every_cell = (cell for column in cells for cell in column)
    spelling = choose_spelling(every_cell, records.table.delimiter, degrees)
    points = np.column_stack([spelling.values(column) for column in cells])
    for city, axis in np.argwhere(~np.isfinite(points)).tolist():
        cell = cells[axis][city]
        if degrees:
            points[city, axis] = angle(cell, HEMISPHERES.get(axes[axis], "NSEW"))
        if not np.isfinite(points[city, axis]):
            shown = rows[city].cell(columns[axis])[:40]
            raise InputError(
                f"{records.table.place(rows[city])}, {records.header.describe(columns[axis])}: "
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
