"""Adapter for elkai, a Python wrapper of LKH."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import elkai
import numpy as np
from elkai import _elkai

from bench.peers import Table, distance_table
from bench.timing import cpu_timed, timed
from gpuga import Problem

HOW = (
    "solve_tsp(runs=1) on one thread, which is all that it uses, and with its fixed seed. It is "
    "given EUC_2D instances as coordinates, which it reads sooner and rounds to the same integer "
    "distances, and all others as the matrix of those distances, which is built before timing."
)
# Helsgaun's parameters for his runs on TSPLIB. All others have their defaults.
TO_OPTIMUM = {"STOP_AT_OPTIMUM": "YES", "INITIAL_PERIOD": 100, "PATCHING_C": 3, "PATCHING_A": 2}
# The metrics that LKH computes from coordinates, as TSPLIB defines them.
NATIVE_METRICS = ("EUC_2D", "CEIL_2D", "ATT", "GEO")
# LKH multiplies each distance by PRECISION in 32 bits, and adds penalties to the product.
MAX_SCALED_DISTANCE = 2**29


def solve(problem: Problem) -> tuple[list[int], float]:
    """Return the tour and the seconds taken."""
    if problem.metric == "EUC_2D":
        instance = elkai.Coordinates2D(dict(enumerate(problem.values.tolist())))
    else:
        instance = elkai.DistanceMatrix(distance_table(problem).tolist())
    tour, seconds = timed(lambda: instance.solve_tsp(runs=1))
    return tour[:-1], seconds  # elkai repeats the first city at the end


def solve_large(problem: Problem, limit: float) -> tuple[list[int], float]:
    """Solve with POPMUSIC candidates. LKH's time limit does not include its preprocessing."""
    text = _coordinates_file(problem)
    parameters = {"CANDIDATE_SET_TYPE": "POPMUSIC", "INITIAL_PERIOD": 100, "MAX_TRIALS": 1000}
    return timed(lambda: _run(text, parameters | {"TIME_LIMIT": limit}))


def solver_to_optimum(
    problem: Problem, optimum: int
) -> Callable[[int, float], tuple[list[int], float]]:
    """Return a function that makes one run with a seed and a time limit, and stops at the optimum.

    The function returns the tour and the CPU seconds. They exclude the time that LKH takes to read
    the problem as text, since gpuga is handed a problem that has already been read.
    """
    parameters = TO_OPTIMUM | {"OPTIMUM": optimum}
    if problem.metric in NATIVE_METRICS:
        text, reading_seconds = _coordinates_file(problem), 0.0
    else:
        table = distance_table(problem)
        parameters["PRECISION"] = int(np.clip(MAX_SCALED_DISTANCE // table.max(), 1, 100))
        text = _matrix_file(table, problem.symmetric)
        reading_seconds = min(cpu_timed(lambda: _only_read(text))[1] for _ in range(2))

    def solve_once(seed: int, limit: float) -> tuple[list[int], float]:
        settings = parameters | {"SEED": seed, "TIME_LIMIT": limit}
        tour, seconds = cpu_timed(lambda: _run(text, settings))
        return tour, seconds - reading_seconds

    return solve_once


def _run(text: str, parameters: Mapping[str, object]) -> list[int]:
    lines = "".join(f"{key} = {value}\n" for key, value in parameters.items())
    tour = _elkai.solve_problem(f"PROBLEM_FILE = :stdin:\nRUNS = 1\n{lines}", text)
    return [city - 1 for city in tour]


def _only_read(text: str) -> None:
    """Make LKH read a problem and no more. An unknown keyword at the end of the text stops it."""
    with suppress(TypeError):
        _run(text + "END_OF_READING\n", {})


def _coordinates_file(problem: Problem) -> str:
    rows = "".join(f"{city} {x} {y}\n" for city, (x, y) in enumerate(problem.values.tolist(), 1))
    return (
        f"TYPE : TSP\nDIMENSION : {problem.cities}\nEDGE_WEIGHT_TYPE : {problem.metric}\n"
        f"NODE_COORD_SECTION\n{rows}"
    )


def _matrix_file(table: Table, symmetric: bool) -> str:
    rows = "".join(" ".join(map(str, row)) + "\n" for row in table.tolist())
    return (
        f"TYPE : {'TSP' if symmetric else 'ATSP'}\nDIMENSION : {len(table)}\n"
        "EDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX\n"
        f"EDGE_WEIGHT_SECTION\n{rows}"
    )
