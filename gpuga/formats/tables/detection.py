"""Detecting whether a table is a matrix, an edge list or points, and reading it as that.

The format readers call `read_table`, `read_tables` or `read_records`. Each collects candidate
interpretations and builds the one that `scoring` ranks best.
"""

from collections.abc import Iterable, Iterator

from gpuga.errors import InputError
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.table import TextTable
from gpuga.formats.tables.edges import edge_candidates
from gpuga.formats.tables.matrices import matrix_candidates
from gpuga.formats.tables.points import point_candidates
from gpuga.formats.tables.preamble import find_records
from gpuga.formats.tables.records import POINTS
from gpuga.formats.tables.reshaping import transpose_points
from gpuga.formats.tables.scoring import Candidate, Evidence, read_best
from gpuga.problem.model import Problem


def read_table(table: TextTable, options: ReadOptions) -> Problem:
    return read_tables([table], options)


def read_tables(tables: Iterable[TextTable], options: ReadOptions) -> Problem:
    """Read one input, given a table for each way of splitting it into fields."""
    candidates: list[Candidate] = []
    for table in tables:
        # To save time, skip a table whose records are all wrongly split once a candidate is
        # flawless.
        if table.missplit == 1 and any(candidate.is_flawless for candidate in candidates):
            continue
        found = list(_candidates(table, options))
        if any(candidate.is_certain for candidate in found):
            return read_best(found)
        candidates += found
    return read_best(candidates)


def read_records(table: TextTable, options: ReadOptions) -> Problem:
    """Read a table that is known to hold points or edges, not a matrix."""
    return read_best(list(_record_candidates(table, options)))


def _candidates(table: TextTable, options: ReadOptions) -> Iterator[Candidate]:
    try:
        if table.has_one_name:
            named = _record_candidates(table, options)
            yield from (
                r for r in named if r.shape == POINTS and Evidence.KNOWN_NAMES in r.explains
            )
            return
        if table.head and not options.columns:
            table, is_certain = transpose_points(table), False
            for matrix in matrix_candidates(table, options):
                is_certain |= matrix.is_certain
                yield matrix
            if is_certain:
                return
        yield from _record_candidates(table, options)
    except InputError as error:
        yield Candidate(table, error, flaws={Evidence.SYNTAX_ERROR: 0})


def _record_candidates(table: TextTable, options: ReadOptions) -> Iterator[Candidate]:
    try:
        records = find_records(table, options.columns)
    except InputError as error:
        yield Candidate(
            table,
            error,
            flaws={Evidence.TOO_FEW_NUMBERS if table.head else Evidence.SYNTAX_ERROR: 0},
        )
        return
    yield from point_candidates(records, options)
    yield from edge_candidates(records, options)
