"""Large instances with their optimal or best known lengths, for "large", "cells" and "lkh"."""

import csv
import os
from pathlib import Path

import numpy as np

import gpuga
from gpuga.problem.catalogue import instances

UNIFORM = "uniform"
SIDE = 10**6
# The optimum of uniform points is about UNIFORM_CONSTANT × SIDE × √cities (Johnson, McGeoch and
# Rothberg, 1996). The border adds a little: BORDER_EFFECT is chosen so that a million cities give
# 713.18 million.
UNIFORM_CONSTANT, BORDER_EFFECT = 0.7124, 1.095


def expected_optimum(cities: int) -> float:
    return UNIFORM_CONSTANT * SIDE * (cities**0.5 + BORDER_EFFECT)


def load(name: str) -> tuple[gpuga.Problem, float] | None:
    """Return a problem and its reference length, or None if the instance is not available.

    `name` is a TSPLIB name, "uniform" followed by a number of cities, or a name in
    $GPUGA_LARGE/best.csv.
    """
    if name.startswith(UNIFORM):
        cities = int(name.removeprefix(UNIFORM))
        points = np.random.default_rng(cities).integers(0, SIDE, (cities, 2))
        return gpuga.Problem.from_coordinates(points, "EUC_2D", name=name), expected_optimum(cities)
    if folder := os.environ.get("GPUGA_LARGE"):
        with Path(folder, "best.csv").open(encoding="utf-8") as file:
            best = {row["name"]: int(row["best_known"]) for row in csv.DictReader(file)}
        if name in best:
            return gpuga.read(Path(folder, f"{name}.tsp.gz")), best[name]
    if name.lower() not in instances() and not Path(name).is_file():
        return None
    problem = gpuga.read(name)
    return problem, problem.optimum
