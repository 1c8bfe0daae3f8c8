"""Fill the cache of compiled CPU kernels by running every operator once. The Dockerfile runs this.

Usage: python precompile.py [PRESET,...]. With presets, only their kernels are compiled.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import gpuga
from gpuga.devices.parity_cases import signed_objective
from gpuga.devices.sample_functions import SAMPLES
from gpuga.schemes.duals import MIN_SYMMETRIC_CITIES
from gpuga.settings.operators import CLASSIC, EAX, OPERATORS
from gpuga.weights.problem_batch import LARGEST_OPTIONAL_TABLE

CITIES = 8
SMALL_RUN: dict[str, Any] = {"population": 4, "generations": 2, "seed": 1, "device": "cpu"}
# Settings that launch kernels which no operator reaches with its defaults.
VARIANTS: list[dict[str, Any]] = [
    {"crossover": "ox", "selection": "enhanced:probe=true"},
    {"crossover": "ox", "diversity": True, "initial": list(range(CITIES))},
    {"crossover": "ox", "end": 1},
    {"crossover": "eax", "selection": "collaborative"},
    SAMPLES,
]


def every_operator() -> Iterator[dict[str, Any]]:
    for role, table in OPERATORS.items():
        for name, operator in table.items():
            crossover = "ox" if CLASSIC in operator.schemes else EAX
            yield {"crossover": crossover, role: name}
    yield from VARIANTS


def run_small(presets: list[str]) -> None:
    problem = gpuga.Problem.from_coordinates(np.random.default_rng(1).random((CITIES, 2)))
    for settings in [{"preset": preset} for preset in presets] or every_operator():
        with tempfile.TemporaryDirectory() as folder:
            for _ in ("start", "resume"):
                gpuga.solve(problem, checkpoint=Path(folder, "run"), **SMALL_RUN, **settings)
    points = np.random.default_rng(1).random((LARGEST_OPTIONAL_TABLE + 1, 2))
    gpuga.solve(points, split="cells:size=500", **SMALL_RUN)
    if not presets:
        run_host_kernels()
    gpuga.lengths(problem, [list(range(CITIES))])


def run_host_kernels() -> None:
    """Reach the kernels for exact solutions, objectives, dual values and missed deadlines."""
    rng = np.random.default_rng(1)
    gpuga.solve(rng.random((CITIES, 2)), device="cpu")
    gpuga.solve(rng.random((CITIES, 2)), objective=signed_objective, **SMALL_RUN)
    costs = rng.random((MIN_SYMMETRIC_CITIES, MIN_SYMMETRIC_CITIES))
    for matrix in (costs, costs + costs.T):
        gpuga.solve(matrix, **SMALL_RUN)
    gpuga.solve_many(rng.random((2, 2 * CITIES, 2)), time_limit=1e-9, device="cpu")


if __name__ == "__main__":
    run_small(" ".join(sys.argv[1:]).replace(",", " ").split())
