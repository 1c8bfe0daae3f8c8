"""Diversity: how many different edges the population holds."""

from gpuga.cpu.common.pool import tour_of
from gpuga.cpu.runtime.compiler import serial
from gpuga.state.population import EdgeSet, Pool, Record, Task, Weights


@serial
def count_distinct_edges(
    task: Task, weights: Weights, pool: Pool, edges: EdgeSet, record: Record
) -> None:
    bits, distinct = edges.bits[task.run * edges.words :], 0
    for slot in range(task.first, task.last):
        tour = tour_of(task, pool, slot)
        previous = tour[weights.cities - 1]
        for position in range(weights.cities):
            origin, destination, previous = previous, tour[position], tour[position]
            if weights.symmetric:
                origin, destination = min(origin, destination), max(origin, destination)
            edge = origin * weights.cities + destination
            distinct += 1 - (bits[edge >> 5] >> (edge & 31) & 1)
            bits[edge >> 5] |= 1 << (edge & 31)
    record.distinct_edges[task.run] += distinct


def forget_edges(task: Task, edges: EdgeSet) -> None:
    for word in range(task.first, task.last):
        edges.bits[task.run * edges.words + word] = 0
