"""Kernels that count a population's distinct edges, launched by `plan_diversity`."""

from gpuga.cpu.common.pool import tour_of
from gpuga.cpu.runtime.compiler import serial
from gpuga.state.population import EdgeSet, Pool, Record, Weights, Work


@serial
def count_distinct_edges(
    work: Work, weights: Weights, pool: Pool, edges: EdgeSet, record: Record
) -> None:
    """Add each tour's edges to the bit set, and count those that were not in it."""
    bits, distinct = edges.bits[work.run * edges.words :], 0
    for slot in range(work.first, work.last):
        tour = tour_of(work, pool, slot)
        previous = tour[weights.cities - 1]
        for position in range(weights.cities):
            origin, destination, previous = previous, tour[position], tour[position]
            if weights.symmetric:
                origin, destination = min(origin, destination), max(origin, destination)
            edge = origin * weights.cities + destination
            distinct += 1 - (bits[edge >> 5] >> (edge & 31) & 1)
            bits[edge >> 5] |= 1 << (edge & 31)
    record.distinct_edges[work.run] += distinct


def clear_edges(work: Work, edges: EdgeSet) -> None:
    """Empty the bit set for the next generation."""
    for word in range(work.first, work.last):
        edges.bits[work.run * edges.words + word] = 0
