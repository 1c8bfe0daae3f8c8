"""TextTable and Row: the common form of delimited text, workbooks, JSON records and data frames.

The format readers produce these tables, and `gpuga.formats.tables` interprets them.
"""

import dataclasses
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from gpuga.errors import InputError
from gpuga.formats.files import plain_text
from gpuga.formats.syntax.number_formats import whole_label
from gpuga.problem.arrays import Array

HEAD_ROWS = 60
SPACE = " "
GAP = "  "  # two spaces or more, as between printed columns
PLAIN_LABEL_BYTES = bytes(range(32, 127)).translate(None, b"'[.")
R_INDEX = re.compile(r"\[(\d+),\]|\[,(\d+)\]")
CONTROL = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x1f\x7f-\x9f]")
FOOTNOTE = re.compile(
    r"(?:(?:data )?sources?|notes?|quelle|fuente) ?:|©|\(\d+ rows\)", re.IGNORECASE
)


class Row(NamedTuple):
    line: int
    fields: list[str]

    def field(self, column: int) -> str:
        return self.fields[column] if column < len(self.fields) else ""

    @property
    def width(self) -> int:
        """The number of fields, without blank ones at the end."""
        width = len(self.fields)
        while width and not self.fields[width - 1]:
            width -= 1
        return width

    @property
    def is_footnote(self) -> bool:
        return FOOTNOTE.match(self.fields[0]) is not None and self.width == 1


@dataclass(frozen=True)
class TextTable:
    """A source of non-blank rows that can be iterated many times.

    Rows are streamed, so that size limits are checked before the memory is used.
    """

    rows: Callable[[], Iterator[Row]]
    size: int  # an upper bound on the number of rows
    unit: str = "line"  # what Row.line counts, for messages
    delimiter: str | None = None  # None if the input was not delimited text
    header: Row | None = None  # set only if the format stores column names separately
    comments: tuple[Row, ...] = ()  # comments above the first row; one may be the header
    text: bytes = b""  # the delimited text, if a plain split at `delimiter` gives its fields
    missplit: float = 0  # the share of records that look wrongly split
    has_one_name: bool = False  # each row's words were joined, so only points may be read
    notes: list[str] = dataclasses.field(
        default_factory=list
    )  # warnings to log if this table is chosen

    @cached_property
    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD_ROWS))

    @property
    def top(self) -> list[Row]:
        """The separately stored header, if any, followed by `head`."""
        return [self.header, *self.head] if self.header else self.head

    @property
    def is_short(self) -> bool:
        """Whether `head` holds every row."""
        return len(self.head) < HEAD_ROWS

    def locate(self, row: Row) -> str:
        """Describe a row's location for a message, such as "line 7"."""
        return f"{self.unit} {row.line}"


def label_text(field: str) -> str:
    """Normalise a field for use as a label: one line, no control characters, no R index syntax."""
    if field.isascii() and field.isprintable() and field[:1] not in "'[" and "." not in field:
        return field
    if match := R_INDEX.fullmatch(field):
        return match[1] or match[2]
    if not field.isprintable():
        field = CONTROL.sub(" ", field).strip()
    return unicodedata.normalize("NFC", plain_text(whole_label(field)))


def field_text(value: object) -> str:
    """Convert a value to the text of a field, without losing any digit."""
    if isinstance(value, float):
        return float.__repr__(value).removesuffix(".0")
    if value is None:
        return ""
    if type(value) is int:
        return str(value)
    # A JSON escape can produce a lone surrogate, which no output could encode.
    return str(value).strip().encode(errors="replace").decode()


def label_texts(fields: list[str]) -> list[str]:
    """Apply `label_text` to a column, and give a blank label its 1-based position."""
    joined = "".join(fields)
    is_plain = joined.isascii() and not joined.encode().translate(None, PLAIN_LABEL_BYTES)
    if is_plain and all(fields):
        return fields
    return [label_text(field) or str(number) for number, field in enumerate(fields, 1)]


def own_index(labels: Sequence[Any]) -> Sequence[Any] | None:
    """Return the labels, or None if they are pandas' default 0, 1, 2, ..."""
    return None if all(str(label) == str(row) for row, label in enumerate(labels)) else labels


def table_of(
    values: Sequence[Any] | Array, unit: str, header: Any = None, index: Any = None, name: str = ""
) -> TextTable:
    """Wrap rows in memory as a table. A blank row is an error, since skipping it loses a city.

    `header` holds the column names. The row labels in `index` become the first column, `name`.
    """
    if index is not None:
        values = [[label, *row] for label, row in zip(index, values, strict=True)]
        header = None if header is None else [name, *header]

    def rows() -> Iterator[Row]:
        for line, row in enumerate(values, 1):
            fields = list(map(field_text, row.tolist() if hasattr(row, "tolist") else row))
            if not any(fields):
                raise InputError(f"{unit} {line} is empty.")
            yield Row(line, fields)

    names = None if header is None else Row(0, list(map(field_text, header)))
    return TextTable(rows, len(values), unit, header=names)
