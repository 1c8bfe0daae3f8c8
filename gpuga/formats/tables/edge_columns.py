"""Choosing an edge list's origin, destination and distance columns, for `edges`."""

from collections import Counter
from collections.abc import Iterator

from gpuga.formats.syntax.number_formats import (
    are_consecutive,
    is_number,
    is_text,
    is_zero,
    whole_label,
)
from gpuga.formats.syntax.table import SPACE
from gpuga.formats.tables.headers import roles_of, tokens
from gpuga.formats.tables.point_columns import filled_columns
from gpuga.formats.tables.records import SAMPLE_ROWS, RecordTable
from gpuga.formats.tables.scoring import Evidence


def find_ends(
    records: RecordTable, chosen: list[int], is_declared: bool
) -> tuple[list[int], list[Evidence]]:
    """Return the origin and destination columns with the evidence for them, or empty lists.

    `chosen` holds the user's columns, and `is_declared` says that the user declared distances.
    """
    if len(chosen) not in (0, 1, 3):
        return [], []
    named = _named_ends(records)
    if named and chosen[:2] in ([], chosen[:1], named):
        # Vague names, such as a and b or R's Var1 and Var2, count only if the values look like
        # edges.
        names = [records.header.names[column].lower() for column in named]
        if is_declared or chosen or all(len(name) > 1 and name[:3] != "var" for name in names):
            is_backed = chosen or (
                records.header.having("weight") and _overlap(records, named) > 0.9
            )
            return named, [Evidence.KNOWN_NAMES] if is_backed else [
                Evidence.KNOWN_NAMES,
                Evidence.UNSHARED_CITIES,
            ]
    candidates = [chosen[:2]] if len(chosen) == 3 else [named, *_likely_ends(records)]
    for ends in filter(None, candidates):
        values = chosen[2:] or chosen or value_columns(records, ends)
        if values and (evidence := _shared_cities(records, ends, values, is_declared)) is not None:
            return ends, evidence
    is_worded = len(chosen) == 3 and not set(chosen[:2]) & set(records.numeric)
    if (is_declared or is_worded) and (len(chosen) == 3 or len(_columns(records)) == 3):
        return chosen[:2] or _columns(records)[:2], [] if chosen else [Evidence.UNSHARED_CITIES]
    return [], []


def value_columns(records: RecordTable, ends: list[int]) -> list[int]:
    """The columns that could be the distances, the likeliest first."""
    header = records.header
    others = (*ends, *header.having("origin"), *header.having("destination"), *header.having("id"))
    free = [column for column in _columns(records) if column in records.numeric]
    free = [column for column in free if column not in others] or [
        column for column in free if column not in ends and len(free) <= 3
    ]
    named = [column for column in free if column in header.mentioning("weight")]
    totals = [column for column in named if "total" in header.names[column].lower()]
    return list(dict.fromkeys(totals + named)) or free


def splits_names(records: RecordTable, ends: list[int]) -> bool:
    """Whether a text column next to an end column may be the rest of a name split at a space."""
    words = set(_columns(records)) - {*records.numeric, *ends}
    is_beside = any(abs(column - end) == 1 for column in words for end in ends)
    return is_beside and records.table.delimiter == SPACE and not any(records.header.names)


def _columns(records: RecordTable) -> list[int]:
    """The non-empty columns, without a data frame's index."""
    filled = filled_columns(records)
    has_index = any(records.header.names) and records.header.names[0] in ("", "index")
    return filled[1:] if has_index and len(filled) > 3 and filled[0] == 0 else filled


def _named_ends(records: RecordTable) -> list[int]:
    # Any of from_id and from_name identifies the origin, but from_lat does not.
    measures = {"latitude", "longitude", "x", "y", "weight"}
    header = records.header
    origins, destinations = (
        [
            column
            for column in header.having(role)
            if not measures & roles_of(header.names[column]).keys()
        ]
        for role in ("origin", "destination")
    )
    ends = origins[:1] + destinations[:1]
    if len(set(ends)) < 2:
        return []
    # City 1 and City 2 are not the ends of an edge if City 3 follows.
    stems = [tokens(name) for name in header.names if name[-1:].isdecimal()]
    return [] if stems.count(tokens(header.names[ends[0]])) > 2 else ends


def _likely_ends(records: RecordTable) -> Iterator[list[int]]:
    columns = _columns(records)
    if len(columns) < 3:
        return
    yield columns[:2]
    worded = [column for column in columns if column not in records.numeric][:4]
    yield from ([one, other] for one in worded for other in worded if one < other)
    if len(columns) > 3 and are_consecutive([row.field(columns[0]) for row in records.sample]):
        yield columns[1:3]


def _overlap(records: RecordTable, ends: list[int]) -> float:
    """The share of origins that are also destinations, allowing for one city that is not."""
    rows = records.longer_sample
    origins, destinations = ({row.field(column) for row in rows} for column in ends)
    fewest = min(len(origins), len(destinations))
    return 1 if len(rows) == 1 else len(origins & destinations) / max(1, fewest - 1)


def _shared_cities(
    records: RecordTable, ends: list[int], values: list[int], is_declared: bool
) -> list[Evidence] | None:
    """Check whether two columns repeat the same cities, as the ends of edges do.

    Return the evidence, which is empty if the repeats could be chance, or None if the columns
    cannot be the ends of edges.
    """
    fields = [row.field(column) for row in records.sample for column in ends]
    has_names = any(map(is_text, fields))
    if not has_names and not all(whole_label(field).isdecimal() for field in fields):
        return None
    is_only_shape = has_names and len(values) == 1 and not set(ends) & set(records.numeric)
    loops = (row.field(values[0]) for row in records.sample if len({*map(row.field, ends)}) == 1)
    if not is_only_shape and any(is_number(d) and not is_zero(d) and d != "inf" for d in loops):
        return None  # a non-zero loop, as when a town and its province share a name
    if is_only_shape:  # two names and only one number cannot be a point
        pairs = list(zip(fields[::2], fields[1::2], strict=True))
        # With more text columns, repeats may be shared parts of names, such as Le in Le Havre.
        is_varied = len(_columns(records)) == 3 or 2 * len(set(pairs)) > len(pairs)
        return [Evidence.SHARED_CITIES] if is_varied and _overlap(records, ends) > 0 else None
    if has_names and len(set(fields)) == len(fields) and len(set(ends) & set(records.numeric)) == 1:
        return None  # a label and a coordinate; no need for the longer sample
    rows = records.longer_sample
    pairs = [(whole_label(row.field(ends[0])), whole_label(row.field(ends[1]))) for row in rows]
    repeats = len({origin for origin, _ in pairs}) < len(pairs)
    if has_names:
        is_varied = 2 * len(set(pairs)) >= len(pairs) > 2
        is_chain = len({origin for origin, _ in pairs} - {end for _, end in pairs}) <= 1
        is_shared = (
            _overlap(records, ends) >= 0.5 if repeats else is_chain and ends[1] == ends[0] + 1
        )
        return [Evidence.SHARED_CITIES] if is_varied and is_shared else None
    cities = Counter(city for pair in pairs for city in pair)
    if len(set(pairs)) < len(pairs) or not all(c.isdecimal() and len(c) < 19 for c in cities):
        return None
    ids = sorted(map(int, cities))
    is_dense = ids[0] <= 1 and (ids[-1] - ids[0] < len(ids) or len(rows) == SAMPLE_ROWS)
    if not repeats:  # a ring of edges, or ids with coordinates
        is_ring = len(rows) > 2 and set(cities.values()) == {2} and all(a != b for a, b in pairs)
        return (
            [Evidence.SHARED_CITIES] * is_declared
            if is_ring and (is_dense or is_declared)
            else None
        )
    is_full = len(pairs) >= len(ids) * (len(ids) - 1) / 2
    return (
        [Evidence.SHARED_CITIES] if is_full or (is_dense and len(pairs) >= len(ids) - 1) else None
    )
