"""A fast path that splits regular delimited text into columns, a block of lines at a time.

`RecordTable.chunks` uses it until a block needs the line-by-line parser in `dialects`. Both give
the same fields, but this path runs no Python code for each row.
"""

import re
from collections.abc import Generator

import numpy as np

from gpuga.formats.syntax.table import SPACE, Row, TextTable
from gpuga.problem.arrays import Indices

BLOCK_BYTES = 2**16  # small enough for a block's fields to stay in the processor's cache


def plain_chunks(
    table: TextTable, first: Row, columns: list[int]
) -> Generator[tuple[Indices, list[list[str]]], None, int | None]:
    """Yield the line numbers and columns of the rows from `first` on, while they are like it.

    Return the number of the first line that was not read, or None at the end of the text.
    """
    text, delimiter, line, step = table.text, table.delimiter, first.line, len(first.fields) + 1
    if not text or delimiter is None or len(delimiter) > 1 or step < 3:
        return line
    # Quotes can be dropped if each pair encloses a whole field that needs none.
    ends = r"\s" if delimiter == SPACE else rf"\n{re.escape(delimiter)}"
    quoted = re.compile(f'(?:[^"]*+(?<![^{ends}])"[^"{ends}]++"(?![^{ends}]))*+[^"]*+')
    start = 0
    for _ in range(line - 1):
        start = text.index(b"\n", start) + 1
    while start < len(text):
        stop = text.find(b"\n", start + BLOCK_BYTES) + 1 or len(text)
        whole = text[start:stop].decode()
        block = whole.rstrip("\n") + "\n"
        blank_lines = len(whole) - len(block)
        if '"' in block and quoted.fullmatch(block):
            block = block.replace('"', "")
        # With NUL as a field at the end of each line, one split checks every line's width.
        marked = block.replace("\n", f"{delimiter}\0{delimiter}")
        fields = marked.split() if delimiter == SPACE else marked.split(delimiter)
        del fields[len(fields) - (delimiter != SPACE) :]  # the empty field after the last NUL
        if delimiter != SPACE and (SPACE in block or "\t" in block or not block.isascii()):
            fields = list(map(str.strip, fields))
        count = (len(marked) - len(block)) // 2
        is_regular = len(fields) == count * step and fields[step - 1 :: step].count("\0") == count
        # Comments, bracketed pairs, footnotes and blank rows are left to the full parser.
        is_special = any(mark in block and f"\0{mark}" in _starts(fields, step) for mark in "#%/(")
        if not is_regular or is_special or '"' in block or not all(fields[1::step]):
            return line
        yield np.arange(line, line + count), [fields[column::step] for column in columns]
        line, start = line + count + blank_lines, stop
    return None


def _starts(fields: list[str], step: int) -> str:
    """The first field of each line, each after a NUL."""
    return "\0" + "\0".join(fields[::step])
