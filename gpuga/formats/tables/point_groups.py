"""Recognising a table of points that holds many problems, for `points`.

The problems are told apart by a column such as `instance`, or by blank lines between them.
"""

import logging
from collections.abc import Callable

import numpy as np

from gpuga.formats.collection import Collection, ManyProblemsError
from gpuga.formats.options import ReadOptions
from gpuga.formats.tables.records import RecordTable
from gpuga.problem.arrays import Indices
from gpuga.problem.model import Problem

logger = logging.getLogger("gpuga")


def group_columns(records: RecordTable, used: list[int], options: ReadOptions) -> list[int]:
    """Return the columns that may number the problems: by their name, or by starting constant."""
    starts = [{row.field(at) for row in records.sample[:3]} for at in range(min(records.width, 8))]
    constant = [at for at, values in enumerate(starts) if len(values) == 1 and options.accepts_many]
    return [at for at in records.header.having("group") or constant if at not in used]


def check_groups(
    records: RecordTable,
    lines: Indices,
    keys: dict[int, list[str]],
    options: ReadOptions,
    build: Callable[[str, Indices], Problem],
) -> None:
    """If the rows fall into groups, raise ManyProblemsError, or warn a caller that wants one tour.

    `keys` holds the fields of the group columns, and `build` makes a problem of some rows.
    """
    named = records.header.having("group")
    for column, values in [*keys.items(), (-1, [])]:
        if column in named:
            index: dict[str, int] = {}
            numbers = np.array([index.setdefault(value, len(index)) for value in values])
        else:
            changes = np.array(values[1:]) != values[:-1] if values else np.diff(lines) > 1
            numbers = np.append(0, np.cumsum(changes))
        sizes = np.bincount(numbers)
        is_clear = column in named or (not values and sizes.min() == sizes.max())
        if len(sizes) < 2 or sizes.mean() < 3 or (values and len(set(values)) < len(sizes)):
            continue
        divider = records.header.describe(column) if values else "blank lines"
        found = f"{len(sizes):,} problems, told apart by {divider}"
        if options.accepts_many:
            if not is_clear:
                logger.warning("Taking this as %s. For one tour, use gpuga solve.", found)
            groups = enumerate(np.split(np.argsort(numbers, stable=True), sizes.cumsum()[:-1]), 1)
            problems = [build(f"{options.name} {number}", rows) for number, rows in groups]
            raise ManyProblemsError(Collection(options.name, problems))
        if is_clear:
            logger.warning("Making one tour, but this may be %s. See gpuga solve-many.", found)
            return
