"""Reading a table as coordinates. `detection` calls `point_candidates`."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.number_formats import PAIR, PlainNumbers, angle, choose_number_format
from gpuga.formats.syntax.table import label_texts
from gpuga.formats.tables.headers import TOTALS, roles_of, tokens
from gpuga.formats.tables.point_columns import label_columns, named_points, point_columns
from gpuga.formats.tables.point_groups import check_groups, group_columns
from gpuga.formats.tables.records import POINTS, RecordTable
from gpuga.formats.tables.scoring import Candidate, Evidence
from gpuga.problem import limits
from gpuga.problem.arrays import Indices
from gpuga.problem.metrics import NORMS, Floats, is_spherical
from gpuga.problem.model import Problem, from_points
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
SIDES = ("N", "S", "E", "W")


@dataclass(frozen=True)
class PointFields:
    """The fields of the required columns, for every record.

    If all coordinates are plain numbers, `plain` holds them by column. `by_column` then keeps only
    their first and last fields, because millions of strings are slow to store.
    """

    records: RecordTable
    lines: Indices
    by_column: dict[int, list[str]]
    plain: dict[int, Floats]

    def locate(self, city: int) -> str:
        return f"{self.records.table.unit} {self.lines[city]}"


def point_candidates(records: RecordTable, options: ReadOptions) -> Iterator[Candidate]:
    if options.wants_distances:
        return
    named = named_points(records)
    try:
        columns, guessed = point_columns(records, options)
    except InputError as error:
        flaw = Evidence.TOO_FEW_NUMBERS if len(records.numeric) < 2 else Evidence.UNUSED_COLUMNS
        is_named = bool(named and not options.columns)
        yield records.error_candidate(error, flaw, *[Evidence.KNOWN_NAMES] * is_named)
        return
    evidence = [Evidence.KNOWN_NAMES] * any(set(columns) <= set(found) for found in named)
    evidence += [Evidence.PAIRED_FIELDS] * (len(columns) == 1)
    flag = "--metric euclidean" if guessed else records.header.columns_flag(*columns)
    build = partial(read_points, records, options)
    yield records.candidate(build, POINTS, flag, columns, *evidence)


def read_points(records: RecordTable, options: ReadOptions) -> Problem:
    header, first = records.header, records.sample[0]
    columns, guessed = point_columns(records, options)
    candidates, groups = label_columns(records, columns), group_columns(records, columns, options)
    sides = [column + 1 for column in columns if first.field(column + 1).upper() in SIDES]
    numbers = [] if sides or len(columns) == 1 else columns
    found = _collect(records, sorted({0, *columns, *sides, *candidates, *groups}), numbers)
    records.report_titles(len(found.lines))
    fields, roles = _axes(found, columns)
    sources = columns * 2 if len(columns) == 1 else columns
    in_degrees = set(roles) == {"latitude", "longitude"}
    metric = options.metric or ("haversine" if in_degrees else "euclidean")
    spherical = is_spherical(metric)
    if _is_swapped(roles, spherical, bool(options.columns) and len(columns) > 1):
        fields, sources = [*fields[1::-1], *fields[2:]], [*sources[1::-1], *sources[2:]]
    axes = ["latitude", "longitude", "height"] if spherical else ["x", "y", "z"]
    points = _numbers(found, fields, sources, axes, in_degrees or spherical)
    described = list(map("{} from {}".format, axes, map(header.describe, sources)))
    if len(columns) > 2 and (guessed or len(columns) > 3):
        span = f"{header.describe(columns[0])} to {header.describe(columns[-1])}"
        described = [f"{len(columns)} coordinates from {span}"]
        is_first_left_out = columns[0] > 0 and records.numeric[:1] == [0] and not header.names
        if guessed and (metric in NORMS or is_first_left_out):
            logger.warning("Taking %s. To take others, pass --columns.", described[0])
    _check_end_rows(found, points, guessed)
    if options.metric is None and not in_degrees:
        _check_plane(records, points, columns, guessed)
    records.warn_about_unused(columns)

    def build(name: str, rows: Indices | None = None) -> Problem:
        """Build the problem of all rows, or of one group of them."""
        labels, cities = None, range(len(points)) if rows is None else rows.tolist()
        for column, share in candidates.items():
            texts = found.by_column[column]
            texts = texts if rows is None else [texts[row] for row in cities]
            if len(set(texts)) >= share * len(texts):
                described.append(f"labels from {header.describe(column)}")
                labels = label_texts(texts)
                break
        chosen = points if rows is None else points[rows]
        return from_points(name, metric, chosen, labels, (), lambda at: found.locate(cities[at]))

    keys = {column: found.by_column[column] for column in groups}
    check_groups(records, found.lines, keys, options, build)
    return options.report(build(options.name), ", ".join(described))


def _collect(records: RecordTable, columns: list[int], numbers: list[int]) -> PointFields:
    """Read `columns`, and convert those in `numbers` on the way if they prove to be plain."""
    records.check_size(limits.MOST_CITIES, limits.too_many_cities())
    text = records.table.text
    lines, converter = [], PlainNumbers(bool(text) and text.isascii())
    fields: dict[int, list[str]] = {column: [] for column in columns}
    parts: dict[int, list[Floats]] = {column: [] for column in numbers}
    for chunk_lines, chunk in records.chunks(columns):
        lines.append(chunk_lines)
        for column, more in zip(columns, chunk, strict=True):
            if column not in parts:
                fields[column] += more
            elif (values := converter.values(more)) is None:
                return _collect(records, columns, [])
            else:
                parts[column].append(values)
                fields[column] = [(fields[column] or more)[0], more[-1]]
        if chunk_lines[-1] > limits.MOST_CITIES and sum(map(len, lines)) > limits.MOST_CITIES:
            raise limits.too_many_cities()
    plain = {column: np.concatenate(values) for column, values in parts.items()}
    return PointFields(records, np.concatenate(lines), fields, plain)


def _axes(found: PointFields, columns: list[int]) -> tuple[list[list[str]], list[str]]:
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
        if sides[0].upper() in SIDES and set(map(str.upper, set(sides))) <= set(HEMISPHERES[role]):
            pairs = zip(fields[axis], map(str.upper, sides), strict=True)
            fields[axis] = [text if text[:1] == "-" else text + side for text, side in pairs]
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


def _check_end_rows(found: PointFields, points: Floats, guessed: bool) -> None:
    """Reject a last row of totals, and warn about a first row that may be a count or a size."""
    records, first, rest = found.records, points[0], points[1:]
    if np.abs(points[-1]).max() > max(points[:-1].max(initial=0), -points[:-1].min(initial=0)):
        is_named = any(folded(each[-1]).rstrip(":") in TOTALS for each in found.by_column.values())
        is_sum = np.allclose(points[:-1].sum(axis=0), points[-1], rtol=1e-9, atol=0)
        if is_named or (is_sum and len(points) > 5):
            raise InputError(f"{found.locate(-1)} is a total, not a city: remove it.")
    if not guessed or records.width != 2 or len(rest) < 4 or (first % 1).any():
        return
    # Concorde's files open with the numbers of cities and edges, and drawings with their size.
    is_size = (rest <= first).all() and (rest % 1).any(axis=1).mean() > 0.5
    if is_size or first.tolist() == [len(rest), 0]:
        what = "is the size of a drawing" if is_size else "counts the cities and edges"
        logger.warning("Taking %s as a city. If it %s, remove it.", found.locate(0), what)


def _is_swapped(roles: list[str], spherical: bool, chosen: bool) -> bool:
    """Whether to swap two axes, to put latitude first on a sphere and x or longitude otherwise."""
    if not spherical:
        return roles == ["latitude", "longitude"]
    # Columns that the user chose are latitude first, unless their names say otherwise.
    return roles[0] == "longitude" or roles[1] == "latitude" or (roles == ["x", "y"] and not chosen)


def _numbers(
    found: PointFields, fields: list[list[str]], columns: list[int], axes: list[str], degrees: bool
) -> Floats:
    records = found.records
    if found.plain:
        return np.column_stack([found.plain[column] for column in columns])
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


def _check_plane(records: RecordTable, points: Floats, columns: list[int], guessed: bool) -> None:
    """Warn or raise if numbers that are read as plane coordinates could be degrees or edges."""
    header = records.header
    if guessed and records.width == 2 and records.table.delimiter and _could_be_edges(points):
        raise InputError(
            "these pairs look like the edges of a graph. If they are, pass --metric undirected or "
            "--metric directed, and each counts as 1. If they are points, pass --metric euclidean."
        )
    flat = points[:, :2]  # a GIS exports degrees as X and Y, with a height as Z
    reach = sorted(max(axis.max(), -axis.min()) for axis in flat.T)
    could_be_degrees = reach[0] <= 90 and 1 < reach[1] <= 180 and (flat != flat.round()).any()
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
    elif guessed and (is_named or records.table.missplit > 0.5):
        taken = " and ".join(header.describe(column) for column in columns)
        logger.warning("Taking %s as plane coordinates, as no other column could be.", taken)


def _could_be_edges(pairs: Floats) -> bool:
    """Whether distinct pairs join nodes numbered from 0 or 1, in an order that programs use.

    That is mostly with the lower node first, or with each node's edges together.
    """
    if len(pairs) < 6 or (pairs[:50] % 1).any() or (pairs[:, 0] == pairs[:, 1]).any():
        return False
    nodes, runs = np.unique(pairs), 1 + np.count_nonzero(np.diff(pairs[:, 0]))
    is_numbered = nodes[0] in (0, 1) and nodes[-1] - nodes[0] == len(nodes) - 1 <= len(pairs)
    is_ordered = (pairs[:, 0] < pairs[:, 1]).mean() > 0.8 or runs == len(np.unique(pairs[:, 0]))
    return bool(is_numbered and is_ordered and len(np.unique(pairs, axis=0)) == len(pairs))
