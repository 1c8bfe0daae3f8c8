"""Rows of text cells: the one form that delimited text, workbooks, JSON and frames all take."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from gpuga.errors import InputError
from gpuga.formats.files import plain_text
from gpuga.formats.syntax.numerals import whole_label
from gpuga.problem.arrays import Array

HEAD_ROWS = 60
SPACE = " "
GAP = "  "  # two spaces or more, as between printed columns
R_INDEX = re.compile(r"\[(\d+),\]|\[,(\d+)\]")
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
    cut: float = 0  # the share of records that speak against the delimiter
    has_one_name: bool = False  # all of a row's words were joined, which suits only named points
    notes: list[str] = field(default_factory=list)  # warnings, for if this table is the one read

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD_ROWS))

    @property
    def top(self) -> list[Row]:
        return [self.header, *self.head] if self.header else self.head

    @property
    def is_short(self) -> bool:
        """Whether `head` is all of it."""
        return len(self.head) < HEAD_ROWS

    def place(self, row: Row) -> str:
        return f"{self.unit} {row.line}"


def label_text(cell: str) -> str:
    """A cell as a label: on one line, and with nothing that would drive a terminal."""
    if cell.isascii() and cell.isprintable() and cell[:1] not in "'[" and "." not in cell:
        return cell
    if match := R_INDEX.fullmatch(cell):
        return match[1] or match[2]
    if not cell.isprintable():
        cell = CONTROL.sub(" ", cell).strip()
    return unicodedata.normalize("NFC", plain_text(whole_label(cell)))


def cell_text(value: object) -> str:
    """A value as a spreadsheet would show it, with no digit lost."""
    if isinstance(value, float):
        return float.__repr__(value).removesuffix(".0")
    if value is None:
        return ""
    if type(value) is int:
        return str(value)
    # JSON escapes can spell half a character, which no output could encode.
    return str(value).strip().encode(errors="replace").decode()


def table_of(
    values: Sequence[Any] | Array, unit: str, header: Iterable[object] | None = None
) -> Table:
    """A table of rows in memory. A blank record is a fault to report, not a row to skip."""

    def rows() -> Iterator[Row]:
        for line, row in enumerate(values, 1):
            cells = list(map(cell_text, row.tolist() if hasattr(row, "tolist") else row))
            if not any(cells):
                raise InputError(f"{unit} {line} is empty.")
            yield Row(line, cells)

    names = None if header is None else Row(0, list(map(cell_text, header)))
    return Table(rows, len(values), unit, header=names)
