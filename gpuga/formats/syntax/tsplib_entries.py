"""Splitting a TSPLIB file into its keys and sections, for the problem and tour readers."""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from gpuga.errors import InputError

SIGNATURE = re.compile(
    rb"^[ \t]*(?:(?:NODE_COORD|EDGE_WEIGHT|EDGE_DATA|TOUR)_SECTION\b|EDGE_WEIGHT_TYPE\b"
    rb"|DIMENSION[ \t]*:[ \t]*\d+[ \t]*$)",
    re.IGNORECASE | re.MULTILINE,
)
# Starting with a literal newline lets the regex engine skip quickly through the numbers.
KEYWORD = re.compile(rb"\n[ \t]*(?!(?:inf|infinity|nan)\b)([a-z_]\w*)[ \t]*([:=]?)", re.IGNORECASE)
KEYS: tuple[str, ...] = ("NAME", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT")
KEYS += ("CAPACITY", "VEHICLES")  # read only to say that they are ignored


class TsplibEntry(NamedTuple):
    """A key's value or a section's body, and the line on which it starts."""

    line: int
    text: bytes

    @property
    def word(self) -> str:
        words = self.text.decode().split()
        return words[0].upper() if words else ""

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each line that is not blank or a comment, as its number and its words."""
        for line, text in enumerate(io.BytesIO(self.text), self.line):
            if words := text.decode().partition("#")[0].split():
                yield line, words


Entries = dict[str, TsplibEntry]


def is_tsplib(text: bytes) -> bool:
    return SIGNATURE.search(text, 0, 2**16) is not None


def split_entries(text: bytes) -> Entries:
    """Return every section, and the keys in KEYS, by their names in upper case."""
    text = b"\n" + text
    entries: Entries = {}
    section, start, first_line = "", 0, 0
    line = position = 0

    def add(name: str, entry: TsplibEntry) -> None:
        if entries.setdefault(name, entry).text.split(None, 1) != entry.text.split(None, 1):
            raise InputError(f"line {entry.line}: {name} is given twice. Keep one problem a file.")

    stop = len(text)
    for match in KEYWORD.finditer(text):
        name = match[1].decode().upper()
        line += text.count(b"\n", position, match.start() + 1)
        position = match.start() + 1
        if name == "EOF":
            stop = match.start()
            break
        if not (name.endswith("_SECTION") or name in KEYS or match[2]):
            continue  # inside a section, its reader will report or accept the word
        if section:
            add(section, TsplibEntry(first_line, text[start : match.start()]))
            section = ""
        if name.endswith("_SECTION"):
            section, start, first_line = name, match.end(), line
        elif name in KEYS:
            end = text.find(b"\n", match.end())
            add(name, TsplibEntry(line, text[match.end() : end if end >= 0 else None].strip()))
    if section:
        add(section, TsplibEntry(first_line, text[start:stop]))
    return entries


def declared_dimension(entries: Entries) -> int | None:
    if (entry := entries.get("DIMENSION")) is None:
        return None
    if not re.fullmatch(r"0*[1-9][0-9]{0,17}", entry.word):
        raise InputError(
            f"line {entry.line}: DIMENSION must be a whole number from 1 up, "
            f"not {entry.word[:40]!r}."
        )
    return int(entry.word.lstrip("0"))
