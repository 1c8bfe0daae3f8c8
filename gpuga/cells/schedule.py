"""The schedule of the rounds of cells: their populations, cell sizes, borders and end.

Nothing here depends on the clock or the device, so a seed gives the same result everywhere.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuga.cells.full_instance import FullInstance, Tour
from gpuga.settings.options import STOPS
from gpuga.settings.settings import Settings
from gpuga.state.struct import F64, I32

# The population and the cell size of each round; the last entry repeats. Small cells improve the
# tour faster at first, and large cells reach shorter tours in the end.
ROUNDS = (
    *((10, 2000), (24, 2000), (36, 4000), (64, 10_000)),
    *((110, 14_000), (180, 18_000), (280, 22_000), (400, 24_000)),
)
PATIENCE = 2
# A coarse pass takes this many times fewer edges than the next finer one.
COARSENING = 16
# Each partition is rotated by this share of a right angle, which keeps its borders far from all
# recent ones. Repeating the previous borders would gain a third less.
GOLDEN_STEP = (math.sqrt(5) - 1) / 2
# With no stop condition, the search ends when two rounds together gain less than LEAST_GAIN of the
# length, or when the last round gained too little to justify the next. A round that costs
# COSTLY_ROUND must follow a gain of COSTLY_GAIN, and the required gain grows as the cost squared.
LEAST_GAIN, COSTLY_ROUND, COSTLY_GAIN = 1e-5, 1.8e9, 1e-3


@dataclass(frozen=True)
class Pass:
    """One partition of the tour, and the search of its cells. A round has one or more passes."""

    settings: Settings
    cell_size: int
    rotations: int
    long_edges: int | None = None  # a coarse pass uses only the ends of this many long edges


def round_size(number: int, settings: Settings) -> tuple[int, int]:
    """Return the population and the cell size of a round. Rounds are numbered from 1."""
    assert settings.split
    population, size = ROUNDS[min(number, len(ROUNDS)) - 1]
    return settings.population or population, settings.split.parameters["size"] or size


def passes_of(number: int, cities: int, settings: Settings) -> list[Pass]:
    population, size = round_size(number, settings)
    unbounded: dict[str, Any] = dict.fromkeys(STOPS)
    patience = settings.patience or PATIENCE
    own = replace(settings, population=population, patience=patience, **unbounded)
    # A cell of nearby cities cannot change how distant clusters are linked. Coarse passes can, and
    # so they come first.
    passes, edges = [Pass(own, size, number)], cities
    if number == 1:  # local search alone, for a good tour soon
        passes.insert(0, Pass(replace(own, population=2, generations=0), size, 0))
    while cities > size and edges > size // 2:
        edges = max(size // 2, edges // COARSENING)
        passes.insert(0, Pass(own, size, number, edges))
    return passes


def count_cells(cities: int, size: int) -> int:
    """Return 1 or an even number of cells, which keeps two threads busy to the end."""
    return 2 * max(1, round(cities / size / 2)) if cities > size + 1 else 1


def rotated(points: F64, seed: int, rotations: int) -> F64:
    """Return the points rotated in each coordinate plane, so that old borders fall inside cells."""
    points, axes = points.copy(), points.shape[1]
    starts = np.random.Generator(np.random.Philox(key=seed)).random(1 if axes == 2 else 3)
    for axis, start in enumerate(starts):
        # Computed from the tangent of the half angle, since sin and cos differ between machines.
        tangent = (start + rotations * (axis + 1) * GOLDEN_STEP) % 1
        cosine, sine = np.array([1 - tangent * tangent, 2 * tangent]) / (1 + tangent * tangent)
        one, other = points[:, axis].copy(), points[:, (axis + 1) % axes]
        points[:, axis] = cosine * one - sine * other
        other[:] = sine * one + cosine * other
    return points


def has_converged(lengths: list[int], cities: int, settings: Settings) -> bool:
    """Decide whether to stop, from the lengths of the initial tour and after each round."""
    if len(lengths) < 3:
        return False
    population, size = round_size(len(lengths), settings)
    # The time for each city of each member grows about as the square root of the cell size.
    cost = cities * population * math.sqrt(min(size, cities)) / COSTLY_ROUND
    two, one = (length - lengths[-1] for length in lengths[-3:-1])
    least = LEAST_GAIN * lengths[-1]
    return two <= least or one + least < COSTLY_GAIN * cost * cost * lengths[-1]


def ends_of_long_edges(
    instance: FullInstance, tour: Tour, count: int, rng: np.random.Generator
) -> I32:
    """Return the ends of about the `count` longest edges.

    Noise varies the choice between passes.
    """
    order = tour.order[: len(instance.points)]
    steps = np.diff(instance.points[order], axis=0, append=instance.points[order[:1]])
    noise = 1 + rng.random(len(order))
    keys = sum(axis * axis for axis in steps.T) * noise * noise
    is_long = keys >= np.sort(keys)[-min(count, len(keys))]
    is_long[-1] |= instance.cities > len(order)  # the two ends of a path are always included
    return np.sort(order[is_long | np.roll(is_long, 1)])
