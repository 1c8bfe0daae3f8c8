"""Delimited text as a Table, with the separator worked out from the content."""

import csv
import io
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice

from gpuga.errors import InputError
from gpuga.formats.syntax.numerals import is_number, is_numeric
from gpuga.formats.syntax.table import FOOTNOTE, Row, Table
from gpuga.problem import limits

logger = logging.getLogger("gpuga")

SPACE = " "
DELIMITERS = ("\t", ";", "|", ",", SPACE)  # the first wins a tie
SAMPLE_LINES = 100
LONGEST_LINE = limits.MEBIBYTE
COMMENT = re.compile(r"\s*\"?(#|%|//)")
REMARK = re.compile(r"\s*(#(?!\d)|%|//)")  # a comment beyond doubt
MARKER = re.compile(r"EOF|```\w*|\d+ rows")
BRACKETED = re.compile(r"\s*\(([^()]*)\),?\s*")
# Such as "#12 Depot", a spreadsheet's "#N/A", and "#" as the name of a column.
HASH_CELL = re.compile(r"#\d.*|#[A-Z/0]+[!?]|#N/A|#")


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    aligned: bool = False  # runs of tabs line the columns up
    spaced_labels: bool = False  # New York is one cell, though spaces separate cells

    def rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
        lines = iter(lines)
        for line, text in lines:
            if '"' in text and not COMMENT.match(text):
                cells = self._quoted(line, text, lines)
            else:
                if text.startswith("(") and (match := BRACKETED.fullmatch(text)):
                    text = match[1]
                cells = text.split(None if self.delimiter == SPACE else self.delimiter)
            if len(cells) > limits.TABLE_CITIES + 2:
                limits.check_table(len(cells), 8, f"a matrix as wide as line {line}")
            cells = list(map(str.strip, cells))
            if self.aligned:
                cells = [cell for cell in cells if cell]
            if self.spaced_labels and any(map(is_numeric, cells)):
                cells = _joined_words(cells)
            if any(cells):
                yield Row(line, cells)

    def _quoted(self, line: int, text: str, lines: Iterator[tuple[int, str]]) -> list[str]:
        def record() -> Iterator[str]:
            yield text.replace("\t", SPACE).strip() if self.delimiter == SPACE else text
            yield from (more for _, more in islice(lines, 20))
            # An unclosed quote would otherwise swallow the cities after it.
            raise csv.Error("a quotation mark is never closed")

        try:
            cells = next(csv.reader(record(), delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {line}: {error}.") from None
        for cell in cells:
            if "\n" in cell.strip() and _holds_a_row(cell, self.delimiter, len(cells)):
                raise InputError(f"line {line}: a quotation mark is not closed on its own row.")
        return cells


def delimited_table(text: bytes) -> Table:
    """`text` is UTF-8 with plain line ends."""
    sample = [(line, _shortened(content)) for line, content in islice(_lines(text), SAMPLE_LINES)]
    data = [(line, content) for line, content in sample if not _is_aside(content)] or sample
    dialect = _refined(max(map(Dialect, DELIMITERS), key=lambda one: _score(one, data)), data)
    body = _sample_rows(dialect, data)
    labelled = not any(is_number(row.cells[0]) for row in body[1:])
    width = _commonest(len(row.cells) for row in body)

    def is_comment(row: Row) -> bool:
        first = row.cells[0]
        if first[:1] not in "#%/" or not COMMENT.match(first):
            return False
        is_cell = HASH_CELL.fullmatch(first) and len(row.cells) >= width
        if first == "#":
            return not is_cell or dialect.delimiter == SPACE
        return not is_cell or (first[1].isdigit() and not labelled)

    warned = False

    def rows() -> Iterator[Row]:
        nonlocal warned
        for row in dialect.rows(_lines(text)):
            cells = row.cells
            if len(cells) > 1 and cells[1] and cells[0][:1] not in "#%/":  # nearly every row
                yield row
            elif not is_comment(row):
                is_marker = len(cells) == 1 and MARKER.fullmatch(cells[0])
                if not is_marker and not row.is_footnote:
                    yield row
            elif not warned and len(cells) == width and is_number(cells[-1]):
                warned = True
                logger.warning("Skipped line %d, and any like it, as a comment.", row.line)

    comments = []
    for row in dialect.rows(islice(_lines(text), SAMPLE_LINES)):
        if not is_comment(row):
            break
        first = row.cells[0].lstrip("#%/ ")
        rest = row.cells[1:]
        comments.append(Row(row.line, [first, *rest] if first or len(rest) < width else rest))
    return Table(rows, text.count(b"\n") + 1, "line", dialect.delimiter, comments=tuple(comments))


def _is_aside(content: str) -> bool:
    return bool(REMARK.match(content) or FOOTNOTE.match(content))


def _lines(text: bytes) -> Iterator[tuple[int, str]]:
    stream = io.BytesIO(text)
    blanks = 0
    for line, content in enumerate(iter(lambda: stream.readline(LONGEST_LINE), b""), 1):
        if len(content) == LONGEST_LINE:
            raise InputError(f"line {line} is longer than the limit of 1 MiB.")
        if content.isspace():
            if (blanks := blanks + 1) > 2**20:
                raise InputError(f"line {line}: the file is mostly empty lines.")
        elif line > 1 or not content.lower().startswith((b"sep=", b'"sep=')):  # a hint to Excel
            yield line, content.decode()


def _shortened(content: str) -> str:
    """Enough of a wide line to show its separator."""
    if len(content) <= 400:
        return content
    start = content[:400]
    return start + '"' * (start.count('"') % 2)


def _sample_rows(dialect: Dialect, lines: list[tuple[int, str]]) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in dialect.rows(lines):
            rows.append(row)
    except InputError:
        pass  # the wrong separator, or a sample that ends inside quotes
    return rows


def _score(dialect: Dialect, lines: list[tuple[int, str]]) -> int:
    """The right separator leaves the most digits standing in cells that are numbers."""
    rows = [row for row in _sample_rows(dialect, lines[:40]) if len(row.cells) > 1]
    digits = (cell for row in rows for cell in row.cells if is_numeric(cell))
    return sum(sum(map(str.isdigit, cell)) for cell in digits)


def _refined(dialect: Dialect, lines: list[tuple[int, str]]) -> Dialect:
    rows = [row for row in _sample_rows(dialect, lines) if sum(map(is_numeric, row.cells[:9])) > 1]
    if len({len(row.cells) for row in rows}) > 1:
        if dialect.delimiter == SPACE:
            words = {sum(not is_numeric(cell) for cell in row.cells[:9]) for row in rows}
            return replace(dialect, spaced_labels=len(words - {0}) > 1)
        if dialect.delimiter == "\t":
            # An empty cell also makes two tabs, but then some row or the header has more cells.
            filled = {sum(map(bool, row.cells)) for row in _sample_rows(dialect, lines)}
            is_padded = any(not row.cells[-1] for row in rows)
            return replace(dialect, aligned=len(filled) == 1 and not is_padded)
    return dialect


def _joined_words(cells: list[str]) -> list[str]:
    joined: list[str] = []
    for numeric, run in groupby(cells, is_numeric):
        words = list(run)
        joined.extend(words if numeric else [SPACE.join(words)])
    return joined


def _holds_a_row(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines is really rows caught between two stray quotes."""
    parts = cell.partition("\n")[0].split(delimiter)
    return len(parts) >= width > 1 and sum(is_number(part.strip()) for part in parts) >= 2


def _commonest(values: Iterable[int]) -> int:
    counts = Counter(values)
    return max(counts, key=counts.__getitem__, default=0)
