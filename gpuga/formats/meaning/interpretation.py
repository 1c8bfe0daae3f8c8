"""Each table proposes its readings as a matrix, as edges and as points, and the best is built."""

from collections.abc import Iterable, Iterator

from gpuga.errors import InputError
from gpuga.formats.meaning.edges import edge_readings
from gpuga.formats.meaning.matrices import matrix_readings
from gpuga.formats.meaning.points import point_readings
from gpuga.formats.meaning.preamble import find_records
from gpuga.formats.meaning.records import POINTS
from gpuga.formats.meaning.views import upright
from gpuga.formats.meaning.weighing import (
    FAULT,
    NO_SHAPE,
    TELLING_NAMES,
    Reading,
    read_best,
    refusal,
)
from gpuga.formats.request import Request
from gpuga.formats.syntax.table import Table
from gpuga.problem.model import Problem


def read_table(table: Table, request: Request) -> Problem:
    return read_tables([table], request)


def read_tables(tables: Iterable[Table], request: Request) -> Problem:
    """`tables` are the ways in which one input can be cut into cells."""
    readings: list[Reading] = []
    for table in tables:
        # To save time: a table cut through every record is no rival to a flawless reading.
        if table.cut == 1 and any(reading.is_flawless for reading in readings):
            continue
        for reading in _readings(table, request):
            if reading.is_beyond_doubt:
                return read_best([reading])
            readings.append(reading)
    return read_best(readings)


def read_records(table: Table, request: Request) -> Problem:
    """A table that is known to be no matrix."""
    return read_best(list(_record_readings(table, request)))


def _readings(table: Table, request: Request) -> Iterator[Reading]:
    try:
        if table.has_one_name:
            named = _record_readings(table, request)
            yield from (r for r in named if r.shape == POINTS and TELLING_NAMES in r.explains)
            return
        if table.head and not request.columns:
            table = upright(table)
            yield from matrix_readings(table, request)
        yield from _record_readings(table, request)
    except InputError as error:
        yield refusal(table, error, FAULT)


def _record_readings(table: Table, request: Request) -> Iterator[Reading]:
    try:
        records = find_records(table, request.columns)
    except InputError as error:
        yield refusal(table, error, NO_SHAPE if table.head else FAULT)
        return
    yield from point_readings(records, request)
    yield from edge_readings(records, request)
