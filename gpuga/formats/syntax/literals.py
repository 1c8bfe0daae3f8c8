"""Parsing array literals pasted from Python, NumPy, MATLAB or C, without running any code.

The reader tries this on text that is not JSON or TSPLIB.
"""

import ast
import re
import warnings
from typing import Any

from gpuga.errors import InputError
from gpuga.problem import limits

LONGEST = 4 * limits.MEBIBYTE
LONGEST_WITH_NAMES = limits.MEBIBYTE // 2  # Python's parser takes hundreds of bytes a token
OPENING = re.compile(r"(?:[^\n=,{(]{1,100}=\s*)?(?:(?:np\.|numpy\.)?array\(\s*)?(?=[\[{])")
CLOSING = re.compile(r"(?:, ?dtype=[\w.]+)?\)?;?")
COMMENT = re.compile(r"(?:#|%|//).*")
ROW = re.compile(r"[\[{(]([^\[\]{}()]*)[\]})]")
NUMBERS = re.compile(r"(?:[-+\d.e,;\s]|inf|nan)*+", re.IGNORECASE)
ROWS = re.compile(r"R+|\[R+\]|\{R+\}")


def parse_literal(text: bytes) -> Any:
    """Return the list or dict that the text denotes, or None if the text is not a literal."""
    if len(text) > LONGEST:
        return None
    source = text.decode().strip()
    return _rows_of_numbers(_value(COMMENT.sub("", source).strip())) or _python(_value(source))


def _value(source: str) -> str:
    """Strip the surrounding `name = array(` and `);`. Return "" if the text has no such form."""
    opening, end = OPENING.match(source), max(map(source.rfind, "]}")) + 1
    if opening and (CLOSING.fullmatch(source, end) or source[end:] == ","):
        return source[opening.end() : end]
    return ""


def _rows_of_numbers(source: str) -> list[list[float]] | None:
    rows = ROW.findall(source)
    outline = re.sub(r"[\s,]", "", ROW.sub("R", source))
    if not ROWS.fullmatch(outline) or outline.count("R") != len(rows):
        return None
    if not all(map(NUMBERS.fullmatch, rows)):
        return None
    if outline == "R":  # MATLAB has one pair of brackets, and ... to continue a row
        rows = [row for row in re.split(r"[;\n]", re.sub(r"\.\.\.\n", " ", rows[0])) if row.strip()]
    if any("..." in row for row in rows):
        raise InputError("the array was printed with ... for its middle. Save all of it as CSV.")
    try:
        return [[_number(word) for word in row.replace(",", " ").split()] for row in rows]
    except ValueError:
        return None


def _number(word: str) -> float:
    return int(word) if word.isdecimal() and len(word) < 20 else float(word)


def _python(source: str) -> Any:
    if not source or len(source) > LONGEST_WITH_NAMES:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # about backslashes in names
            tree = ast.parse(source, mode="eval")
        value = ast.literal_eval(tree)
    except (SyntaxError, ValueError, TypeError, MemoryError, RecursionError):
        return None
    for node in ast.walk(tree):
        # A repeated key would silently drop a city.
        if isinstance(node, ast.Dict):
            keys = {ast.literal_eval(key) for key in node.keys if key}
            if len(keys) < len(node.keys):
                raise InputError("a key appears twice in one dictionary or object.")
    return value if isinstance(value, list | tuple | dict) else None
