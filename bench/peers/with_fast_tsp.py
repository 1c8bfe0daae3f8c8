"""Adapter for fast-tsp, an iterated Lin-Kernighan search."""

import fast_tsp
import numpy as np

from bench.peers import distance_table
from bench.timing import timed
from gpuga import Problem

HOW = (
    "find_tour with as many threads as gpuga has, though its default is one. It takes no seed. "
    "It is given a 16-bit matrix, scaled down only if need be, which is built before timing; "
    "its tours are measured with the true distances."
)
LONGEST_EDGE = 2**16 - 1


def solve(problem: Problem, seconds: float, threads: int) -> tuple[list[int], float]:
    """Return the tour and the seconds taken."""
    table = distance_table(problem)
    narrow = np.rint(table * min(1.0, LONGEST_EDGE / table.max())).astype(np.uint16)
    return timed(lambda: fast_tsp.find_tour(narrow, seconds, max_threads=threads))
