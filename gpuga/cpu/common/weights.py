"""Edge weights, from a table or from coordinates, and tour lengths, used by most kernels."""

import math

from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import rarely
from gpuga.state.population import (
    ARC_ABOVE,
    CEILING,
    CHEBYSHEV,
    MANHATTAN,
    NARROW_TABLE,
    ROUNDED,
    SPATIAL,
    TABLE,
    Weights,
)
from gpuga.state.struct import F64, I32, U16

# When the cosine of half the angle is at least this, six terms of the arcsine series reach double
# precision.
SERIES_MIN_COSINE = 0.998


@compiled
def spatial_weight(rule: int, origin: F64, destination: F64) -> int:
    """Return the weight between two three-dimensional points under the given rule."""
    square = opposite = total = widest = 0.0
    for axis in range(3):
        step, summed = abs(origin[axis] - destination[axis]), origin[axis] + destination[axis]
        square, opposite = square + step * step, opposite + summed * summed
        total, widest = total + step, max(widest, step)
    if MANHATTAN <= rule <= CHEBYSHEV:
        return int((total if rule == MANHATTAN else widest) + 0.5)
    length = math.sqrt(square)
    if rule != SPATIAL:
        # Convert the chord to an arc by halving the angle and summing a series. The library arcsine
        # is avoided because it rounds differently on the CPU and the GPU.
        cosine = math.sqrt(opposite / (opposite + square))
        while cosine < SERIES_MIN_COSINE:
            cosine = math.sqrt(0.5 + 0.5 * cosine)
            length /= cosine
        sine_sq = 1.0 - cosine * cosine  # of the half angle
        series = 5 / 112 + sine_sq * (35 / 1152 + sine_sq * (63 / 2816))
        length *= 1.0 + sine_sq * (1 / 6 + sine_sq * (3 / 40 + sine_sq * series))
    return int(length + (1.0 if rule == ARC_ABOVE else 0.5))


@inline
def weight(weights: Weights, origin: int, destination: int) -> int:
    """Return the integer weight of the edge from `origin` to `destination`."""
    rule = weights.rule
    if rule == NARROW_TABLE:
        return weights.narrow_table[origin * weights.cities + destination]
    if rule == TABLE:
        return weights.table[origin * weights.cities + destination]
    if rarely(max(origin, destination) >= weights.real_cities):
        return 0
    points = weights.points
    if rarely(rule >= SPATIAL):
        return spatial_weight(rule, points[3 * origin :], points[3 * destination :])
    dx = points[2 * origin] - points[2 * destination]
    dy = points[2 * origin + 1] - points[2 * destination + 1]
    square = dx * dx + dy * dy
    if rule == ROUNDED:
        return int(math.sqrt(square) + 0.5)
    # TSPLIB's ATT rule rounds, then adds 1 if it rounded down, which equals a ceiling.
    root = math.sqrt(square if rule == CEILING else square / 10.0)
    return int(root) + (int(root) < root)


@inline
def sum_from_table(table: I32 | U16, tour: U16, cities: int) -> int:
    total, origin = 0, tour[cities - 1]
    for position in range(cities):
        total += table[origin * cities + tour[position]]
        origin = tour[position]
    return total


@compiled
def tour_length(weights: Weights, tour: U16) -> int:
    """Return the sum of the tour's edge weights, including the closing edge."""
    cities = weights.cities
    if weights.rule == NARROW_TABLE:
        return sum_from_table(weights.narrow_table, tour, cities)
    if weights.rule == TABLE:
        return sum_from_table(weights.table, tour, cities)
    total, origin = 0, tour[cities - 1]
    for position in range(cities):
        total += weight(weights, origin, tour[position])
        origin = tour[position]
    return total
