"""Reading a table as coordinates. `detection` calls `point_candidates`."""

import logging
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.number_formats import PAIR, angle, choose_number_format
from gpuga.formats.syntax.table import Row, label_text
from gpuga.formats.tables.headers import TOTALS, roles_of, tokens
from gpuga.formats.tables.point_columns import label_columns, named_points, point_columns
from gpuga.formats.tables.records import POINTS, RecordTable
from gpuga.formats.tables.scoring import (
    KNOWN_NAMES,
    PAIRED_FIELDS,
    TOO_FEW_NUMBERS,
    UNUSED_COLUMNS,
    Candidate,
)
from gpuga.problem import limits
from gpuga.problem.arrays import checked_points
from gpuga.problem.metrics import Floats, is_spherical
from gpuga.problem.model import Problem, assemble
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
SIDES = ("N", "S", "E", "W")


@dataclass(frozen=True)
class Fields:
    """The fields of the required columns, for every record."""

    records: RecordTable
    lines: Sequence[int]
    by_column: dict[int, list[str]]
    last: Row

    def locate(self, city: int) -> str:
        return f"{self.records.table.unit} {self.lines[city]}"


def point_candidates(records: RecordTable, options: ReadOptions) -> Iterator[Candidate]:
    if options.wants_distances:
        return
    named = named_points(records)
    try:
        columns, guessed = point_columns(records, options)
    except InputError as error:
        flaw = TOO_FEW_NUMBERS if len(records.numeric) < 2 else UNUSED_COLUMNS
        yield records.error_candidate(
            error, flaw, *[KNOWN_NAMES] * bool(named and not options.columns)
        )
        return
    evidence = [KNOWN_NAMES] * any(set(columns) <= set(found) for found in named)
    evidence += [PAIRED_FIELDS] * (len(columns) == 1)
    flag = "--metric euclidean" if guessed else records.header.columns_flag(*columns)
    yield records.candidate(
        partial(read_points, records, options), POINTS, flag, columns, *evidence
    )


def read_points(records: RecordTable, options: ReadOptions) -> Problem:
    columns, guessed = point_columns(records, options)
    candidates = label_columns(records, columns)
    sides = [
        column + 1 for column in columns if records.sample[0].field(column + 1).upper() in SIDES
    ]
    found = _collect(records, sorted({*columns, *sides, *candidates}))
    records.report_titles(len(found.lines))
    fields, roles = _axes(found, columns)
    sources = columns * 2 if len(columns) == 1 else columns
    in_degrees = set(roles) == {"latitude", "longitude"}
    metric = options.metric or ("haversine" if in_degrees else "euclidean")
    spherical = is_spherical(metric)
    order = _axis_order(roles, spherical, bool(options.columns) and len(columns) > 1)
    fields, sources = [fields[axis] for axis in order], [sources[axis] for axis in order]
    axes = ["latitude", "longitude", "height"] if spherical else ["x", "y", "z"]
    points = _numbers(found, fields, sources, axes, in_degrees or spherical)
    _refuse_total(found, points)
    _warn_if_count_row(records, points)
    if options.metric is None and not in_degrees:
        _check_not_degrees(records, points, columns, guessed)
    points = checked_points(points, metric, found.locate)
    described = [
        f"{axis} from {records.header.describe(column)}"
        for axis, column in zip(axes, sources, strict=False)
    ]
    labels = None
    for column, share in candidates.items():
        if len(set(names := found.by_column[column])) >= share * len(names):
            described.append(f"labels from {records.header.describe(column)}")
            labels = [label_text(name) or str(number) for number, name in enumerate(names, 1)]
            break
    return options.report(assemble(options.name, metric, points, labels), ", ".join(described))


def _collect(records: RecordTable, columns: list[int]) -> Fields:
    records.check_size(limits.MOST_CITIES, limits.too_many_cities())
    lines = array("q")
    fields: dict[int, list[str]] = {column: [] for column in columns}
    for rows, chunk in records.chunks(columns):
        lines.extend([row.line for row in rows])
        for column, more in zip(columns, chunk, strict=True):
            fields[column] += more
        if len(lines) > limits.MOST_CITIES:
            raise limits.too_many_cities()
    return Fields(records, lines, fields, rows[-1])


def _axes(found: Fields, columns: list[int]) -> tuple[list[list[str]], list[str]]:
    """Return each axis's fields and its role, from the column's name or a hemisphere letter."""
    records = found.records
    names = [*records.header.names, *[""] * (max(columns) + 1)]
    if len(columns) == 1:
        matches = [PAIR.fullmatch(field[:200]) for field in found.by_column[columns[0]]]
        fields = [
            [match[2 + axis] or match[4 + axis] if match else "" for match in matches]
            for axis in range(2)
        ]
        is_well_known_text = any(match and match[1] for match in matches)
        return fields, ["x", "y"] if is_well_known_text else _pair_roles(names[columns[0]])
    fields = [found.by_column[column] for column in columns]
    roles = [_role(names[column], found.by_column[column][0]) for column in columns]
    for axis, (column, role) in enumerate(zip(columns, roles, strict=True)):
        if role not in HEMISPHERES:
            continue
        # Some gazetteers keep the hemisphere in a column of its own.
        sides = found.by_column.get(column + 1, [""])
        if set(map(str.upper, set(sides))) <= set(HEMISPHERES[role]):
            pairs = zip(fields[axis], map(str.upper, sides), strict=True)
            fields[axis] = [
                field if field.startswith("-") else field + side for field, side in pairs
            ]
        elif tokens(names[column])[-1:] in (["s"], ["w"], ["south"], ["west"]):
            raise InputError(
                f"{records.header.describe(column)} counts degrees south or west. "
                "Write those as negative numbers, and name the columns latitude and longitude."
            )
    return fields, roles


def _role(name: str, first_field: str) -> str:
    for role, sides in HEMISPHERES.items():
        if {first_field[:1], first_field[-1:]} & set(sides):
            return role
    return next((role for role in roles_of(name) if role in (*HEMISPHERES, "x", "y")), "")


def _pair_roles(name: str) -> list[str]:
    """The order of the axes in a column of pairs, from a name such as LatLng or lon/lat."""
    latitude, longitude = (re.search(stem, name.lower()) for stem in ("lat", "lo?ng|lon"))
    if not latitude or not longitude:
        return ["", ""]
    return sorted(HEMISPHERES, reverse=latitude.start() > longitude.start())


def _refuse_total(found: Fields, points: Floats) -> None:
    """Reject a last row of sums, which spreadsheets often have and which looks like a city."""
    is_called_total = any(folded(field).rstrip(":") in TOTALS for field in found.last.fields[:3])
    is_sum = len(points) > 5 and np.allclose(points[:-1].sum(axis=0), points[-1], rtol=1e-9, atol=0)
    is_far = np.abs(points[-1]).max() > np.abs(points[:-1]).max(initial=0)
    if is_far and (is_called_total or is_sum):
        raise InputError(f"{found.locate(-1)} is a total, not a city: remove it.")


def _warn_if_count_row(records: RecordTable, points: Floats) -> None:
    """Warn if the first point may be the numbers of cities and edges, as in Concorde's files."""
    is_bare = not records.header.names and not records.titles and len(points) > 4
    if is_bare and records.sample[0].fields == [str(len(points) - 1), "0"]:
        logger.warning(
            "Taking %s as a city. If it counts the cities and edges, remove it.",
            records.table.locate(records.sample[0]),
        )


def _axis_order(roles: list[str], spherical: bool, chosen: bool) -> list[int]:
    """Order the axes: latitude first for spherical metrics, else x (or longitude) first."""
    if spherical:
        # Columns that the user chose are latitude first, unless their names say otherwise.
        is_swapped = roles[0] == "longitude" or roles[1] == "latitude"
        is_swapped |= roles == ["x", "y"] and not chosen
    else:
        is_swapped = roles == ["latitude", "longitude"]
    return [1, 0, *range(2, len(roles))] if is_swapped else list(range(len(roles)))


def _numbers(
    found: Fields,
    fields: list[list[str]],
    columns: list[int],
    axes: list[str],
    degrees: bool,
) -> Floats:
    records = found.records
    number_format = choose_number_format(list(chain(*fields)), records.table.delimiter, degrees)
    number_format.warn()
    points = np.column_stack([number_format.values(column) for column in fields])
    for city, axis in np.argwhere(~np.isfinite(points)).tolist():
        field = fields[axis][city]
        if degrees:
            points[city, axis] = angle(field, HEMISPHERES.get(axes[axis], "NSEW"))
        if not np.isfinite(points[city, axis]):
            shown = found.by_column[columns[axis]][city][:40]
            raise InputError(
                f"{found.locate(city)}, {records.header.describe(columns[axis])}: "
                + (f"{shown!r} is not a coordinate" if shown else "the coordinate is missing")
                + ". Give a number, or remove the row."
            )
    return points


def _check_not_degrees(
    records: RecordTable, points: Floats, columns: list[int], guessed: bool
) -> None:
    """Warn or raise if coordinates that are read as planar could be degrees."""
    header = records.header
    flat = points[:, :2]  # a GIS exports degrees as X and Y, with a height as Z
    reach = np.sort(np.abs(flat).max(axis=0))
    could_be_degrees = reach[0] <= 90 and 1 < reach[1] <= 180 and (flat % 1).any()
    is_named = any(header.names[column] for column in columns if column < len(header.names))
    if len(columns) > 1:
        advice = "pass --metric haversine --columns LATITUDE,LONGITUDE by name or position"
    elif "POINT" in records.sample[0].field(columns[0]).upper():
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
