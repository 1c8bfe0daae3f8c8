"""What each round does. It depends on no clock and no device, so that a seed has one answer."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuga.cells.full_instance import FullInstance, Tour
from gpuga.settings.options import STOPS
from gpuga.settings.settings import Settings
from gpuga.state.struct import F64, I32

# Each round's population and the size of its cells; the last goes on. Small cells gain faster at
# first, and large ones end lower.
EFFORTS = (
    *((10, 2000), (24, 2000), (36, 4000), (64, 10_000)),
    *((110, 14_000), (180, 18_000), (280, 22_000), (400, 24_000)),
)
PATIENCE = 2
# A coarse pass takes this many times fewer edges than the next finer one.
COARSENING = 16
# Each cut turns by this share of a right angle, which keeps it far from all recent ones. A cut
# that met the last one's borders would gain a third less.
GOLDEN_STEP = (math.sqrt(5) - 1) / 2
# Left to itself, a search ends when two rounds gain next to nothing, or when the last one gained
# too little for what the next would cost. A round of this cost must follow this share of gain:
LEAST_GAIN, COSTLY_ROUND, COSTLY_GAIN = 1e-5, 1.8e9, 1e-3


@dataclass(frozen=True)
class Pass:
    """One batch of cells: of all the cities, or of the ends of so many long edges."""

    settings: Settings
    size: int
    turns: int
    long_edges: int | None = None


def effort_of(number: int, settings: Settings) -> tuple[int, int]:
    """A round's population and size of cell. The first round has the number 1."""
    assert settings.split
    population, size = EFFORTS[min(number, len(EFFORTS)) - 1]
    return settings.population or population, settings.split.parameters["size"] or size


def passes_of(number: int, cities: int, settings: Settings) -> list[Pass]:
    population, size = effort_of(number, settings)
    unbounded: dict[str, Any] = dict.fromkeys(STOPS)
    patience = settings.patience or PATIENCE
    own = replace(settings, population=population, patience=patience, **unbounded)
    # No cell of near cities can change how far-apart ones are linked, so coarse passes come first.
    passes, edges = [Pass(own, size, number)], cities
    if number == 1:  # local search alone, for a good tour soon
        passes.insert(0, Pass(replace(own, population=2, generations=0), size, 0))
    while cities > size and edges > size // 2:
        edges = max(size // 2, edges // COARSENING)
        passes.insert(0, Pass(own, size, number, edges))
    return passes


def count_cells(cities: int, size: int) -> int:
    """An even number keeps two threads busy to the end."""
    return 2 * max(1, round(cities / size / 2)) if cities > size + 1 else 1


def turned(points: F64, seed: int, turns: int) -> F64:
    """Turned in each plane, so that old borders fall inside new cells."""
    points, axes = points.copy(), points.shape[1]
    starts = np.random.Generator(np.random.Philox(key=seed)).random(1 if axes == 2 else 3)
    for axis, start in enumerate(starts):
        # From the half angle's tangent, as sines differ from one machine to another.
        tangent = (start + turns * (axis + 1) * GOLDEN_STEP) % 1
        cosine, sine = np.array([1 - tangent * tangent, 2 * tangent]) / (1 + tangent * tangent)
        one, other = points[:, axis].copy(), points[:, (axis + 1) % axes]
        points[:, axis] = cosine * one - sine * other
        other[:] = sine * one + cosine * other
    return points


def has_stopped_paying(lengths: list[int], cities: int, settings: Settings) -> bool:
    """`lengths` are those of the first tour and of each round since."""
    if len(lengths) < 3:
        return False
    population, size = effort_of(len(lengths), settings)
    # A member's time for each city grows about as the root of its cell's size.
    cost = cities * population * math.sqrt(min(size, cities)) / COSTLY_ROUND
    two, one = (length - lengths[-1] for length in lengths[-3:-1])
    least = LEAST_GAIN * lengths[-1]
    return two <= least or one + least < COSTLY_GAIN * cost * cost * lengths[-1]


def ends_of_long_edges(
    full_instance: FullInstance, tour: Tour, count: int, rng: np.random.Generator
) -> I32:
    """Drawn with some noise, so that each pass has others."""
    order = tour.order[: len(full_instance.points)]
    steps = np.diff(full_instance.points[order], axis=0, append=full_instance.points[order[:1]])
    noise = 1 + rng.random(len(order))
    keys = sum(axis * axis for axis in steps.T) * noise * noise
    is_long = keys >= np.sort(keys)[-min(count, len(keys))]
    is_long[-1] |= full_instance.cities > len(
        order
    )  # a path's ends are where its longest edge was cut
    return np.sort(order[is_long | np.roll(is_long, 1)])
