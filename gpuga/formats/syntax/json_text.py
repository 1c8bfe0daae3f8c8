"""Parsing JSON and JSON Lines with memory limits, for the problem and tour readers.

Unlike `json.loads`, the parser rejects duplicate keys and accepts trailing commas.
"""

import json
import re
from typing import Any

from gpuga.errors import InputError
from gpuga.problem import limits
from gpuga.resources import free_memory

CONTAINER_BYTES, ITEM_BYTES = 200, 60
GAP = re.compile(r"\s*(?=\S)")
LEADING_COMMENTS = re.compile(rb"(?:\s*(?://|#|```).*\n)++")
# Matches a trailing comma, or a whole string so that commas inside strings are skipped.
LAST_COMMA = re.compile(rb'("(?:[^"\\]|\\.)*+"?)|,(?=\s*+[\]}])')
OPENING = re.compile(rb"\s*(\{|\[\s*[\[{\]\"\d-])")


def is_json(text: bytes) -> bool:
    return OPENING.match(text) is not None


def unwrapped_json(text: bytes) -> bytes:
    """Strip leading comments and a Markdown code fence from JSON. Return other text unchanged."""
    start = LEADING_COMMENTS.match(text, 0, 2**16)
    if start is None or not OPENING.match(text, start.end()):
        return text
    body = text[start.end() :].rstrip().removesuffix(b"```")
    return b"\n" * start[0].count(b"\n") + body  # so that messages keep their line numbers


def parse_json(text: bytes, fix_commas: bool = True) -> Any:
    """Parse one document, or JSON Lines as a list. `fix_commas` allows trailing commas."""
    containers = text.count(b"{") + text.count(b"[")
    if containers > limits.JSON_CONTAINERS:
        raise InputError(
            f"JSON is limited to {limits.JSON_CONTAINERS:,} objects and lists. Save it as CSV."
        )
    needed = 2 * len(text) + CONTAINER_BYTES * containers + ITEM_BYTES * text.count(b",")
    if needed > limits.DOCUMENT_BYTES and needed > free_memory():
        raise InputError(
            f"this JSON takes about {needed // limits.MEBIBYTE:,} MiB when parsed, which is more "
            "than is free. Save it as CSV."
        )
    content = text.decode().rstrip()
    decoder = json.JSONDecoder(object_pairs_hook=_unique)
    documents, position = [], 0
    try:
        while gap := GAP.match(content, position):
            document, position = decoder.raw_decode(content, gap.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        # Python's versions differ in whether they point at a trailing comma or past it.
        if fix_commas and content[error.pos : error.pos + 1] in (",", "]", "}"):
            return parse_json(
                LAST_COMMA.sub(lambda match: match[1] or b" ", text), fix_commas=False
            )
        raise InputError(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON: {error.msg}."
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this JSON cannot be read: {error}.") from None
    return documents[0] if len(documents) == 1 else documents


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a dict, rejecting a duplicate key, which would silently drop a city."""
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise ValueError(f"the key {key[:40]!r} appears twice in one object")
            seen.add(key)
    return mapping
