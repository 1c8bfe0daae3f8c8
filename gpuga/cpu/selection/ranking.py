"""Weights from ranks: linear ranking, and collaborative selection (Gog and Dumitrescu).

Rank 1 is the worst, and equal tours share the mean of their ranks.
"""

from gpuga.cpu.common.pool import lengths_of, row_of
from gpuga.cpu.runtime.compiler import inline, serial
from gpuga.cpu.selection.measures import inverse_weight
from gpuga.state.classic import UNIT, Selection
from gpuga.state.population import ANCESTOR, LINEAGE, Pool, Sorting, Task
from gpuga.state.struct import I64


@inline
def end_of_ties(keys: I64, start: int, stop: int) -> int:
    end = start + 1
    while end < stop and keys[end] == keys[start]:
        end += 1
    return end


@serial
def weigh_by_rank(task: Task, pool: Pool, order: Sorting, selection: Selection) -> None:
    keys, slots = order.keys[task.run * order.stride :], order.values[task.run * order.stride :]
    weights, size, pressure = (
        selection.weights[task.run * pool.size :],
        pool.size,
        selection.pressure,
    )
    start = 0
    while start < size:
        end = end_of_ties(keys, start, size)
        twice_rank = 2 * size - start - end + 1
        share = 2.0 - pressure + (pressure - 1.0) * (twice_rank - 2) / (size - 1)
        for index in range(start, end):
            weights[slots[index]] = int(share * UNIT)
        start = end


@serial
def key_by_ancestor(task: Task, pool: Pool, order: Sorting) -> None:
    first = task.run * order.stride
    for index in range(first + task.first, first + task.last):
        row = row_of(task, pool, order.values[index])
        order.keys[index] = pool.lineage[row * LINEAGE + ANCESTOR]


@serial
def weigh_in_order(task: Task, pool: Pool, order: Sorting, masses: Selection) -> None:
    """Roulette weights in sorted order, whose running totals give each cluster's mass."""
    slots, lengths = order.values[task.run * order.stride :], lengths_of(task, pool)
    weights, shortest = masses.weights[task.run * pool.size :], float(pool.shortest[task.run])
    for index in range(task.first, task.last):
        weights[index] = inverse_weight(shortest, float(lengths[slots[index]]))


@serial
def share_within_clusters(
    task: Task, pool: Pool, order: Sorting, masses: Selection, selection: Selection
) -> None:
    """Tours with one LineOpt keep their joint mass, and share it out by rank."""
    keys, slots = order.keys[task.run * order.stride :], order.values[task.run * order.stride :]
    lengths, totals = lengths_of(task, pool), masses.weights[task.run * pool.size :]
    weights = selection.weights[task.run * pool.size :]
    start = 0
    while start < pool.size:
        cluster_end = end_of_ties(keys, start, pool.size)
        members = cluster_end - start
        mass = totals[cluster_end - 1] - (totals[start - 1] if start else 0)
        share = float(mass) / float(members * (members + 1))
        while start < cluster_end:
            end = start + 1
            while end < cluster_end and lengths[slots[end]] == lengths[slots[start]]:
                end += 1
            for index in range(start, end):
                weights[slots[index]] = int(share * (2 * cluster_end - start - end + 1))
            start = end
