"""Parsing numbers with decimal commas, thousands separators and units, and angles in degrees.

The table readers classify fields with `is_number`, `is_numeric` and `is_text`, and convert columns
with the NumberFormat that `choose_number_format` detects.
"""

import logging
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from fastnumbers import try_array

from gpuga.errors import InputError
from gpuga.problem.arrays import Array, exceeds_float_precision
from gpuga.problem.metrics import Floats

logger = logging.getLogger("gpuga")

MISSING = frozenset(
    ("", "-", "–", "—", "?", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", "missing")
)
LOOKALIKES = str.maketrans({"−": "-", "∞": "inf", "\uff0e": ".", "\uff0d": "-"})
SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?:[ '’\u00a0\u202f\u2009]\d{3})+(?:[.,]\d+)?")
GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]*)?")
# Upper-case S and M are not units: they are more often a hemisphere or part of a name.
UNIT = re.compile(
    r"(?i:kms?|mi|miles?|(?:kilo)?met(?:er|re)s?|mins?|minutes?|hrs?|hours?|secs?|seconds?|ft|yd"
    r"|nmi|км|eur|usd)\.?|[cmn]?m|[hsм€$£]"
)
WITH_UNIT = re.compile(rf"([-+]?\d[\d.,' \u00a0]*?)\s*({UNIT.pattern})|([€$£]) ?(\d[\d.,]*)")
ACCOUNTING_NEGATIVE = re.compile(
    r"\((\d[\d.,]*)\)|(\d[\d.,]*)-"
)  # negative, as accountants write it
PADDED_ID = re.compile(r"\d{1,15}\.0+|\d\.\d{6,}e\+\d\d")
AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
ANGLE = re.compile(
    rf"([NSEW+-]?)\s*{_PART}\s*(?:[°º:d]\s*(?:{_PART}\s*['\u2032’:m]?\s*"
    rf"(?:(?<![\d.,]){_PART}\s*(?:[\"\u2033”]|''|\u2032\u2032)?)?)?)?\s*([NSEW]?)"
)
_PLAIN = r"([+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?)"
PAIR = re.compile(
    # Well-known text may add a height of 0, and GIS programs often wrap one point as a MULTIPOINT.
    rf"((?:SRID=\d+;)?(?:MULTI)?POINT ?Z?\s*\(?)?[(\[]\s*{_PLAIN}\s*[,; ]\s*{_PLAIN}"
    r"(?(1)(?: 0(?:\.0*)?)?\)?)\s*[)\]]"
    rf"|(?=[^.]*\.[^.]*\.|[^,]*, ){_PLAIN}\s*[,; ]\s*{_PLAIN}",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class NumberFormat:
    """How one table writes its numbers. A field that is not a number is parsed as NaN."""

    decimal_mark: str = "."
    unit: str = ""  # an optional unit; a field with a different unit is not a number
    warning: str = ""  # to log if this format is used, because it was a guess

    def warn(self) -> None:
        if self.warning:
            logger.warning("%s", self.warning)

    def value(self, field: str) -> float:
        text = field.translate(LOOKALIKES).removeprefix("'")
        if self.unit and (parts := split_unit(text))[1] == self.unit:
            text = parts[0]
        grouping = "," if self.decimal_mark == "." else "."
        if SPACED_THOUSANDS.fullmatch(text):
            text = re.sub(r"[^\d.,+-]", "", text)
        if grouping in text:
            if not GROUPED[grouping].fullmatch(text):
                return math.nan
            text = text.replace(grouping, "")
        try:
            return math.nan if "_" in text else float(text.replace(",", "."))
        except ValueError:
            return math.nan

    def values(self, fields: list[str]) -> Floats:
        joined = "\0".join(fields)
        # Beyond ASCII, fastnumbers would take a label such as 五 or Ⅷ for a number.
        if joined.isascii() and (self.decimal_mark == "." or "." not in joined):
            plain = fields if self.decimal_mark == "." else joined.replace(",", ".").split("\0")
            if not all(plain):
                plain = [field or "nan" for field in plain]
            with suppress(ValueError):
                return try_array(plain, dtype=np.float64).reshape(len(fields))
        # Accept (1) as -1 here, where numbers are expected. In `is_number` it is more likely a
        # label.
        known = {
            field: self.value(
                f"-{owed[1] or owed[2]}"
                if (owed := ACCOUNTING_NEGATIVE.fullmatch(field))
                else field
            )
            for field in set(fields)
        }
        return np.array([known[field] for field in fields], dtype=np.float64)

    def exact_values(self, fields: list[str]) -> Array:
        """Like `values`, but keep Python integers wherever float64 would round them."""
        values = self.values(fields)
        if not exceeds_float_precision(values):
            return values
        exact = [
            int(field) if field.isdecimal() and len(field) < 20 else value
            for field, value in zip(fields, values.tolist(), strict=True)
        ]
        return np.array(exact, dtype=object)


POINT, COMMA = NumberFormat("."), NumberFormat(",")


def split_unit(field: str) -> tuple[str, str]:
    """Split a field such as "12 km" or "$12" into number and unit. The unit is "" if absent."""
    if len(field) > 40 or not (match := WITH_UNIT.fullmatch(field)):
        return field, ""
    unit = (match[2] or match[3]).lower().rstrip(".")
    return match[1] or match[4], unit.removesuffix("s") or unit


def is_number(field: str) -> bool:
    return PLAIN.fullmatch(field) is not None or _is_formatted_number(field)


@lru_cache(2**12)
def _is_formatted_number(field: str) -> bool:
    number = split_unit(field)[0]
    return not (math.isnan(POINT.value(number)) and math.isnan(COMMA.value(number)))


def is_zero(field: str) -> bool:
    return POINT.value(split_unit(field)[0].replace(",", ".")) == 0


def is_numeric(field: str) -> bool:
    """Whether the field is a number, an angle or a pair of numbers."""
    if len(field) > 80:
        return False
    if is_number(field):
        return True
    # A bare N5 or 12E is more likely the name of a place.
    is_angle = bool(re.search("[°º.,]", field)) and not math.isnan(angle(field, "NSEW"))
    return is_angle or PAIR.fullmatch(field) is not None


def is_text(field: str) -> bool:
    """Whether the field is neither numeric nor a marker of a missing value."""
    return field.lower() not in MISSING and not is_numeric(field)


def angle(field: str, hemispheres: str) -> float:
    """Parse an angle such as 48°08'13"N or 9.139 W as degrees, or return NaN.

    `hemispheres` lists the letters that the angle may carry.
    """
    if len(field) > 80 or not (match := ANGLE.fullmatch(field.replace("−", "-"))):
        return math.nan
    before, *parts, after = match.groups()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    side = before + after
    if len(side) > 1 or side not in f"+-{hemispheres}" or max(minutes, seconds) > 60:
        return math.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("S", "W", "-") else 1)


def whole_label(field: str) -> str:
    """Remove the zero fraction that numpy.savetxt adds to an integer id."""
    if "." in field and PADDED_ID.fullmatch(field) and float(field).is_integer():
        return str(int(float(field)))
    return field


def are_consecutive(labels: Sequence[str]) -> bool:
    """Whether the labels are 0, 1, 2, ... or 1, 2, 3, ..."""
    start = int("1" in labels[:1])
    return all(label == str(number) for number, label in enumerate(labels, start))


class PlainNumbers:
    """Converts fields a chunk at a time, as long as `choose_number_format` would choose POINT."""

    def __init__(self, is_ascii: bool) -> None:
        self._is_ascii = is_ascii  # known in advance, so that no chunk need be checked
        self._has_decimal_point = False

    def values(self, fields: list[str]) -> Floats | None:
        """Return the numbers, or None if a field is not plain or its point may group thousands."""
        if not self._has_decimal_point and "." in "".join(fields):
            if all(AMBIGUOUS_NUMBER.fullmatch(field) for field in fields if "." in field):
                return None
            self._has_decimal_point = True
        with suppress(ValueError):
            values: Floats = try_array(fields, dtype=np.float64)
            if np.isfinite(values).all() and (self._is_ascii or "".join(fields).isascii()):
                return values
        return None


def choose_number_format(
    fields: list[str], delimiter: str | None, degrees: bool = False
) -> NumberFormat:
    """Detect the decimal mark and the unit. `degrees` rules out thousands separators."""
    if not any(any(mark in "".join(part) for mark in ".,") for part in (fields[:500], fields)):
        fields = fields[:500]  # whole numbers, so there is no decimal mark to look for
    units = Counter(split_unit(field)[1] for field in fields[:500] if not PLAIN.fullmatch(field))
    unit = max(units.keys() - {""}, key=lambda unit: (units[unit], unit), default="")
    numbers = (split_unit(field)[0] for field in fields) if unit else fields
    return replace(_decimal_mark(numbers, delimiter, degrees), unit=unit)


def _decimal_mark(fields: Iterable[str], delimiter: str | None, degrees: bool) -> NumberFormat:
    """Infer the decimal mark from unambiguous fields, to settle ambiguous ones such as 1,234."""
    ambiguous: dict[str, str] = {}
    hundreds = decimal_comma = has_fractions = False
    for field in fields:
        if "," not in field and "." not in field:
            hundreds = hundreds or (field.isdecimal() and len(field) <= 3 and int(field) > 0)
        elif AMBIGUOUS_NUMBER.fullmatch(field):
            ambiguous.setdefault(field[-4], field)
            has_fractions = has_fractions or not field.endswith("000")
        elif not math.isnan(POINT.value(field)):
            return POINT
        elif not math.isnan(COMMA.value(field)):
            decimal_comma = True
    if decimal_comma or (degrees and set(ambiguous) == {","}):
        return COMMA
    if degrees or not ambiguous:
        return POINT
    # Every field is ambiguous. A semicolon separator suggests decimal commas. Whole numbers below
    # 1,000 beside numbers that all have three digits after the mark suggest thousands separators.
    example = next(iter(ambiguous.values()))
    if set(ambiguous) == {"."} and not (delimiter == ";" and hundreds):
        warning = f"Taking the point in numbers such as {example} for a decimal mark."
        return POINT if has_fractions else NumberFormat(warning=warning)
    if set(ambiguous) == {","} and not hundreds:
        warning = f"Taking the comma in numbers such as {example} for a decimal mark."
        return COMMA if delimiter == ";" else NumberFormat(",", warning=warning)
    if set(ambiguous) == {","} and delimiter == "," and hundreds:
        return NumberFormat(
            warning=f"Taking the comma in numbers such as {example} to group thousands."
        )
    raise InputError(
        f"numbers such as {example} may have decimals or grouped thousands. Save them without "
        f"a thousands separator, or give one of them a fourth decimal ({example}0)."
    )
