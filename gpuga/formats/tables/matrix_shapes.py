"""Fitting rows of numbers to a full matrix, or to a triangle with or without its diagonal.

`matrix_layouts` calls `fit_shape`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuga.problem.arrays import NOISE, Array
from gpuga.problem.metrics import Floats


@dataclass(frozen=True)
class MatrixShape:
    """The position of each row's numbers in a square matrix. NaN stands for an empty field."""

    cities: int
    rows: list[Array]
    offsets: list[int]  # the column of each row's first number
    top: int = 0  # 1 if the first city's row, being empty, was left out
    is_triangle: bool = False

    @cached_property
    def diagonal(self) -> Floats:
        diagonal = np.full(self.cities, np.nan)
        for city, (row, offset) in enumerate(zip(self.rows, self.offsets, strict=True), self.top):
            if 0 <= city - offset < len(row):
                diagonal[city] = row[city - offset]
        return np.where(np.abs(diagonal) < NOISE, 0, diagonal)

    @property
    def has_constant_diagonal(self) -> bool:
        """Whether the diagonal has one value throughout, such as zero, blank or a large number."""
        return len(np.unique(self.diagonal)) == 1

    @property
    def has_empty_diagonal(self) -> bool:
        """Whether the diagonal holds nothing but zeros, blanks and infinities."""
        return not np.nan_to_num(self.diagonal, posinf=0).any()

    def matrix(self) -> Array:
        exact = any(row.dtype == object for row in self.rows)
        matrix = np.full((self.cities, self.cities), np.nan, dtype=object if exact else np.float64)
        for city, (row, offset) in enumerate(zip(self.rows, self.offsets, strict=True), self.top):
            matrix[city, offset : offset + len(row)] = row
        return matrix


def _end_in_a_diagonal(runs: list[Array]) -> bool:
    """Whether every row ends in 0, or in one number that is larger than all the others."""
    lasts = {run[-1] for run in runs}
    if len(runs) < 2 or len(lasts) > 1:
        return False
    return lasts == {0} or (len(runs) > 2 and all((run[:-1] < run[-1]).all() for run in runs))


def fit_shape(
    rows: list[Array], spans: list[tuple[int, int]], cities: int | None
) -> MatrixShape | None:
    """Return the shape that the rows fit, or None.

    `spans` gives the start and stop of each row's numbers. `cities` is the size that the labels
    imply, if there are labels.
    """
    count = len(rows)
    runs = [row[start:stop] for row, (start, stop) in zip(rows, spans, strict=True)]
    lengths = [len(run) for run in runs]
    starts = [start for start, stop in spans if stop > start]
    steps = list(range(count))
    shapes = []
    # If the rows end in a diagonal, the empty first row is a title and not part of the triangle.
    if not any(starts) and lengths == steps and not _end_in_a_diagonal(runs[1:]):
        shapes.append(MatrixShape(count, runs, [0] * count, is_triangle=True))
    if not any(starts) and lengths == [step + 1 for step in steps]:
        shapes.append(MatrixShape(count, runs, [0] * count, is_triangle=True))
        shapes.append(MatrixShape(count + 1, runs, [0] * count, top=1, is_triangle=True))
    # The rows of an upper triangle are either indented or all aligned to the left.
    if set(np.diff(starts)) in ({0}, {1}, set()):
        beyond = [step + 1 for step in steps]
        if lengths == steps[::-1]:
            shapes.append(MatrixShape(count, runs, beyond, is_triangle=True))
        if lengths == beyond[::-1]:
            shapes.append(MatrixShape(count, runs, steps, is_triangle=True))
            shapes.append(MatrixShape(count + 1, runs, beyond, is_triangle=True))
    if cities is None:
        # Without labels, only zeros show that a triangle includes its diagonal.
        shapes = [shape for shape in shapes if shape.has_empty_diagonal]
        if count > 2 and len(shapes) == 1 and shapes[0].cities > count:
            edge = [run[0 if lengths[0] > 1 else -1] for run in runs]
            if len(set(edge)) == 1 or edge.count(0) > count / 2:
                shapes = []
    for shape in shapes:
        if cities in (None, shape.cities):
            return shape
    widest = max(stop for _, stop in spans)
    if cities in (None, count) and widest == count:
        return MatrixShape(count, [row[:count] for row in rows], [0] * count)
    return None
