"""Edge-variance entropies (Nakechbandi et al.): of all edges, the m shortest and the m longest."""

from gpuga.cpu.common.pool import row_of, tour_of
from gpuga.cpu.common.weights import weight
from gpuga.cpu.runtime.compiler import compiled
from gpuga.state.classic import EdgeSpace, Partial
from gpuga.state.population import (
    ENTROPIES,
    LONG_VARIANCE,
    SHORT_VARIANCE,
    STALE,
    VARIANCE,
    Pool,
    Weights,
    Work,
)
from gpuga.state.struct import I32


@compiled
def nth_smallest(edges: I32, count: int, rank: int, low: int, high: int) -> int:
    """Bisect on the value: counting is vector work, where a quickselect would mispredict."""
    while low < high:
        middle = (low + high) >> 1
        reached = 0
        for index in range(count):
            reached += edges[index] <= middle
        if reached >= rank:
            high = middle
        else:
            low = middle + 1
    return low


@compiled
def variance_within(edges: I32, count: int, taken: int, low: int, high: int, limit: int) -> float:
    """The variance of the edges strictly between low and high, made up to `taken` with `limit`."""
    total = inside = 0
    for index in range(count):
        counts = (edges[index] > low) & (edges[index] < high)
        total += edges[index] * counts
        inside += counts
    total += (taken - inside) * limit
    # Squares about the mean's floor, summed in two halves: exact, with no cancellation to fear.
    centre = total // taken
    square = (limit - centre) * (limit - centre)
    upper, lower = (taken - inside) * (square >> 31), (taken - inside) * (square & 0x7FFFFFFF)
    for index in range(count):
        deviation = (edges[index] - centre) * ((edges[index] > low) & (edges[index] < high))
        upper += deviation * deviation >> 31
        lower += deviation * deviation & 0x7FFFFFFF
    remainder = float(total - centre * taken)
    return (float(upper) * 2.0**31 + float(lower) - remainder * remainder / taken) / taken


def measure_entropies(
    work: Work, weights: Weights, pool: Pool, partial: Partial, space: EdgeSpace
) -> None:
    cities, edges = weights.cities, space.edges
    # The nudge keeps 0.29 × 100 from falling to 28.
    taken = max(1, int(partial.share * cities + 1e-9)) if partial.share > 0 else 0
    for slot in range(work.first, work.last):
        entropies = pool.entropies[row_of(work, pool, slot) * ENTROPIES :]
        if entropies[VARIANCE] != STALE:
            continue
        tour = tour_of(work, pool, slot)
        low, high, origin = 2**31, -(2**31), tour[cities - 1]
        for position in range(cities):
            edge = weight(weights, origin, tour[position])
            edges[position], origin = edge, tour[position]
            low, high = min(low, edge), max(high, edge)
        entropies[VARIANCE] = variance_within(edges, cities, cities, low - 1, high + 1, low)
        if taken:
            limit = nth_smallest(edges, cities, taken, low, high)
            entropies[SHORT_VARIANCE] = variance_within(edges, cities, taken, low - 1, limit, limit)
            limit = nth_smallest(edges, cities, cities - taken + 1, limit, high)
            entropies[LONG_VARIANCE] = variance_within(edges, cities, taken, limit, high + 1, limit)
