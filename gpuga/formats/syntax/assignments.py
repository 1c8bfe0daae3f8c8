"""Parsing the data files of modelling languages, such as MiniZinc's `d = [| 0, 1 | 1, 0 |];`.

The reader passes the result to `documents`.
"""

import math
import re
from typing import Any

from gpuga.errors import InputError
from gpuga.problem import limits

OPENING = re.compile(rb"(?:\s|%.*|//.*|/\*(?s:.*?)\*/)*+(?:\[\||(?:[^\n=;,]*,)?[^\n=;,]*\w\s*=)")
COMMENT = re.compile(r'("[^"\n]*")|%.*|//.*|/\*(?s:.*?)\*/')
STATEMENT = re.compile(r'(?:[^;"]|"[^"\n]*"|")++')
ITEM = re.compile(r'"[^"\n]*"|[^\s,:"]+')
FLAT = re.compile(r"[\[{]([^\[\]{}|]*)[\]}]")
ARRAY_2D = re.compile(r"array2d\s*\(([^,]*),([^,]*),\s*\[([^\[\]]*)\]\s*\)")


def parse_assignments(text: bytes) -> dict[str, Any] | None:
    """Return the assigned lists and tables by name, or None if the text assigns none."""
    if len(text) > limits.DOCUMENT_BYTES or not OPENING.match(text, 0, 2**16):
        return None
    values = {}
    for statement in STATEMENT.findall(COMMENT.sub(lambda match: match[1] or "", text.decode())):
        target, _, source = statement.rpartition("=")
        name = (re.findall(r"\w+", target[-100:]) or ["distances"])[-1]
        if (value := _value(source.strip())) is not None:
            if name in values:
                raise InputError(f"{name} is assigned twice. Keep one problem a file.")
            values[name] = value
    return values or None


def _value(source: str) -> list[Any] | None:
    if source.startswith("[|") and source.endswith("|]"):
        return [_items(row) for row in source[2:-2].split("|")]
    if match := FLAT.fullmatch(source):
        return _items(match[1])
    if match := ARRAY_2D.fullmatch(source):
        items = _items(match[3])
        is_square = match[1].strip() == match[2].strip()
        width = math.isqrt(len(items)) if is_square else _size(match[2])
        if width and len(items) % width == 0:
            return [items[start : start + width] for start in range(0, len(items), width)]
        raise InputError(f"array2d has {len(items):,} entries, which make no table.")
    is_nested = re.match(r"\[\s*\[", source) and re.search(r"\]\s*\]$", source[-100:])
    return [_items(row) for row in FLAT.findall(source)] if is_nested else None


def _size(span: str) -> int:
    match = re.fullmatch(r"\s*(\d{1,9})\s*\.\.\s*(\d{1,9})\s*", span)
    return max(0, int(match[2]) - int(match[1]) + 1) if match else 0


def _items(source: str) -> list[str | int]:
    words = ITEM.findall(source)
    return [int(word) if word.isdecimal() and len(word) < 20 else word.strip('"') for word in words]
