"""Whether a table is an edge list, by its names or by its content, and in which columns."""

from collections import Counter

from gpuga.errors import InputError
from gpuga.formats.meaning.columns import SAMPLE_ROWS, filled_columns, named_points, which_columns
from gpuga.formats.meaning.headers import roles_of
from gpuga.formats.meaning.records import Records
from gpuga.formats.request import Request
from gpuga.formats.syntax.numerals import POINT, is_text, whole_label
from gpuga.problem.metrics import GIVEN_DISTANCES, METRICS


def edge_columns(records: Records, request: Request) -> list[int] | None:
    """Origin, destination and distance, if the table is an edge list."""
    if request.metric in METRICS:
        return None
    is_declared = request.metric in GIVEN_DISTANCES
    chosen = [records.header.find(name, records.width) for name in request.columns]
    ends = _named_ends(records)
    if len(chosen) == 3:
        is_edges = is_declared or chosen[:2] == ends or _looks_like_edges(records, chosen)
        return chosen if is_edges else None
    if not chosen and not is_declared and (points := named_points(records)):
        _refuse_both(records, ends, points[0])
        return None
    if len(chosen) < 2 and (found := _by_names(records, ends, chosen, is_declared)):
        return found
    filled = filled_columns(records)
    if len(filled) == 4 and records.header.names[:1] in (("",), ("index",)):
        filled = filled[1:]  # a data frame's index
    if len(filled) == 3 and not chosen and (is_declared or _looks_like_edges(records, filled)):
        return filled
    if is_declared:
        raise InputError(
            f"--metric {request.metric} needs a square or triangular matrix, "
            "or an edge list (name its columns with --columns FROM,TO,DISTANCE)."
        )
    return None


def _named_ends(records: Records) -> list[int]:
    # Of from_id, from_name and from_lat, any but the coordinates will do.
    origins, destinations = (
        _without_measures(records, records.header.having(role))
        for role in ("origin", "destination")
    )
    ends = origins[:1] + destinations[:1]
    return ends if len(set(ends)) == 2 else []


def _refuse_both(records: Records, ends: list[int], points: list[int]) -> None:
    header = records.header
    if ends and (weights := header.having("weight")) and _share_labels(records, ends, 0.9):
        raise InputError(
            f"this may be an edge list ({header.spell(*ends, weights[0])}) "
            f"or coordinates ({header.spell(*points)}): pass one of these."
        )


def _by_names(
    records: Records, ends: list[int], chosen: list[int], is_declared: bool
) -> list[int] | None:
    if not ends:
        return None
    # Names such as a and b, or R's Var1 and Var2, need the content to back them.
    names = [records.header.names[column].lower() for column in ends]
    is_sure = is_declared or all(len(name) > 1 and not name.startswith("var") for name in names)
    weights = chosen or _weights(records, ends)
    if is_sure and len(weights) != 1:
        raise InputError(
            "this is an edge list, but which column holds the distances? "
            f"Pass, for example, {records.header.spell(*ends, (weights or [2])[0])}."
        )
    columns = [*ends, *weights]
    is_edges = is_sure or (len(weights) == 1 and _looks_like_edges(records, columns))
    return columns if is_edges else None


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
    named = [column for column in free if "weight" in roles_of(header.names[column])]
    # A total is the likeliest of several, so it is the one to suggest.
    return sorted(named or free, key=lambda column: "total" not in header.names[column].lower())


def _share_labels(records: Records, ends: list[int], share: float) -> bool:
    rows = records.first(SAMPLE_ROWS)
    origins, destinations = ({row.cell(column) for row in rows} for column in ends)
    fewest = min(len(origins), len(destinations))
    return len(rows) == 1 or len(origins & destinations) > share * (fewest - 1)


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
            raise which_columns(records, columns)  # a ring of edges, or ids with coordinates
        return False
    return len(pairs) >= len(ids) * (len(ids) - 1) / 2 or (is_dense and len(pairs) >= len(ids))
