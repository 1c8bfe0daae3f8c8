"""What each round does. It depends on no clock and no device, so that a seed has one answer."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuga.cells.atlas import Atlas, Tour
from gpuga.settings.options import STOPS
from gpuga.settings.settings import Settings
from gpuga.state.struct import I32

FIRST_POPULATION, GROWTH, LARGEST_POPULATION = 8, 2, 400
PATIENCE = 3
# Left to itself, a search ends with the round that gains less than this share of the length.
PAYING_GAIN = 5e-4


@dataclass(frozen=True)
class Pass:
    """One batch of cells: of all the cities, or of the ends of so many long edges."""

    settings: Settings
    size: int
    long_edges: int | None = None


def passes_of(number: int, cities: int, settings: Settings) -> list[Pass]:
    """The first round has the number 1."""
    assert settings.split
    size = settings.split.parameters["size"]
    grown = FIRST_POPULATION * GROWTH ** min(number - 1, 20)
    population = settings.population or min(grown, LARGEST_POPULATION)
    unbounded: dict[str, Any] = dict.fromkeys(STOPS)
    patience = settings.patience or PATIENCE
    own = replace(settings, population=population, patience=patience, **unbounded)
    coarse = [Pass(own, size, size // 2)] if cities > size else []
    if number == 1:
        return [*coarse, Pass(replace(own, population=2, generations=0), size), Pass(own, size)]
    return [*coarse, Pass(own, size)]


def has_stopped_paying(lengths: list[int], settings: Settings) -> bool:
    return len(lengths) > 2 and lengths[-2] - lengths[-1] <= PAYING_GAIN * lengths[-1]


def ends_of_long_edges(atlas: Atlas, tour: Tour, count: int, rng: np.random.Generator) -> I32:
    """Drawn with some noise, so that each pass has others."""
    order = tour.order[: len(atlas.points)]
    steps = np.diff(atlas.points[order], axis=0, append=atlas.points[order[:1]])
    noise = 1 + rng.random(len(order))
    keys = sum(axis * axis for axis in steps.T) * noise * noise
    is_long = keys >= np.sort(keys)[-min(count, len(keys))]
    is_long[-1] |= atlas.cities > len(order)  # a path's ends are where its longest edge was cut
    return np.sort(order[is_long | np.roll(is_long, 1)])
