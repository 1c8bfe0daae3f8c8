"""The kernel that computes tour entropies (Nakechbandi et al.), launched by `plan_entropies`.

A tour's entropies are the variances of all its edge weights, of the m shortest and of the m
longest. They are unrelated to the edge entropy of a population in EAX.
"""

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
    """Return the `rank`-th smallest weight (from 1), which must lie in [low, high].

    Bisection on the value is used because counting vectorises, whereas quickselect mispredicts.
    """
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
    """Return the variance of `taken` weights: those strictly between `low` and `high`, padded with
    copies of `limit`.
    """
    total = inside = 0
    for index in range(count):
        counts = (edges[index] > low) & (edges[index] < high)
        total += edges[index] * counts
        inside += counts
    total += (taken - inside) * limit
    # Sum squared deviations from the floor of the mean as integers, in a high and a low part. This
    # is exact, and avoids both overflow and cancellation.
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
    """Compute the entropies of each tour whose stored values are stale."""
    cities, edges = weights.cities, space.edges
    # The 1e-9 keeps a product such as 0.29 × 100 from being truncated to 28.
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
