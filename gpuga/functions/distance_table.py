"""The memory behind a compiled function's `distances`, which gpuga.schemes.user.compiled fills.

A table is the matrix of floats, then a flag, then room for a copy of the matrix in 16-bit integers.
The flag is set if the copy is exact. `fast_paths` then reads the copy, four times as much of which
fits in the CPU's cache.
"""

from weakref import WeakValueDictionary

import numpy as np

from gpuga.state.struct import F64
from gpuga.weights.user_problem import UserProblem

MIN_COPIED_CITIES = 128  # a smaller matrix fits in the cache as it is

# The tables that are in use, so that the engines of several threads share one.
_shared: WeakValueDictionary[tuple[UserProblem, int, bool], F64] = WeakValueDictionary()


def table_words(cities: int, on_cpu: bool) -> int:
    has_copy = on_cpu and cities >= MIN_COPIED_CITIES
    return cities**2 + 1 + (cities**2 + 3) // 4 * has_copy


def fill_table(table: F64, problem: UserProblem, cities: int, on_cpu: bool) -> None:
    """Write the distances of the first `cities` cities, which may include a path's dummy."""
    matrix, rest = table[: cities**2], table[cities**2 : table_words(cities, on_cpu)]
    problem.fill_distances(matrix.reshape(cities, cities))
    rest[0] = 0
    if len(rest) > 1:
        copy = rest[1:].view(np.uint16)[: cities**2]
        with np.errstate(invalid="ignore"):
            copy[:] = matrix
        rest[0] = np.array_equal(copy, matrix)


def shared_table(problem: UserProblem, cities: int, on_cpu: bool) -> F64:
    if (table := _shared.get((problem, cities, on_cpu))) is None:
        table = np.empty(table_words(cities, on_cpu))
        fill_table(table, problem, cities, on_cpu)
        _shared[problem, cities, on_cpu] = table
    return table
