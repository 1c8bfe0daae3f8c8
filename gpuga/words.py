"""Plurals and lists in English, for messages and reports."""

from decimal import ROUND_FLOOR, Context


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def join_words(words: list[str]) -> str:
    """Join words as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def round_down(number: float, digits: int) -> str:
    """Format a lower limit with this many significant digits, so that it stays a lower limit."""
    return f"{float(Context(digits, ROUND_FLOOR).create_decimal(repr(float(number)))):.{digits}g}"


def round_up(number: float, digits: int) -> str:
    """Format an upper limit that is not negative, so that it stays an upper limit."""
    return round_down(-number, digits).removeprefix("-")
