"""Selection weights for linear ranking and collaborative selection (Gog and Dumitrescu).

Rank 1 is the worst, and equally long tours share the mean of their ranks. gpuga.schemes.selections
launches these kernels.
"""

from gpuga.cpu.common.objective import value_of
from gpuga.cpu.common.pool import lengths_of, row_of
from gpuga.cpu.runtime.compiler import inline, serial
from gpuga.cpu.selection.measures import inverse_weight
from gpuga.state.classic import UNIT, Selection
from gpuga.state.population import ANCESTOR, LINEAGE, Pool, Sorting, Work
from gpuga.state.struct import I64


@inline
def end_of_ties(keys: I64, start: int, stop: int) -> int:
    """Return the index after the sequence of equal keys that begins at `start`."""
    end = start + 1
    while end < stop and keys[end] == keys[start]:
        end += 1
    return end


@serial
def assign_rank_weights(work: Work, pool: Pool, order: Sorting, selection: Selection) -> None:
    """Give each member its linear ranking weight. `order` must be sorted by length."""
    keys, slots = order.keys[work.run * order.stride :], order.values[work.run * order.stride :]
    weights, size, pressure = (
        selection.weights[work.run * pool.size :],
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
def key_by_ancestor(work: Work, pool: Pool, order: Sorting) -> None:
    """Set each key to the member's LineOpt, so that sorting groups members into clusters."""
    first = work.run * order.stride
    for index in range(first + work.first, first + work.last):
        row = row_of(work, pool, order.values[index])
        order.keys[index] = pool.lineage[row * LINEAGE + ANCESTOR]


@serial
def assign_sorted_weights(work: Work, pool: Pool, order: Sorting, masses: Selection) -> None:
    """Store roulette weights in sorted order, so that prefix sums give each cluster's total."""
    slots, lengths = order.values[work.run * order.stride :], lengths_of(work, pool)
    weights = masses.weights[work.run * pool.size :]
    shortest = value_of(pool, pool.shortest[work.run])
    for index in range(work.first, work.last):
        weights[index] = inverse_weight(shortest, value_of(pool, lengths[slots[index]]))


@serial
def share_within_clusters(
    work: Work, pool: Pool, order: Sorting, masses: Selection, selection: Selection
) -> None:
    """Divide each cluster's total weight among its members in proportion to rank.

    A cluster is the members that have the same LineOpt.
    """
    keys, slots = order.keys[work.run * order.stride :], order.values[work.run * order.stride :]
    lengths, totals = lengths_of(work, pool), masses.weights[work.run * pool.size :]
    weights = selection.weights[work.run * pool.size :]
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
