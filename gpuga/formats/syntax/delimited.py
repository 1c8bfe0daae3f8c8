"""Delimited text as one Table for each way of cutting it. Their meaning decides between them."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from gpuga.errors import InputError
from gpuga.formats.syntax.dialects import COMMENT, Dialect, Joining
from gpuga.formats.syntax.numerals import PLAIN, is_number, is_numeric, is_text
from gpuga.formats.syntax.table import FOOTNOTE, GAP, HEAD_ROWS, SPACE, Row, Table

# A name is likelier to hold a later one than an earlier one.
SEPARATORS = ("\t", ";", "|", ",", SPACE)
SAMPLE_BYTES = 2**15
SAMPLE_CELLS = 12
REMARK = re.compile(r"\s*(#(?!\d)|%|//)")  # a comment beyond doubt
MARKER = re.compile(r"EOF|```\w*|\d+ rows")
# Such as "#12 Depot", a spreadsheet's "#N/A", and "#" as the name of a column.
HASH_CELL = re.compile(r"#\d.*|#[A-Z/0]+[!?]|#N/A|#")


def delimited_tables(text: bytes, separator: str | None = None) -> Iterator[Table]:
    """`text` is UTF-8 with plain line ends. No two of the tables start with the same cells."""
    sample = text[:SAMPLE_BYTES].decode(errors="ignore")
    # A long list of names may stand above the first separator.
    ending = text[-SAMPLE_BYTES:].decode(errors="ignore")
    present = [each for each in SEPARATORS if each in sample or each in ending] or [","]
    size, seen = text.count(b"\n") + 1, []
    for delimiter in present if separator is None else [separator]:
        for dialect, rows in _dialects(text, Dialect(delimiter, is_given=separator is not None)):
            if rows not in seen or not any(is_number(row.cells[-1]) for row in rows):
                seen.append(rows)
                cut = 0 if separator else _share_cut(sample, delimiter)
                yield _table(text, dialect, rows, size, cut)


def _dialects(text: bytes, plain: Dialect) -> Iterator[tuple[Dialect, list[Row]]]:
    """The plain dialect and those of its variants that the text calls for, with their samples."""
    rows = _sample(text, plain)
    yield plain, rows
    if plain.delimiter == "\t" and any("" in row.cells[1:] for row in rows):
        packed = _sample(text, blanks := replace(plain, joining=Joining.BLANKS))
        widths = {len(row.cells) for row in packed if any(map(is_numeric, row.cells[1:9]))}
        # An empty cell also makes two tabs, but then some row or the header has more cells.
        is_even = widths == {max(len(row.cells) for row in packed)}
        if is_even and all(row.cells[-1] for row in rows):
            yield blanks, packed
    has_words = any(is_text(cell) for row in rows[1:] for cell in row.cells[:SAMPLE_CELLS])
    if plain.delimiter == SPACE and has_words:
        yield (words := replace(plain, joining=Joining.WORDS)), _sample(text, words)
    # The rest can take a number for part of a name, which only a header can vouch for.
    if has_words and _is_header(rows[0]) and any(len(r.cells) > len(rows[0].cells) for r in rows):
        named = _sample(text, name := replace(plain, joining=Joining.NAME))
        if len({len(row.cells) for row in named}) == 1:
            yield name, named
    if plain.delimiter == SPACE and GAP.encode() in text[:SAMPLE_BYTES]:
        spread = _sample(text, gaps := replace(plain, delimiter=GAP))
        cells = [cell for row in spread for cell in row.cells[:SAMPLE_CELLS] if SPACE in cell]
        spoils = all if any(map(_is_header, spread[:SAMPLE_CELLS])) else any
        if not any(spoils(map(is_number, cell.split())) for cell in cells):
            yield gaps, spread


def _is_header(row: Row) -> bool:
    return len(row.cells) > 1 and not any(map(is_numeric, row.cells[:SAMPLE_CELLS]))


def _sample(text: bytes, dialect: Dialect) -> list[Row]:
    """The first records, however many lines each takes, without remarks."""
    rows = []
    with suppress(InputError):  # it comes again if this dialect is chosen
        for row in islice(dialect.rows(text), HEAD_ROWS):
            if not REMARK.match(row.cells[0]) and not FOOTNOTE.match(row.cells[0]):
                rows.append(row)
    return rows


def _share_cut(sample: str, delimiter: str) -> float:
    """The share of records with quotes, likelier separators or numbers left inside cells."""
    if delimiter == SPACE:
        quoted = r'(?<!\S)"(?:[^"]|"")*+"(?!\S)'
    else:
        other = f"[^{re.escape(delimiter)}\n]"
        quoted = rf'(?<!{other}) *+"(?:[^"]|"")*+" *+(?!{other})'
    records = [line for line in re.sub(quoted, "_", sample).split("\n") if line.strip()]
    records = [line[:400] for line in records[:HEAD_ROWS] if not REMARK.match(line)]
    records = records[len(records) // 3 :]  # past any title
    likelier = SEPARATORS[: SEPARATORS.index(delimiter)]

    others = [each for each in SEPARATORS if each not in (delimiter, SPACE)]

    def is_cut(record: str) -> bool:
        cells = map(str.strip, record.split(None if delimiter == SPACE else delimiter))
        words = [cell for cell in cells if cell[-1:] == "," or not is_numeric(cell)]
        if delimiter == SPACE and "\t" in record.strip():
            fields = [field.split() for field in record.split("\t")]
            words += ["\t" for field in fields if len(field) > 1 and any(map(is_text, field))]
            words += ["\t"] * ("\t\t" in record.strip())  # it may be an empty cell
        rest = SPACE.join(words)
        if any(all(map(PLAIN.fullmatch, word.split() or "?")) for word in words):
            return True
        parts = (word.split(other) for word in words for other in others if other in word)
        holds_number = any(PLAIN.fullmatch(part) for split in parts for part in split)
        return rest.count('"') > 1 or any(each in rest for each in likelier) or holds_number

    return sum(map(is_cut, records)) / max(1, len(records))


def _table(text: bytes, dialect: Dialect, sample: list[Row], size: int, cut: float) -> Table:
    labelled = not any(is_number(row.cells[0]) for row in sample[1:])
    widths = Counter(len(row.cells) for row in sample)
    width = max(widths, key=widths.__getitem__, default=0)
    notes: list[str] = []

    def is_comment(row: Row) -> bool:
        first = row.cells[0]
        if first[:1] not in "#%/" or not COMMENT.match(first):
            return False
        is_cell = HASH_CELL.fullmatch(first) and len(row.cells) >= width
        if first == "#":
            return not is_cell or dialect.delimiter in (SPACE, GAP)
        return not is_cell or (first[1].isdigit() and not labelled)

    def rows() -> Iterator[Row]:
        for row in dialect.rows(text):
            cells = row.cells
            if len(cells) > 1 and cells[1] and cells[0][:1] not in "#%/":  # nearly every row
                yield row
            elif not is_comment(row):
                is_marker = len(cells) == 1 and MARKER.fullmatch(cells[0])
                if not is_marker and not row.is_footnote:
                    yield row
            elif not notes and len(cells) == width and is_number(cells[-1]):
                notes.append(f"Skipped line {row.line}, and any like it, as a comment.")

    comments = []
    with suppress(InputError):
        for row in islice(dialect.rows(text), 100):
            if not is_comment(row):
                break
            first, rest = row.cells[0].lstrip("#%/ "), row.cells[1:]
            comments.append(Row(row.line, [first, *rest] if first or len(rest) < width else rest))
    return Table(
        rows,
        size,
        delimiter=dialect.delimiter,
        comments=tuple(comments),
        cut=cut,
        has_one_name=dialect.joining is Joining.NAME,
        notes=notes,
    )
