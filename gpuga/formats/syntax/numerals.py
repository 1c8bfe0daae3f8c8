"""Numbers as people spell them: decimal commas, grouped thousands, degrees and minutes."""

import logging
import math
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from fastnumbers import try_array

from gpuga.errors import InputError
from gpuga.problem.arrays import Array, is_vast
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
# A capital S or M is likelier a hemisphere or part of a name.
UNIT = re.compile(
    r"(?i:kms?|mi|miles?|(?:kilo)?met(?:er|re)s?|mins?|minutes?|hrs?|hours?|secs?|seconds?|ft|yd"
    r"|nmi|км|eur|usd)\.?|[cmn]?m|[hsм€$£]"
)
WITH_UNIT = re.compile(rf"([-+]?\d[\d.,' \u00a0]*?)\s*({UNIT.pattern})|([€$£]) ?(\d[\d.,]*)")
OWED = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")  # negative, as accountants write it
PADDED_ID = re.compile(r"\d{1,15}\.0+|\d\.\d{6,}e\+\d\d")
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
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
class Spelling:
    """One table's way of writing numbers. Whatever is no number becomes NaN."""

    decimal_mark: str = "."
    unit: str = ""  # which any number may carry; one with another unit is no number
    doubt: str = ""  # a warning, for if numbers are read this way

    def warn(self) -> None:
        if self.doubt:
            logger.warning("%s", self.doubt)

    def value(self, cell: str) -> float:
        text = cell.translate(LOOKALIKES).removeprefix("'")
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

    def values(self, cells: list[str]) -> Floats:
        joined = "\0".join(cells)
        # Beyond ASCII, fastnumbers would take a label such as 五 or Ⅷ for a number.
        if joined.isascii() and (self.decimal_mark == "." or "." not in joined):
            plain = cells if self.decimal_mark == "." else joined.replace(",", ".").split("\0")
            if not all(plain):
                plain = [cell or "nan" for cell in plain]
            with suppress(ValueError):
                return try_array(plain, dtype=np.float64).reshape(len(cells))
        # Only where a number is expected: elsewhere (1) is likelier a label.
        known = {
            cell: self.value(f"-{owed[1] or owed[2]}" if (owed := OWED.fullmatch(cell)) else cell)
            for cell in set(cells)
        }
        return np.array([known[cell] for cell in cells], dtype=np.float64)

    def exact_values(self, cells: list[str]) -> Array:
        """As `values`, but with Python integers wherever a float would round one."""
        values = self.values(cells)
        if not is_vast(values):
            return values
        exact = [
            int(cell) if cell.isdecimal() and len(cell) < 20 else value
            for cell, value in zip(cells, values.tolist(), strict=True)
        ]
        return np.array(exact, dtype=object)


POINT, COMMA = Spelling("."), Spelling(",")


def split_unit(cell: str) -> tuple[str, str]:
    """The number and the unit of the likes of 12 km or $12; otherwise the cell and nothing."""
    if len(cell) > 40 or not (match := WITH_UNIT.fullmatch(cell)):
        return cell, ""
    unit = (match[2] or match[3]).lower().rstrip(".")
    return match[1] or match[4], unit.removesuffix("s") or unit


def is_number(cell: str) -> bool:
    return PLAIN.fullmatch(cell) is not None or _is_spelled_number(cell)


@lru_cache(2**12)
def _is_spelled_number(cell: str) -> bool:
    number = split_unit(cell)[0]
    return not (math.isnan(POINT.value(number)) and math.isnan(COMMA.value(number)))


def is_zero(cell: str) -> bool:
    return POINT.value(split_unit(cell)[0].replace(",", ".")) == 0


def is_numeric(cell: str) -> bool:
    """Whether the cell is a number, an angle or a pair of numbers."""
    if len(cell) > 80:
        return False
    if is_number(cell):
        return True
    # A bare N5 or 12E is more likely the name of a place.
    is_angle = bool(re.search("[°º.,]", cell)) and not math.isnan(angle(cell, "NSEW"))
    return is_angle or PAIR.fullmatch(cell) is not None


def is_text(cell: str) -> bool:
    return cell.lower() not in MISSING and not is_numeric(cell)


def angle(cell: str, hemispheres: str) -> float:
    """Degrees from the likes of 48°08'13"N or 9.139 W; NaN if the cell is no such angle."""
    if len(cell) > 80 or not (match := ANGLE.fullmatch(cell.replace("−", "-"))):
        return math.nan
    before, *parts, after = match.groups()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    side = before + after
    if len(side) > 1 or side not in f"+-{hemispheres}" or max(minutes, seconds) > 60:
        return math.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("S", "W", "-") else 1)


def whole_label(cell: str) -> str:
    """An id without the decimals that numpy.savetxt gives it."""
    if "." in cell and PADDED_ID.fullmatch(cell) and float(cell).is_integer():
        return str(int(float(cell)))
    return cell


def are_counting(labels: list[str]) -> bool:
    """Whether the labels are 0, 1, 2, ... or 1, 2, 3, ..."""
    start = int(labels[:1] == ["1"])
    return all(label == str(number) for number, label in enumerate(labels, start))


def choose_spelling(cells: list[str], delimiter: str | None, degrees: bool = False) -> Spelling:
    units = Counter(split_unit(cell)[1] for cell in cells[:500] if not PLAIN.fullmatch(cell))
    unit = max(units.keys() - {""}, key=lambda unit: (units[unit], unit), default="")
    numbers = (split_unit(cell)[0] for cell in cells) if unit else cells
    return replace(_decimal_mark(numbers, delimiter, degrees), unit=unit)


def _decimal_mark(cells: Iterable[str], delimiter: str | None, degrees: bool) -> Spelling:
    """Let the cells that can be read only one way decide for those like 1,234 that cannot."""
    doubtful: dict[str, str] = {}
    hundreds = decimal_comma = has_fractions = False
    for cell in cells:
        if "," not in cell and "." not in cell:
            hundreds = hundreds or (cell.isdecimal() and len(cell) <= 3 and int(cell) > 0)
        elif EITHER_WAY.fullmatch(cell):
            doubtful.setdefault(cell[-4], cell)
            has_fractions = has_fractions or not cell.endswith("000")
        elif not math.isnan(POINT.value(cell)):
            return POINT
        elif not math.isnan(COMMA.value(cell)):
            decimal_comma = True
    if decimal_comma or (degrees and set(doubtful) == {","}):
        return COMMA
    if degrees or not doubtful:
        return POINT
    # Semicolons come from countries that write decimal commas. Small whole numbers beside
    # ones that all have three digits after the mark are what grouped thousands look like.
    example = next(iter(doubtful.values()))
    if set(doubtful) == {"."} and not (delimiter == ";" and hundreds):
        doubt = f"Taking the point in numbers such as {example} for a decimal mark."
        return POINT if has_fractions else Spelling(doubt=doubt)
    if set(doubtful) == {","} and not hundreds:
        doubt = f"Taking the comma in numbers such as {example} for a decimal mark."
        return COMMA if delimiter == ";" else Spelling(",", doubt=doubt)
    if set(doubtful) == {","} and delimiter == "," and hundreds:
        return Spelling(doubt=f"Taking the comma in numbers such as {example} to group thousands.")
    raise InputError(
        f"numbers such as {example} may have decimals or grouped thousands. Save them without "
        f"a thousands separator, or give one of them a fourth decimal ({example}0)."
    )
