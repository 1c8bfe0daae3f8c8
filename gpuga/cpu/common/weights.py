"""Edge weights, from a table or from points, and the lengths of tours."""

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

# Past this cosine of half the angle, six terms of the arcsine's series are exact in a double.
FLAT_COSINE = 0.998


@compiled
def spatial_weight(rule: int, origin: F64, destination: F64) -> int:
    square = opposite = total = widest = 0.0
    for axis in range(3):
        step, reach = abs(origin[axis] - destination[axis]), origin[axis] + destination[axis]
        square, opposite = square + step * step, opposite + reach * reach
        total, widest = total + step, max(widest, step)
    if MANHATTAN <= rule <= CHEBYSHEV:
        return int((total if rule == MANHATTAN else widest) + 0.5)
    length = math.sqrt(square)
    if rule != SPATIAL:
        # From chord to arc by halving the angle, as the two devices' own arcsines differ.
        cosine = math.sqrt(opposite / (opposite + square))
        while cosine < FLAT_COSINE:
            cosine = math.sqrt(0.5 + 0.5 * cosine)
            length /= cosine
        sine = 1.0 - cosine * cosine  # squared
        series = 5 / 112 + sine * (35 / 1152 + sine * (63 / 2816))
        length *= 1.0 + sine * (1 / 6 + sine * (3 / 40 + sine * series))
    return int(length + (1.0 if rule == ARC_ABOVE else 0.5))


@inline
def weight(weights: Weights, origin: int, destination: int) -> int:
    rule = weights.rule
    if rule == NARROW_TABLE:
        return weights.narrow_table[origin * weights.cities + destination]
    if rule == TABLE:
        return weights.table[origin * weights.cities + destination]
    if rarely(max(origin, destination) >= weights.located):
        return 0
    points = weights.points
    if rarely(rule >= SPATIAL):
        return spatial_weight(rule, points[3 * origin :], points[3 * destination :])
    across = points[2 * origin] - points[2 * destination]
    along = points[2 * origin + 1] - points[2 * destination + 1]
    square = across * across + along * along
    if rule == ROUNDED:
        return int(math.sqrt(square) + 0.5)
    # TSPLIB's pseudo-Euclidean rule rounds, then adds 1 if that went down: a ceiling too.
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
