"""Edge weights, from a table or from the plane, and the lengths of tours."""

import math

from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.state.population import CEILING, NARROW_TABLE, ROUNDED, TABLE, Weights
from gpuga.state.struct import I32, U16


@inline
def weight(weights: Weights, origin: int, destination: int) -> int:
    rule = weights.rule
    if rule == NARROW_TABLE:
        return weights.narrow_table[origin * weights.cities + destination]
    if rule == TABLE:
        return weights.table[origin * weights.cities + destination]
    points = weights.points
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
        return weights.base + sum_from_table(weights.narrow_table, tour, cities)
    if weights.rule == TABLE:
        return weights.base + sum_from_table(weights.table, tour, cities)
    total, origin = weights.base, tour[cities - 1]
    for position in range(cities):
        total += weight(weights, origin, tour[position])
        origin = tour[position]
    return total
