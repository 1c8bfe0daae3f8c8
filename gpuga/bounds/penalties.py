"""Shrinks the huge penalties of an integer matrix without changing the order of its tours.

Matrices often hold small distances plus multiples of one huge number, the big M. An LP in floating
point cannot tell such tours apart once the best of them pays M. But if M exceeds all that the small
parts can add up to, any other such M ranks the tours alike. `certify` proves the smaller problem.
"""

from dataclasses import dataclass, replace

import numpy as np

from gpuga.bounds.certificate import Length
from gpuga.bounds.graph import LONG_INTEGER, MOST_CACHED_CITIES
from gpuga.problem.metrics import EXPLICIT
from gpuga.problem.model import Problem


@dataclass(frozen=True)
class Shrunk:
    """A problem whose distances are q * `small` + r where the original's are q * `big` + r."""

    problem: Problem
    big: int
    small: int
    least_rest: int  # for every tour, least_rest <= sum of r < least_rest + small

    def original(self, length: Length) -> int:
        """A length or a lower bound of the shrunk problem, in the original's units."""
        penalties = (int(length) - self.least_rest) // self.small
        return int(length) + penalties * (self.big - self.small)


def shrink_penalties(problem: Problem, limit: Length) -> Shrunk | None:
    """None unless the best tour so far, of length `limit`, pays a penalty of this kind."""
    matrix, cities = problem.values, problem.cities
    if problem.metric != EXPLICIT or not problem.integral:
        return None
    if limit <= LONG_INTEGER or cities > MOST_CACHED_CITIES:
        return None
    values = np.unique(matrix[matrix > 0])
    ratios = values / np.append(1, values[:-1])
    big = int(values[ratios.argmax()])
    penalties, rests = np.divmod(np.maximum(matrix, 0), big)
    above = rests > big // 2
    penalties, rests = penalties + above, rests - above * big
    least_rest = cities * int(rests.min())
    small = cities * int(rests.max()) - least_rest + 1
    if small >= big // 2:
        return None
    # A negative entry marks a forbidden edge.
    shrunk = np.where(matrix < 0, matrix, penalties * small + rests)
    return Shrunk(replace(problem, values=shrunk), big, small, least_rest)
