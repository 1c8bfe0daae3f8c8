"""Adapter for elkai, a Python wrapper of LKH."""

import elkai
from elkai import _elkai

from bench.peers import distance_table
from bench.timing import timed
from gpuga import Problem

HOW = (
    "solve_tsp(runs=1) on one thread, which is all that it uses, and with its fixed seed. It is "
    "given EUC_2D instances as coordinates, which it reads sooner and rounds to the same integer "
    "distances, and all others as the matrix of those distances, which is built before timing."
)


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
    parameters = (
        "PROBLEM_FILE = :stdin:\nRUNS = 1\nCANDIDATE_SET_TYPE = POPMUSIC\nINITIAL_PERIOD = 100\n"
        f"MAX_TRIALS = 1000\nTIME_LIMIT = {limit}\n"
    )
    rows = "".join(f"{city} {x} {y}\n" for city, (x, y) in enumerate(problem.values.tolist(), 1))
    text = (
        f"TYPE : TSP\nDIMENSION : {problem.cities}\nEDGE_WEIGHT_TYPE : {problem.metric}\n"
        f"NODE_COORD_SECTION\n{rows}"
    )
    tour, seconds = timed(lambda: _elkai.solve_problem(parameters, text))
    return [city - 1 for city in tour], seconds
