"""Which columns hold the coordinates and the labels. Where that is in doubt, ask."""

from itertools import pairwise

from gpuga.errors import InputError
from gpuga.formats.meaning.records import WIDEST, Records
from gpuga.formats.request import Request
from gpuga.formats.syntax.numerals import PAIR, POINT, split_unit, whole_label
from gpuga.problem.metrics import METRICS, is_spherical


def point_columns(records: Records, request: Request) -> tuple[list[int], bool]:
    """The columns of the coordinates, and whether they were guessed without a telling name."""
    header = records.header
    if request.columns:
        chosen = [header.find(name, records.width) for name in request.columns]
        is_enough = len(chosen) in (2, 3) or (len(chosen) == 1 and chosen[0] in _pairs(records))
        if len(set(chosen)) < len(chosen) or not is_enough:
            raise InputError("--columns takes two different columns, or three for x, y and z.")
        return chosen, False
    readings = named_points(records)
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
    if len(free) > 2:
        bare = [c for c in free if not any(split_unit(row.cell(c))[1] for row in records.sample)]
        free = bare if len(bare) == 2 else free
    if len(free) == 2 and request.metric is None and set(free) <= set(header.mentioning("weight")):
        raise InputError(
            f"the only numbers are in {' and '.join(map(header.describe, free))}, which sound like "
            f"distances. Pass --columns FROM,TO,DISTANCE for an edge list, or "
            f"{header.spell(*free)} for coordinates."
        )
    if len(free) == 2:
        return free, True
    if len(free) == 3 and request.metric is not None and METRICS[request.metric].axes == (3,):
        return free, True
    raise which_columns(records, free)


def label_columns(records: Records, used: list[int]) -> dict[int, float]:
    """Columns of names, then of ids, each with the share of its cells that must differ."""
    header = records.header
    free = [column for column in filled_columns(records) if column not in used]
    worded = [column for column in free if column not in records.numeric]
    names = [column for column in header.having("name") if column in worded]
    ids = [column for column in (*header.having("id"), *header.having("name")) if column in free]
    if free and free[0] < min(used) and not "".join(header.names[free[0] : free[0] + 1]):
        ids.append(free[0])
    ours = [column for column, name in enumerate(header.names) if name.lower() == "label"]
    # Two towns may share a name, but a column of a few categories labels nothing.
    likely = (column for column in (*ours, *names, *worded[:3], *ids) if column in free)
    return {column: 0.5 if column in names else 1 for column in likely}


def which_columns(records: Records, free: list[int]) -> InputError:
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


def named_points(records: Records) -> list[list[int]]:
    """Each set of columns whose names say that they are coordinates."""
    header = records.header
    degrees = [*header.having("latitude"), *header.having("longitude")]
    heights = [column for column in header.having("z") if column in records.numeric]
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
            reading += heights[:1] if first == "x" else []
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


def filled_columns(records: Records) -> list[int]:
    columns = range(min(records.width, WIDEST))
    return [column for column in columns if any(row.cell(column) for row in records.sample)]


def _is_id(records: Records, column: int, others: list[int]) -> bool:
    rows = records.longer_sample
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
