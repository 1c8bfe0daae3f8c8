"""Dialect: one way of splitting lines of text into fields. `delimited` chooses the dialects."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from itertools import groupby

from gpuga.errors import InputError
from gpuga.formats.options import separator_flag
from gpuga.formats.syntax.number_formats import UNIT, is_number, is_numeric, is_text
from gpuga.formats.syntax.table import GAP, SPACE, Row
from gpuga.problem import limits

LONGEST_LINE = limits.MEBIBYTE
COMMENT = re.compile(r"\s*\"?(#|%|//)")
BRACKETED = re.compile(r"\s*\(([^()]*)\),?\s*")
WIDE_SPACE = re.compile(r"[ \t]{2,}|\t")
STAND_IN = "\x1f"  # for a separator of several characters, which the csv module cannot take


class FieldJoining(Enum):
    """Which neighbouring fields are merged after a line is split."""

    NONE = auto()
    BLANKS = auto()  # a run of tabs is one separator, as in aligned columns
    WORDS = auto()  # adjacent words form one field (New York), as do a number and its unit (5 km)
    NAME = auto()  # everything from the first word to the last is one field (Unit 5, Mill Lane)


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    joining: FieldJoining = FieldJoining.NONE
    is_given: bool = False  # the user chose the separator, so quoted line breaks are trusted

    def rows(self, text: bytes) -> Iterator[Row]:
        """Yield the non-blank rows of text from `as_utf8`, each numbered by its first line."""
        lines = numbered_lines(text)
        for line, content in lines:
            fields = self.split(line, content, lines)
            if len(fields) > limits.TABLE_CITIES + 2:
                limits.check_table(len(fields), 8, f"a matrix as wide as line {line}")
            if self.joining is not FieldJoining.NONE:
                fields = self._joined(fields)
            if any(fields):
                yield Row(line, fields)

    def split(self, line: int, content: str, lines: Iterable[tuple[int, str]] = ()) -> list[str]:
        """Split one record, taking more lines from `lines` if a quoted field spans several."""
        if '"' in content and not COMMENT.match(content):
            return self._quoted(line, content, lines)
        if content[:1] == "(" and (match := BRACKETED.fullmatch(content)):
            content = match[1]
        if self.delimiter in (SPACE, GAP):
            return content.split() if self.delimiter == SPACE else WIDE_SPACE.split(content.strip())
        return list(map(str.strip, content.split(self.delimiter)))

    def _quoted(self, line: int, content: str, lines: Iterable[tuple[int, str]]) -> list[str]:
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
            fields = next(csv.reader(record(), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise InputError(f"line {line}: a quotation mark is never closed.") from None
        if is_spaced and not fields[-1]:
            fields.pop()
        fields = [field.replace(STAND_IN, self.delimiter).strip() for field in fields]
        if not self.is_given and any(self._holds_a_row(field, len(fields)) for field in fields):
            raise InputError(
                f"line {line}: a quotation mark is not closed on its own row. If the field is "
                f"meant to span those lines, pass {separator_flag(self.delimiter)}."
            )
        return fields

    def _holds_a_row(self, field: str, width: int) -> bool:
        """Whether a field of several lines is really rows caught between two stray quotes."""
        return "\n" in field and any(
            len(parts) >= width > 1 and sum(is_number(part.strip()) for part in parts) >= 2
            for parts in (line.split(self.delimiter) for line in field.split("\n"))
        )

    def _joined(self, fields: list[str]) -> list[str]:
        if self.joining is FieldJoining.BLANKS:
            return [field for field in fields if field]
        if not any(map(is_numeric, fields)):
            return fields
        if self.joining is FieldJoining.NAME:
            words = [column for column, field in enumerate(fields) if is_text(field)] or [0]
            start, stop = words[0], words[-1] + 1
            glue = SPACE if self.delimiter == SPACE else f"{self.delimiter} "
            return [*fields[:start], glue.join(fields[start:stop]), *fields[stop:]]
        joined: list[str] = []
        for numeric, run in groupby(fields, is_numeric):
            texts = list(run)
            if joined and not numeric and UNIT.fullmatch(texts[0]):
                joined[-1] += f" {texts.pop(0)}"
            joined.extend(texts if numeric or not texts else [SPACE.join(texts)])
        return joined


def numbered_lines(text: bytes) -> Iterator[tuple[int, str]]:
    """Yield the non-blank lines with their 1-based numbers, skipping Excel's sep= line."""
    blanks = 0
    for line, content in enumerate(io.BytesIO(text), 1):
        if len(content) >= LONGEST_LINE:
            raise InputError(f"line {line} is longer than the limit of 1 MiB.")
        if content.isspace():
            if (blanks := blanks + 1) > 2 * limits.MOST_CITIES:
                raise InputError(f"line {line}: the file is mostly empty lines.")
        elif line > 1 or not content.lower().startswith((b"sep=", b'"sep=')):  # a hint to Excel
            yield line, content.decode()
