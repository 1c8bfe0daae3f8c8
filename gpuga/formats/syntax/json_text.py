"""Parsing JSON within limits, and with no key lost."""

import json
import re
from typing import Any

from gpuga.errors import InputError
from gpuga.problem import limits
from gpuga.resources import free_memory

CONTAINER_BYTES, ITEM_BYTES = 200, 60
GAP = re.compile(r"\s*(?=\S)")
REMARKS = re.compile(rb"(?:\s*(?://|#|```).*\n)++")
LAST_COMMA = re.compile(rb'("(?:[^"\\]|\\.)*+"?)|,(?=\s*+[\]}])')  # or a string, to step over it
OPENING = re.compile(rb"\s*(\{|\[\s*[\[{\]\"\d-])")


def is_json(text: bytes) -> bool:
    return OPENING.match(text) is not None


def unwrapped_json(text: bytes) -> bytes:
    """JSON without the remarks above it and the fence round it; any other text as it is."""
    start = REMARKS.match(text, 0, 2**16)
    if start is None or not OPENING.match(text, start.end()):
        return text
    body = text[start.end() :].rstrip().removesuffix(b"```")
    return b"\n" * start[0].count(b"\n") + body  # so that messages keep their line numbers


def parse_json(text: bytes, mends: bool = True) -> Any:
    """One document, or the list of them if there is one a line. Trailing commas are mended."""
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
        if mends and content[error.pos : error.pos + 1] in (",", "]", "}"):
            return parse_json(LAST_COMMA.sub(lambda match: match[1] or b" ", text), mends=False)
        raise InputError(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON: {error.msg}."
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"this JSON cannot be read: {error}.") from None
    return documents[0] if len(documents) == 1 else documents


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A repeated key would drop a city without a word."""
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise ValueError(f"the key {key[:40]!r} appears twice in one object")
            seen.add(key)
    return mapping
