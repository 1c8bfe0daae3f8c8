"""Reading text that has one problem on each line, as papers on learned solvers publish it.

A line holds `x1 y1 x2 y2 ...` or a flattened matrix, optionally followed by `output` and a tour.
The reader calls `find_line_format` on the start of a file, and then `read_problem_lines`.
"""

import io
import math
import re
from array import array
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice, product

import numpy as np

from gpuga.errors import InputError
from gpuga.formats.collection import Collection
from gpuga.formats.options import ReadOptions
from gpuga.formats.syntax.delimited import CERTAIN_COMMENT, SEPARATORS
from gpuga.formats.syntax.dialects import Dialect
from gpuga.formats.syntax.number_formats import (
    POINT,
    NumberFormat,
    choose_number_format,
    is_number,
)
from gpuga.formats.syntax.table import FOOTNOTE, SPACE, Row
from gpuga.problem.arrays import Array

FEWEST_NUMBERS = 6
SAMPLE_LINES = 18
TOUR_MARKER = re.compile(r'"?output"?')
PAIRS = re.compile(r"\s*[-+\d]*\.[-+\deE]*, ?[-+\deE.]+\s+[-+\d.]")  # x,y x,y with decimal points
XY_NAMES = re.compile(r"(?:[^xy,]*x[^xy,]*,[^xy,]*y[^xy,]*,){3,}")
NOT_DATA = re.compile(rf'\ufeff?"?(?:sep=|```|{CERTAIN_COMMENT.pattern}|(?i:{FOOTNOTE.pattern}))')
TO_SPACES = str.maketrans(',;|"', "    ")
# Other formats' syntax, or a faulty line of data, which must not be skipped as a title.
NO_TITLE = re.compile(r"[\[{<=]|_SECTION|^[\W\d]*$|(?:\d[.,]\d.*?){5}")


@dataclass(frozen=True)
class LineFormat:
    dialect: Dialect
    first_line: int = 0
    number_format: NumberFormat = POINT
    has_index: bool = False  # each line starts with its row label, as pandas writes it
    are_matrices: bool = False

    def split(self, line: int, content: str) -> tuple[list[str], str | None]:
        """Return a line's numbers as text, and the text of its tour if it has one."""
        listed, *tour = TOUR_MARKER.split(content, 1) if "output" in content else [content]
        if self.dialect.delimiter == SPACE and PAIRS.match(listed):
            listed = listed.replace(",", SPACE)
        row = Row(line, self.dialect.split(line, listed))
        return row.fields[self.has_index : row.width], tour[0] if tour else None


def find_line_format(head: bytes, is_cut: bool, options: ReadOptions) -> LineFormat | None:
    """Return the format if the UTF-8 text `head` has one problem a line, and otherwise None.

    `is_cut` says that the file goes on past `head`, perhaps in the middle of a line.
    """
    numbered = enumerate((text.decode(errors="ignore") for text in io.BytesIO(head)), 1)
    lines = list(islice((line for line in numbered if not _is_skipped(line[1])), SAMPLE_LINES))
    if is_cut and lines and not lines[-1][1].endswith("\n"):
        # If even the first line is cut short, judge by its first numbers.
        lines = lines[:-1] or [(lines[0][0], "".join(re.findall(r".+?[\s,;|]+", lines[0][1])[:8]))]
    for delimiter in [options.separator] if options.separator else SEPARATORS:
        with suppress(InputError):
            if found := _fit(LineFormat(Dialect(delimiter)), lines, options):
                return found
    return None


def _is_skipped(content: str) -> bool:
    return not content.strip(' \t\r\n,;|"') or NOT_DATA.match(content) is not None


def _fit(form: LineFormat, lines: list[tuple[int, str]], options: ReadOptions) -> LineFormat | None:
    """Complete the format if the lines are a few titles, perhaps a header, and then problems."""
    for start, line in enumerate(lines[:6]):
        fields, tour = form.split(*line)
        names = fields[1:] if fields[:1] in ([""], ["index"]) else fields
        is_default = tour is None and (POINT.values(names[:99]) == range(len(names[:99]))).all()
        if len(names) >= FEWEST_NUMBERS and (is_default or XY_NAMES.match(",".join(names) + ",")):
            form = replace(form, has_index=names != fields)
        elif len(fields) >= (2 if tour else FEWEST_NUMBERS) and all(map(is_number, fields[:50])):
            lines = lines[start:]
            break
        elif NO_TITLE.search(line[1][:400]) or len(fields) >= len(form.split(*lines[-1])[0]):
            return None
    else:
        return None
    texts = [form.split(*line)[0] for line in lines]
    number_format = choose_number_format([*chain(*texts)][:5000], form.dialect.delimiter)
    if form.dialect.delimiter == SPACE and number_format.decimal_mark == ",":
        warning = "Taking the commas for decimal marks. If they join x and y, use spaces instead."
        number_format = replace(number_format, warning=warning)
    rows = [number_format.values(fields) for fields in texts]
    size = math.isqrt(len(rows[0]))
    are_matrices = options.wants_distances or (size > 2 and all(map(_is_flat_matrix, rows[:4])))
    if tour is None and ((len(rows[0]) % 2 and not are_matrices) or _could_be_matrix(rows)):
        return None
    if tour is not None:  # its length settles the number of cities
        are_matrices = len(rows[0]) == len(set(re.findall(r"\d+", tour))) ** 2 > 4
    return replace(
        form, first_line=lines[0][0], number_format=number_format, are_matrices=are_matrices
    )


def _is_flat_matrix(row: Array) -> bool:
    size = math.isqrt(len(row))
    return size * size == len(row) and len(np.unique(row[:: size + 1])) == 1


def _could_be_matrix(rows: list[Array]) -> bool:
    """Whether the rows form a triangle, a symmetric square or one with a constant diagonal."""
    widths = [len(row) for row in rows]
    if len(rows) >= 4 and set(np.diff(widths[1:4])) in ({1}, {-1}):
        return True
    # Up to two rows and two columns may be numeric labels.
    for top, left in product(range(min(3, len(rows))), range(3)):
        size = min(len(rows) - top, min(widths[top:]) - left)
        if size >= 4:
            block = np.array([row[left : left + size] for row in rows[top : top + size]])
            diagonal = block.diagonal()
            is_constant = len(np.unique(diagonal)) == 1 or (diagonal == 0).mean() > 0.5
            if is_constant or (block == block.T).all():
                return True
    return False


def read_problem_lines(name: str, lines: Iterable[bytes], form: LineFormat) -> Collection:
    # These buffers grow in place; concatenating a list of arrays would need twice the memory.
    numbers, stops = array("d"), array("i")
    shapes, tour_sizes = [], []
    form.number_format.warn()
    for line, text in enumerate(lines, 1):
        if line < form.first_line or _is_skipped(content := text.decode("utf-8-sig", "replace")):
            continue
        fields, tour = form.split(line, content)
        values = form.number_format.values(fields)
        if not (valid := ~np.isnan(values) if form.are_matrices else np.isfinite(values)).all():
            raise InputError(f"line {line}: {fields[valid.argmin()][:40]!r} is not a valid number.")
        width = math.isqrt(len(values)) if form.are_matrices else 2
        cities = width if form.are_matrices else len(values) // 2
        if not cities or cities * width != len(values):
            need = "a matrix needs a square number" if form.are_matrices else "a city needs x and y"
            raise InputError(f"line {line}: it has {len(values):,} numbers, but {need}.")
        numbers.frombytes(values.tobytes())
        stops.frombytes(b"" if tour is None else _reference_tour(line, tour, cities).tobytes())
        shapes.append((cities, width))
        tour_sizes.append(0 if tour is None else cities)
    flat, order = np.frombuffer(numbers), np.frombuffer(stops, np.intc)
    if len(set(shapes)) == len(set(tour_sizes)) == 1:
        tours = order.reshape(len(shapes), -1) if len(order) else None
        return Collection(name, flat.reshape(-1, *shapes[0]), tours)
    problems = np.split(flat, np.prod(shapes, axis=1).cumsum()[:-1])
    listed = [each if len(each) else None for each in np.split(order, np.cumsum(tour_sizes)[:-1])]
    return Collection(name, list(map(np.reshape, problems, shapes)), listed if len(order) else None)


def _reference_tour(line: int, text: str, cities: int) -> Array:
    """Parse a tour that is numbered from 0 or 1, and that may end by repeating its first city."""
    tour = POINT.values(text.translate(TO_SPACES).split())
    tour = tour[:-1] if len(tour) == cities + 1 and tour[0] == tour[-1] else tour
    if len(tour) != cities or (np.sort(tour) != np.arange(cities) + (first := 0 not in tour)).any():
        raise InputError(
            f"line {line}: the tour after 'output' must visit each of the {cities:,} cities once."
        )
    return (tour - first).astype(np.intc)
