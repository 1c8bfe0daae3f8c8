"""Splitting delimited text into one TextTable for each plausible dialect.

The reader passes the tables to `tables.detection`, which picks the one that makes most sense.
"""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from gpuga.errors import InputError
from gpuga.formats.syntax.dialects import COMMENT, Dialect, FieldJoining
from gpuga.formats.syntax.number_formats import PLAIN, is_number, is_numeric, is_text
from gpuga.formats.syntax.table import FOOTNOTE, GAP, HEAD_ROWS, SPACE, Row, TextTable

# In order of preference: a label is more likely to contain a later separator than an earlier one.
SEPARATORS = ("\t", ";", "|", ",", SPACE)
SAMPLE_BYTES = 2**15
SAMPLE_FIELDS = 12
# What follows the # of a spreadsheet's error value, such as "#N/A" or "#DIV/0!".
ERROR_NAME = r"N/A|[A-Z/0]+[!?]"
# Not "#12 Depot", nor an error value.
CERTAIN_COMMENT = re.compile(rf"\s*(#(?!\d|{ERROR_NAME})|%|//)")
MARKER = re.compile(r"EOF|```\w*|\d+ rows")
# Fields that start with # but are data: "#12 Depot", "#N/A", and "#" as a column's name.
HASH_FIELD = re.compile(rf"#\d.*|#(?:{ERROR_NAME})|#")


def delimited_tables(text: bytes, separator: str | None = None) -> Iterator[TextTable]:
    """Yield a table for each dialect, skipping duplicates. `text` comes from `as_utf8`."""
    sample = text[:SAMPLE_BYTES].decode(errors="ignore")
    # Sample the end too, because a long list of names may precede the first separator.
    ending = text[-SAMPLE_BYTES:].decode(errors="ignore")
    present = [each for each in SEPARATORS if each in sample or each in ending] or [","]
    size, seen = text.count(b"\n") + 1, []
    for delimiter in present if separator is None else [separator]:
        for dialect, rows in _dialects(text, Dialect(delimiter, is_given=separator is not None)):
            if rows not in seen or not any(is_number(row.fields[-1]) for row in rows):
                seen.append(rows)
                missplit = 0 if separator else _missplit_share(sample, delimiter)
                yield _table(text, dialect, rows, size, missplit)


def _dialects(text: bytes, plain: Dialect) -> Iterator[tuple[Dialect, list[Row]]]:
    """Yield the basic dialect and each variant that the text suggests, with their first rows."""
    rows = _sample(text, plain)
    yield plain, rows
    if plain.delimiter == "\t" and any("" in row.fields[1:] for row in rows):
        packed = _sample(text, blanks := replace(plain, joining=FieldJoining.BLANKS))
        widths = {len(row.fields) for row in packed if any(map(is_numeric, row.fields[1:9]))}
        # Two tabs may also enclose an empty field, but then the rows would differ in width.
        is_even = widths == {max(len(row.fields) for row in packed)}
        if is_even and all(row.fields[-1] for row in rows):
            yield blanks, packed
    has_words = any(is_text(field) for row in rows[1:] for field in row.fields[:SAMPLE_FIELDS])
    if plain.delimiter == SPACE and has_words:
        yield (words := replace(plain, joining=FieldJoining.WORDS)), _sample(text, words)
    # Joining a whole name may absorb a number, so require a header that confirms the width.
    if has_words and _is_header(rows[0]) and any(len(r.fields) > len(rows[0].fields) for r in rows):
        named = _sample(text, name := replace(plain, joining=FieldJoining.NAME))
        if len({len(row.fields) for row in named}) == 1:
            yield name, named
    if plain.delimiter == SPACE and GAP.encode() in text[:SAMPLE_BYTES]:
        spread = _sample(text, gaps := replace(plain, delimiter=GAP))
        fields = [field for row in spread for field in row.fields[:SAMPLE_FIELDS] if SPACE in field]
        quantifier = all if any(map(_is_header, spread[:SAMPLE_FIELDS])) else any
        if not any(quantifier(map(is_number, field.split())) for field in fields):
            yield gaps, spread


def _is_header(row: Row) -> bool:
    return len(row.fields) > 1 and not any(map(is_numeric, row.fields[:SAMPLE_FIELDS]))


def _sample(text: bytes, dialect: Dialect) -> list[Row]:
    """The first rows in this dialect, without comments and footnotes."""
    rows = []
    with suppress(InputError):  # the error is raised again if this dialect is chosen
        for row in islice(dialect.rows(text), HEAD_ROWS):
            if not CERTAIN_COMMENT.match(row.fields[0]) and not FOOTNOTE.match(row.fields[0]):
                rows.append(row)
    return rows


def _missplit_share(sample: str, delimiter: str) -> float:
    """The share of records that look wrongly split by `delimiter`.

    A record counts if a field still contains quotes, a preferred separator or several numbers.
    """
    if delimiter == SPACE:
        quoted = r'(?<!\S)"(?:[^"]|"")*+"(?!\S)'
    else:
        other = f"[^{re.escape(delimiter)}\n]"
        quoted = rf'(?<!{other}) *+"(?:[^"]|"")*+" *+(?!{other})'
    records = [line for line in re.sub(quoted, "_", sample).split("\n") if line.strip()]
    records = [line[:400] for line in records[:HEAD_ROWS] if not CERTAIN_COMMENT.match(line)]
    records = records[len(records) // 3 :]  # skip any title lines
    preferred = SEPARATORS[: SEPARATORS.index(delimiter)]

    others = [each for each in SEPARATORS if each not in (delimiter, SPACE)]

    def is_missplit(record: str) -> bool:
        fields = map(str.strip, record.split(None if delimiter == SPACE else delimiter))
        words = [field for field in fields if field[-1:] == "," or not is_numeric(field)]
        if delimiter == SPACE and "\t" in record.strip():
            tabbed = [part.split() for part in record.split("\t")]
            words += ["\t" for part in tabbed if len(part) > 1 and any(map(is_text, part))]
            words += ["\t"] * ("\t\t" in record.strip())  # it may be an empty field
        rest = SPACE.join(words)
        if any(all(map(PLAIN.fullmatch, word.split() or "?")) for word in words):
            return True
        parts = (word.split(other) for word in words for other in others if other in word)
        holds_number = any(PLAIN.fullmatch(part) for split in parts for part in split)
        return rest.count('"') > 1 or any(each in rest for each in preferred) or holds_number

    return sum(map(is_missplit, records)) / max(1, len(records))


def _table(
    text: bytes, dialect: Dialect, sample: list[Row], size: int, missplit: float
) -> TextTable:
    """Build a table that skips comments, footnotes and markers such as EOF."""
    labelled = not any(is_number(row.fields[0]) for row in sample[1:])
    widths = Counter(len(row.fields) for row in sample)
    width = max(widths, key=widths.__getitem__, default=0)
    notes: list[str] = []

    def is_comment(row: Row) -> bool:
        first = row.fields[0]
        if first[:1] not in "#%/" or not COMMENT.match(first):
            return False
        is_field = HASH_FIELD.fullmatch(first) and len(row.fields) >= width
        if first == "#":
            return not is_field or dialect.delimiter in (SPACE, GAP)
        return not is_field or (first[1].isdigit() and not labelled)

    def rows() -> Iterator[Row]:
        for row in dialect.rows(text):
            fields = row.fields
            if len(fields) > 1 and fields[1] and fields[0][:1] not in "#%/":  # nearly every row
                yield row
            elif not is_comment(row):
                is_marker = len(fields) == 1 and MARKER.fullmatch(fields[0])
                if not is_marker and not row.is_footnote:
                    yield row
            elif not notes and len(fields) == width and is_number(fields[-1]):
                notes.append(f"Skipped line {row.line}, and any like it, as a comment.")

    comments = []
    with suppress(InputError):
        for row in islice(dialect.rows(text), 100):
            if not is_comment(row):
                break
            first, rest = row.fields[0].lstrip("#%/ "), row.fields[1:]
            comments.append(Row(row.line, [first, *rest] if first or len(rest) < width else rest))
    return TextTable(
        rows,
        size,
        delimiter=dialect.delimiter,
        comments=tuple(comments),
        text=text if dialect.joining is FieldJoining.NONE else b"",
        missplit=missplit,
        has_one_name=dialect.joining is FieldJoining.NAME,
        notes=notes,
    )
