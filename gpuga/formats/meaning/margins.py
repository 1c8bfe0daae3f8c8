"""A labelled matrix among other columns: ids, totals, captions, or its labels at the far end."""

import logging
from collections.abc import Iterator
from dataclasses import replace

from gpuga.formats.meaning.headers import TOTALS, roles_of
from gpuga.formats.meaning.matrices import MOST_TITLES, Layout
from gpuga.formats.syntax.numerals import is_number, is_text
from gpuga.formats.syntax.table import Row, Table
from gpuga.problem.route import folded

logger = logging.getLogger("gpuga")

MARGIN = 5  # how far from either edge the labels may be


def cropped_matrix(table: Table) -> Table | None:
    """Only the labels and the distances, if some column repeats the names in the header."""
    head = [table.header, *table.head] if table.header else table.head
    for start, header in enumerate(head[: MOST_TITLES + 1]):
        body = [row for row in head[start + 1 :] if _is_city(row)]
        names = set(header.cells)
        columns = range(max((row.width for row in body), default=0))
        for column in dict.fromkeys((*columns[:MARGIN], *columns[-MARGIN:])):
            labels = {row.cell(column) for row in body}
            if len(labels) == len(body) > 2 and labels <= names and all(map(is_text, labels)):
                return _crop(table, header, body, column)
    return None


def is_plain(layout: Layout | None) -> bool:
    """Whether there is nothing to crop. A row and a column of totals pass for one more city."""
    if layout is None or not layout.is_labelled_twice:
        return False
    return not any(folded(label) in TOTALS for label in layout.index or ())


def _is_city(row: Row) -> bool:
    is_total = any(folded(cell) in TOTALS for cell in row.cells[:MARGIN])
    return not is_total and any(map(is_number, row.cells))


def _crop(table: Table, header: Row, body: list[Row], named: int) -> Table | None:
    def cities() -> Iterator[Row]:
        for row in table.rows():
            if row.line > header.line and (_is_city(row) or row.cell(named) in city_names):
                yield row

    city_names = {name for name in header.cells if name and folded(name) not in TOTALS}
    labels = set()
    for count, row in enumerate(cities()):
        if count > len(header.cells) or row.cell(named) not in city_names:
            return None
        labels.add(row.cell(named))
    kept = [column for column, name in enumerate(header.cells) if name in labels]
    others = sorted(set(range(max(row.width for row in body))) - {named, *kept})
    numeric = [column for column in others if any(is_number(row.cell(column)) for row in body)]
    for column in numeric:
        name = header.cell(column)
        is_index = not name and column < min(named, *kept)
        is_note = any(roles_of(name).get(role) for role in ("id", "latitude", "longitude"))
        # Any other column of numbers may be a city whose row is missing.
        if not (is_index or is_note or folded(name) in TOTALS):
            return None
    if left_out := [header.cell(column) for column in numeric if header.cell(column)]:
        logger.warning("Reading the matrix, and not the columns %s.", ", ".join(left_out[:8]))

    def rows() -> Iterator[Row]:
        yield Row(header.line, ["", *map(header.cell, kept)])
        for row in cities():
            yield Row(row.line, [row.cell(named), *map(row.cell, kept)])

    return replace(table, rows=rows, header=None, comments=())
