"""Which columns hold the coordinates, edges and labels. Where that is in doubt, ask."""

from collections import Counter
from itertools import pairwise

from gpuga.errors import InputError
from gpuga.problem.headers import roles_of
from gpuga.problem.metrics import GIVEN_DISTANCES, METRICS, is_spherical
from gpuga.problem.numerals import PAIR, POINT, is_text, whole_label
from gpuga.problem.records import Records
from gpuga.problem.table import Request, Row

SAMPLE_ROWS = 5000


def edge_columns(records: Records, request: Request) -> list[int] | None:
    """Origin, destination and weight, if the table is an edge list."""
    header = records.header
    if request.metric in METRICS:
        return None
    is_declared = request.metric in GIVEN_DISTANCES
    chosen = [header.find(name, records.width) for name in request.columns]
    origins, destinations = header.having("origin"), header.having("destination")
    # Of from_id, from_name and from_lat, any but the coordinates will do.
    origins, destinations = (_without_measures(records, found) for found in (origins, destinations))
    ends = [origins[0], destinations[0]] if origins and destinations else []
    if len(chosen) == 3:
        is_edges = is_declared or chosen[:2] == ends or _looks_like_edges(records, chosen)
        return chosen if is_edges else None
    if len(chosen) == 2 and is_declared:
        raise InputError("an edge list takes --columns FROM,TO,DISTANCE.")
    if len(chosen) == 2 or (not is_declared and not chosen and _named_points(records)):
        if not chosen and ends and header.having("weight") and _share_labels(records, ends, 0.9):
            raise InputError(
                f"this may be an edge list ({header.spell(*ends, header.having('weight')[0])}) "
                f"or coordinates ({header.spell(*_named_points(records)[0])}): pass one of these."
            )
        return None
    if ends and ends[0] != ends[1] and _share_labels(records, ends, 0):
        is_named = all(len(header.names[column]) > 1 for column in ends)
        weights = chosen or _weights(records, ends)
        if len(weights) > 1 or (is_named and not weights):
            raise InputError(
                "this is an edge list, but which column holds the distances? "
                f"Pass, for example, {header.spell(*ends, (weights or [2])[0])}."
            )
        if weights and (is_named or is_declared or _looks_like_edges(records, [*ends, *weights])):
            return [*ends, *weights]
    filled = _filled_columns(records)
    if len(filled) == 4 and header.names and not header.names[filled[0]]:
        filled = filled[1:]  # a data frame's index
    if len(filled) == 3 and not chosen and (is_declared or _looks_like_edges(records, filled)):
        return filled
    if is_declared:
        raise InputError(
            f"--metric {request.metric} needs a square or triangular matrix, "
            "or an edge list (name its columns with --columns FROM,TO,DISTANCE)."
        )
    return None


def point_columns(records: Records, request: Request) -> tuple[list[int], bool]:
    """The columns of the coordinates, and whether they were guessed without a telling name."""
    header = records.header
    if request.columns:
        chosen = [header.find(name, records.width) for name in request.columns]
        if len(set(chosen)) != len(chosen) or (
            len(chosen) == 1 and chosen[0] not in _pairs(records)
        ):
            raise InputError("--columns takes two different columns, or three for x, y and z.")
        return chosen, False
    readings = _named_points(records)
    if len(readings) > 1 and request.metric is not None:
        degrees = [found for found in readings if found[0] in header.having("latitude")]
        plane = [found for found in readings if found not in degrees]
        readings = (degrees if is_spherical(request.metric) else plane) or readings
    if len(readings) > 1:
        flags = " or ".join(header.spell(*found) for found in readings[:3])
        raise InputError(f"several columns could be the coordinates: pass {flags}.")
    if readings:
        is_flat = request.metric is not None and 3 not in METRICS[request.metric].axes
        return readings[0][: 2 if is_flat else 3], False
    if len(pairs := _pairs(records)) == 1:
        return pairs, True
    ids = header.having("id")
    if any(header.names) and not header.names[0]:
        ids.append(0)  # a data frame's index
    free = [column for column in records.numeric if column not in ids]
    if len(free) > 2 and _is_id(records, free[0], free[1:]):
        free = free[1:]
    if len(free) == 2:
        return free, True
    if len(free) == 3 and request.metric is not None and METRICS[request.metric].axes == (3,):
        return free, True
    raise _question(records, free)


def label_column(records: Records, rows: list[Row], used: list[int]) -> int | None:
    """A column of names if there is one, else of ids."""
    header = records.header
    free = [column for column in _filled_columns(records) if column not in used]
    worded = [column for column in free if column not in records.numeric]
    names = [column for column in header.having("name") if column in worded]
    ids = [column for column in (*header.having("id"), *header.having("name")) if column in free]
    if free and free[0] < min(used) and not "".join(header.names[free[0] : free[0] + 1]):
        ids.append(free[0])
    ours = [column for column, name in enumerate(header.names) if name.lower() == "label"]
    for column in (*ours, *names, *worded[:3], *ids):
        distinct = len({row.cell(column) for row in rows})
        # Two towns may share a name, but a column of a few categories labels nothing.
        if column in free and distinct >= len(rows) * (0.5 if column in names else 1):
            return column
    return None


def _question(records: Records, free: list[int]) -> InputError:
    header = records.header
    if len(free) < 2:
        seen = f" The columns are {', '.join(header.names[:12])}." if any(header.names) else ""
        return InputError(
            f"from {records.table.place(records.sample[0])} on, there are not two columns of "
            f"numbers for coordinates, nor a matrix or an edge list.{seen} "
            "If the columns are there, name them with --columns A,B."
        )
    flags = [f"{header.spell(*free[:2])} or {header.spell(*free[1:3])} for two coordinates"]
    if len(free) == 3:
        flags.append(f"{header.spell(*free)} for three, or --metric explicit for an edge list")
    return InputError(
        f"there are {len(free)} columns of numbers, and no name says which are the coordinates. "
        f"Pass, for example, {', or '.join(flags)}. "
        "A matrix needs as many rows as columns, and --metric explicit if its diagonal is not 0."
    )


def _named_points(records: Records) -> list[list[int]]:
    header = records.header
    degrees = [*header.having("latitude"), *header.having("longitude")]
    readings = []
    for first, second in (("latitude", "longitude"), ("x", "y")):
        ones, others = header.having(first), header.having(second)
        if first == "x":  # "Longitude (X)" is one column, not two readings
            ones, others = ([c for c in found if c not in degrees] for found in (ones, others))
        # A "long name" or a "lat direction" is no rival to a column of numbers.
        ones, others = (
            [column for column in found if column in records.numeric] or found[:1]
            for found in (ones, others)
        )
        for index in range(max(len(ones), len(others)) if ones and others else 0):
            reading = [ones[index % len(ones)], others[index % len(others)]]
            if first == "x":
                reading += [column for column in header.having("z") if column in records.numeric][
                    :1
                ]
            if len(set(reading)) == len(reading):
                readings.append(reading)
    return [found for found in readings if found[0] in records.numeric] or readings


def _pairs(records: Records) -> list[int]:
    """Columns with both coordinates in one cell."""
    return [
        column
        for column in records.numeric
        if 2 * sum(bool(PAIR.fullmatch(row.cell(column)[:80])) for row in records.sample)
        > len(records.sample)
    ]


def _filled_columns(records: Records) -> list[int]:
    columns = range(min(records.width, 400))
    return [column for column in columns if any(row.cell(column) for row in records.sample)]


def _without_measures(records: Records, columns: list[int]) -> list[int]:
    measures = {"latitude", "longitude", "x", "y", "weight"}
    return [c for c in columns if not measures & roles_of(records.header.names[c]).keys()]


def _weights(records: Records, ends: list[int]) -> list[int]:
    header = records.header
    others = (*ends, *header.having("origin"), *header.having("destination"), *header.having("id"))
    free = [
        column
        for column in records.numeric
        if column not in others and column < len(header.names) and header.names[column]
    ]
    return [column for column in free if "weight" in roles_of(header.names[column])] or free


def _share_labels(records: Records, ends: list[int], share: float) -> bool:
    rows = records.first(SAMPLE_ROWS)
    origins, destinations = ({row.cell(column) for row in rows} for column in ends)
    return len(rows) == 1 or len(origins & destinations) > share * (
        min(len(origins), len(destinations)) - 1
    )


def _looks_like_edges(records: Records, columns: list[int]) -> bool:
    """Whether two columns name the same few cities over and over, each pair at most once."""
    rows = records.first(SAMPLE_ROWS)
    pairs = [(whole_label(row.cell(columns[0])), whole_label(row.cell(columns[1]))) for row in rows]
    cities = Counter(city for pair in pairs for city in pair)
    if columns[2] not in records.numeric:
        return False
    if any(map(is_text, pairs[0])) and not set(columns[:2]) & set(records.numeric):
        return _share_labels(records, columns[:2], 0)
    if not all(city.isdecimal() and len(city) < 19 for city in cities):
        return False
    loops = [row for row, pair in zip(rows, pairs, strict=True) if pair[0] == pair[1]]
    if len(set(pairs)) < len(pairs) or any(POINT.value(row.cell(columns[2])) for row in loops):
        return False
    ids = sorted(map(int, cities))
    is_dense = ids[0] <= 1 and (ids[-1] - ids[0] < len(ids) or len(rows) == SAMPLE_ROWS)
    if len({origin for origin, _ in pairs}) == len(pairs):
        if is_dense and len(rows) > 2 and not loops and set(cities.values()) == {2}:
            raise _question(records, columns)  # a ring of edges, or ids with coordinates
        return False
    return len(pairs) >= len(ids) * (len(ids) - 1) / 2 or (is_dense and len(pairs) >= len(ids))


def _is_id(records: Records, column: int, others: list[int]) -> bool:
    rows = records.first(SAMPLE_ROWS)
    cells = [whole_label(row.cell(column)) for row in rows]
    if not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    ids = sorted(map(int, cells))
    steps = {later - earlier for earlier, later in pairwise(ids)}
    if steps == {1} or ids in ([0], [1]):
        return True
    # Distinct whole numbers beside fractions are no third axis.
    has_fractions = all(any(POINT.value(row.cell(other)) % 1 for row in rows) for other in others)
    return 0 not in steps and has_fractions
