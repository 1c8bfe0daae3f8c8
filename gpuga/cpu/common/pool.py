"""Access to a slot's tour, and the bookkeeping for a changed tour, used by most kernels.

A tour's LineOpt is its shortest ancestor, by which collaborative selection clusters tours.
"""

from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.state.objective import UNEVALUATED
from gpuga.state.population import (
    ANCESTOR,
    ANCESTOR_LENGTH,
    ENTROPIES,
    IDENTITY,
    LINEAGE,
    STALE,
    Pool,
    Work,
)
from gpuga.state.struct import I64, U16


@inline
def lengths_of(work: Work, pool: Pool) -> I64:
    """Return this run's tour lengths, indexed by slot."""
    return pool.lengths[work.run * pool.capacity :]


@inline
def row_of(work: Work, pool: Pool, slot: int) -> int:
    """Return the slot's row in `tours`, `entropies` and `lineage`, counted over all runs."""
    first = work.run * pool.capacity
    return first + pool.rows[first + slot]


@inline
def tour_of(work: Work, pool: Pool, slot: int) -> U16:
    return pool.tours[row_of(work, pool, slot) * pool.stride :]


@compiled
def child_lineopt(work: Work, pool: Pool, first: int, second: int) -> tuple[int, int]:
    """Return the identity and length of a child's LineOpt.

    That is the shortest among the parents and their LineOpts; the older tour wins a tie.
    """
    ancestor, length = 0, UNEVALUATED
    for parent in (first, second):
        line = pool.lineage[row_of(work, pool, parent) * LINEAGE :]
        for rival, rival_length in (
            (line[IDENTITY], lengths_of(work, pool)[parent]),
            (line[ANCESTOR], line[ANCESTOR_LENGTH]),
        ):
            if rival_length < length or (rival_length == length and rival < ancestor):
                ancestor, length = rival, rival_length
    return ancestor, length


@inline
def record_change(work: Work, pool: Pool, slot: int, line: tuple[int, int], length: int) -> None:
    """Store a changed tour's length, new identity and LineOpt; mark its entropies stale."""
    lengths_of(work, pool)[slot] = length
    if pool.has_entropies:
        pool.entropies[row_of(work, pool, slot) * ENTROPIES] = STALE
    if pool.has_lineage:
        lineage = pool.lineage[row_of(work, pool, slot) * LINEAGE :]
        # Identities increase in order of creation. Within a generation, children are created before
        # any member is changed in place.
        order = slot - pool.size if slot >= pool.size else slot + pool.capacity - pool.size
        lineage[IDENTITY] = work.generation * pool.capacity + order
        lineage[ANCESTOR], lineage[ANCESTOR_LENGTH] = line


@inline
def record_child(work: Work, pool: Pool, slot: int, first: int, second: int, length: int) -> None:
    """Record a new tour whose parents are in slots `first` and `second`.

    For a copy, both are its one parent. For a tour changed in place, both are its own slot.
    """
    line = child_lineopt(work, pool, first, second) if pool.has_lineage else (0, 0)
    record_change(work, pool, slot, line, length)
