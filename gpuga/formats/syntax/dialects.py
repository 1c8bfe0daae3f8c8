"""The ways in which lines of text may be cut into cells."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from itertools import groupby

from gpuga.errors import InputError
from gpuga.formats.request import separator_flag
from gpuga.formats.syntax.numerals import UNIT, is_number, is_numeric, is_text
from gpuga.formats.syntax.table import GAP, SPACE, Row
from gpuga.problem import limits

LONGEST_LINE = limits.MEBIBYTE
COMMENT = re.compile(r"\s*\"?(#|%|//)")
BRACKETED = re.compile(r"\s*\(([^()]*)\),?\s*")
WIDE_SPACE = re.compile(r"[ \t]{2,}|\t")
STAND_IN = "\x1f"  # for a separator of several characters, which the csv module cannot take


class Joining(Enum):
    NONE = auto()
    BLANKS = auto()  # runs of tabs line the columns up
    WORDS = auto()  # New York is one cell, and so is 5 km
    NAME = auto()  # so is all from the first word to the last, as in Unit 5, Mill Lane


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    joining: Joining = Joining.NONE
    is_given: bool = False  # by the user, who thereby vouches for the quotation marks

    def rows(self, text: bytes) -> Iterator[Row]:
        """`text` is UTF-8 with plain line ends. A row is numbered by its first line."""
        delimiter, is_joining = self.delimiter, self.joining is not Joining.NONE
        lines = numbered_lines(text)
        for line, content in lines:
            if '"' in content and not COMMENT.match(content):
                cells = self._quoted(line, content, lines)
            else:
                if content[0] == "(" and (match := BRACKETED.fullmatch(content)):
                    content = match[1]
                if delimiter == SPACE:
                    cells = content.split()
                elif delimiter == GAP:
                    cells = WIDE_SPACE.split(content.strip())
                else:
                    cells = list(map(str.strip, content.split(delimiter)))
            if len(cells) > limits.TABLE_CITIES + 2:
                limits.check_table(len(cells), 8, f"a matrix as wide as line {line}")
            if is_joining:
                cells = self._joined(cells)
            if any(cells):
                yield Row(line, cells)

    def _quoted(self, line: int, content: str, lines: Iterator[tuple[int, str]]) -> list[str]:
        is_spaced = self.delimiter in (SPACE, GAP)
        delimiter = self.delimiter if len(self.delimiter) == 1 else STAND_IN

        def prepared(piece: str) -> str:
            if self.delimiter == GAP:
                return WIDE_SPACE.sub(STAND_IN, piece)
            return piece.replace("\t" if is_spaced else self.delimiter, delimiter)

        def record() -> Iterator[str]:
            yield prepared(content.lstrip() if is_spaced else content)
            yield from (prepared(more) for _, more in lines)
            raise csv.Error  # an unclosed quote would otherwise swallow the cities after it

        try:
            cells = next(csv.reader(record(), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise InputError(f"line {line}: a quotation mark is never closed.") from None
        if is_spaced and not cells[-1]:
            cells.pop()
        cells = [cell.replace(STAND_IN, self.delimiter).strip() for cell in cells]
        if not self.is_given and any(self._holds_a_row(cell, len(cells)) for cell in cells):
            raise InputError(
                f"line {line}: a quotation mark is not closed on its own row. If the cell is "
                f"meant to span those lines, pass {separator_flag(self.delimiter)}."
            )
        return cells

    def _holds_a_row(self, cell: str, width: int) -> bool:
        """Whether a cell of several lines is really rows caught between two stray quotes."""
        return "\n" in cell and any(
            len(parts) >= width > 1 and sum(is_number(part.strip()) for part in parts) >= 2
            for parts in (line.split(self.delimiter) for line in cell.split("\n"))
        )

    def _joined(self, cells: list[str]) -> list[str]:
        if self.joining is Joining.BLANKS:
            return [cell for cell in cells if cell]
        if not any(map(is_numeric, cells)):
            return cells
        if self.joining is Joining.NAME:
            words = [column for column, cell in enumerate(cells) if is_text(cell)] or [0]
            start, stop = words[0], words[-1] + 1
            glue = SPACE if self.delimiter == SPACE else f"{self.delimiter} "
            return [*cells[:start], glue.join(cells[start:stop]), *cells[stop:]]
        joined: list[str] = []
        for numeric, run in groupby(cells, is_numeric):
            texts = list(run)
            if joined and not numeric and UNIT.fullmatch(texts[0]):
                joined[-1] += f" {texts.pop(0)}"
            joined.extend(texts if numeric or not texts else [SPACE.join(texts)])
        return joined


def numbered_lines(text: bytes) -> Iterator[tuple[int, str]]:
    blanks = 0
    for line, content in enumerate(io.BytesIO(text), 1):
        if len(content) >= LONGEST_LINE:
            raise InputError(f"line {line} is longer than the limit of 1 MiB.")
        if content.isspace():
            if (blanks := blanks + 1) > 2 * limits.MOST_CITIES:
                raise InputError(f"line {line}: the file is mostly empty lines.")
        elif line > 1 or not content.lower().startswith((b"sep=", b'"sep=')):  # a hint to Excel
            yield line, content.decode()
