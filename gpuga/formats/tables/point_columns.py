"""Choosing the columns that hold coordinates and labels, for `points`.

If the choice is ambiguous, the error names the --columns flags that would settle it.
"""

from itertools import pairwise

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.number_formats import PAIR, POINT, split_unit, whole_label
from gpuga.formats.tables.records import MAX_COLUMNS, RecordTable
from gpuga.problem.metrics import METRICS, VECTOR_METRICS, is_spherical


def point_columns(records: RecordTable, options: ReadOptions) -> tuple[list[int], bool]:
    """Return the coordinate columns, and whether they were guessed without a recognised name."""
    header = records.header
    if options.columns:
        chosen = [header.find(name, records.width) for name in options.columns]
        is_enough = len(chosen) in (2, 3) or (len(chosen) == 1 and chosen[0] in _pairs(records))
        is_enough |= len(chosen) > 3 and options.allows_vectors
        if len(set(chosen)) < len(chosen) or not is_enough:
            raise InputError("--columns takes two different columns, or three for x, y and z.")
        return chosen, False
    choices = [] if options.metric in VECTOR_METRICS else named_points(records)
    axes = METRICS[options.metric].axes if options.metric in METRICS else (2, 3)
    if len(choices) > 1 and options.metric is not None:
        degrees = [found for found in choices if found[0] in header.having("latitude")]
        plane = [found for found in choices if found not in degrees]
        choices = (degrees if is_spherical(options.metric) else plane) or choices
    if len(choices) > 1:
        flags = " or ".join(header.columns_flag(*found) for found in choices[:3])
        raise InputError(f"several columns could be the coordinates: pass {flags}.")
    if choices:
        return choices[0][: max(axes)], False
    if len(pairs := _pairs(records)) == 1:
        return pairs, True
    ids = header.having("id")
    if any(header.names) and not header.names[0]:
        ids.append(0)  # a data frame's index
    free = [column for column in records.numeric if column not in ids]
    if len(free) > 2 and _is_id(records, free[0], free[1:]):
        free = free[1:]
    if options.allows_vectors and records.numeric[-1:] == [MAX_COLUMNS - 1]:
        free += range(MAX_COLUMNS, records.width)
    if len(free) > 2:
        bare = [c for c in free if not any(split_unit(row.field(c))[1] for row in records.sample)]
        free = bare if len(bare) == 2 else free
    if len(free) == 2 and options.metric is None and set(free) <= set(header.mentioning("weight")):
        raise InputError(
            f"the only numbers are in {' and '.join(map(header.describe, free))}, which sound like "
            f"distances. Pass --columns FROM,TO,DISTANCE for an edge list, or "
            f"{header.columns_flag(*free)} for coordinates."
        )
    if len(free) == 2 or (len(free) > 2 and options.allows_vectors) or axes == (len(free),):
        return free, True
    raise _ambiguity_error(records, free)


def label_columns(records: RecordTable, used: list[int]) -> dict[int, float]:
    """Map possible label columns, best first, to the share of distinct values they need."""
    header = records.header
    free = [column for column in filled_columns(records) if column not in used]
    worded = [column for column in free if column not in records.numeric]
    names = [column for column in header.having("name") if column in worded]
    ids = [column for column in (*header.having("id"), *header.having("name")) if column in free]
    if free and free[0] < min(used) and not "".join(header.names[free[0] : free[0] + 1]):
        ids.append(free[0])
    ours = [column for column, name in enumerate(header.names) if name.lower() == "label"]
    # Two towns may share a name, but a column with only a few values holds categories, not labels.
    likely = (column for column in (*ours, *names, *worded[:3], *ids) if column in free)
    return {column: 0.5 if column in names else 1 for column in likely}


def _ambiguity_error(records: RecordTable, free: list[int]) -> InputError:
    """The error that asks the user to choose among the numeric columns `free`."""
    header = records.header
    if len(free) < 2:
        seen = f" The columns are {', '.join(header.names[:12])}." if any(header.names) else ""
        return InputError(
            f"from {records.table.locate(records.sample[0])} on, there are not two columns of "
            f"numbers for coordinates, nor a matrix or an edge list.{seen} "
            "If the columns are there, name them with --columns A,B."
        )
    flag = header.columns_flag
    flags = f"{flag(*free[:2])} or {flag(*free[1:3])} for two coordinates"
    if len(free) == 3:
        flags += f", or {flag(*free)} for three, or --metric explicit for an edge list"
    return InputError(
        f"there are {len(free)} columns of numbers, and no name says which are the coordinates. "
        f"Pass, for example, {flags}, or a metric such as --metric cosine for vectors. "
        "A matrix needs as many rows as columns, and --metric explicit if its diagonal is not 0."
    )


def named_points(records: RecordTable) -> list[list[int]]:
    """Each set of columns whose names say that they are coordinates."""
    header = records.header
    degrees = [*header.having("latitude"), *header.having("longitude")]
    heights = [column for column in header.having("z") if column in records.numeric]
    choices = []
    for first, second in (("latitude", "longitude"), ("x", "y")):
        ones, others = header.having(first), header.having(second)
        if first == "x":  # "Longitude (X)" must not also count as an x column
            ones, others = ([c for c in found if c not in degrees] for found in (ones, others))
        # Prefer numeric columns, so that "long name" or "lat direction" is not taken for a
        # coordinate.
        ones, others = (
            [column for column in found if column in records.numeric] or found[:1]
            for found in (ones, others)
        )
        for index in range(max(len(ones), len(others)) if ones and others else 0):
            choice = [ones[index % len(ones)], others[index % len(others)]]
            choice += heights[:1] if first == "x" else []
            if len(set(choice)) == len(choice):
                choices.append(choice)
    return [found for found in choices if found[0] in records.numeric] or choices


def _pairs(records: RecordTable) -> list[int]:
    """Columns with both coordinates in one field."""
    return [
        column
        for column in records.numeric
        if 2 * sum(bool(PAIR.fullmatch(row.field(column)[:80])) for row in records.sample)
        > len(records.sample)
    ]


def filled_columns(records: RecordTable) -> list[int]:
    columns = range(min(records.width, MAX_COLUMNS))
    return [column for column in columns if any(row.field(column) for row in records.sample)]


def _is_id(records: RecordTable, column: int, others: list[int]) -> bool:
    rows = records.longer_sample
    fields = [whole_label(row.field(column)) for row in rows]
    if not all(field.isdecimal() and len(field) < 19 for field in fields):
        return False
    ids = sorted(map(int, fields))
    steps = {later - earlier for earlier, later in pairwise(ids)}
    if steps == {1} or ids in ([0], [1]):
        return True
    # Distinct whole numbers beside fractional coordinates are ids, not a third axis.
    has_fractions = all(any(POINT.value(row.field(other)) % 1 for row in rows) for other in others)
    return 0 not in steps and has_fractions
