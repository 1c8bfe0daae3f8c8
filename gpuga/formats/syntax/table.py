"""Rows of text cells: the one form that delimited text, workbooks, JSON and frames all take."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from gpuga.errors import InputError
from gpuga.formats.files import plain_text
from gpuga.formats.syntax.numerals import whole_label

HEAD_ROWS = 60
CONTROL = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x1f\x7f-\x9f]")
FOOTNOTE = re.compile(
    r"(?:(?:data )?sources?|notes?|quelle|fuente) ?:|©|\(\d+ rows\)", re.IGNORECASE
)


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def width(self) -> int:
        """The number of cells, without blank ones at the end."""
        width = len(self.cells)
        while width and not self.cells[width - 1]:
            width -= 1
        return width

    @property
    def is_footnote(self) -> bool:
        return FOOTNOTE.match(self.cells[0]) is not None and self.width == 1


@dataclass(frozen=True)
class Table:
    """Rows are streamed, and none is blank, so a limit is met before the memory is spent."""

    rows: Callable[[], Iterator[Row]]
    size: int  # no fewer than the rows
    unit: str = "line"  # what a row's number counts
    delimiter: str | None = None  # None if numbers were never text, so their spelling is plain
    header: Row | None = None  # if the format itself sets it apart from the rows
    comments: tuple[Row, ...] = ()  # above the first row; one may be the header

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD_ROWS))

    @property
    def is_short(self) -> bool:
        """Whether `head` is all of it."""
        return len(self.head) < HEAD_ROWS

    def place(self, row: Row) -> str:
        return f"{self.unit} {row.line}"


def label_text(cell: str) -> str:
    """A cell as a label: on one line, and with nothing that would drive a terminal."""
    if not cell.isprintable():
        cell = CONTROL.sub(" ", cell).strip()
    return unicodedata.normalize("NFC", plain_text(whole_label(cell)))


def cell_text(value: object) -> str:
    """A value as a spreadsheet would show it, with no digit lost."""
    if isinstance(value, float):
        return float.__repr__(value).removesuffix(".0")
    if value is None:
        return ""
    # JSON escapes can spell half a character, which no output could encode.
    return str(value).strip().encode(errors="replace").decode()


def table_of(
    values: Iterable[Iterable[object]], unit: str, header: Iterable[object] | None = None
) -> Table:
    """A table of values in memory. A blank record is a fault to report, not a row to skip."""
    rows = [Row(line, list(map(cell_text, row))) for line, row in enumerate(values, 1)]
    for row in rows:
        if not any(row.cells):
            raise InputError(f"{unit} {row.line} is empty.")
    names = None if header is None else Row(0, list(map(cell_text, header)))
    return Table(lambda: iter(rows), len(rows), unit, header=names)
