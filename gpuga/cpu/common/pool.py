"""Finding a slot's tour, and noting that a tour is new."""

from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.state.population import (
    ANCESTOR,
    ANCESTOR_LENGTH,
    ENTROPIES,
    IDENTITY,
    LINEAGE,
    NEVER,
    STALE,
    Pool,
    Work,
)
from gpuga.state.struct import I64, U16


@inline
def lengths_of(work: Work, pool: Pool) -> I64:
    return pool.lengths[work.run * pool.capacity :]


@inline
def row_of(work: Work, pool: Pool, slot: int) -> int:
    first = work.run * pool.capacity
    return first + pool.rows[first + slot]


@inline
def tour_of(work: Work, pool: Pool, slot: int) -> U16:
    return pool.tours[row_of(work, pool, slot) * pool.stride :]


@compiled
def line_through(work: Work, pool: Pool, first: int, second: int) -> tuple[int, int]:
    """A child's LineOpt and its length: the shortest of the parents and of their own LineOpts."""
    ancestor, length = 0, NEVER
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
def note_change(work: Work, pool: Pool, slot: int, line: tuple[int, int], length: int) -> None:
    lengths_of(work, pool)[slot] = length
    if pool.has_entropies:
        pool.entropies[row_of(work, pool, slot) * ENTROPIES] = STALE
    if pool.has_lineage:
        lineage = pool.lineage[row_of(work, pool, slot) * LINEAGE :]
        # Identities grow with time. Children are born before any member changes in place.
        order = slot - pool.size if slot >= pool.size else slot + pool.capacity - pool.size
        lineage[IDENTITY] = work.generation * pool.capacity + order
        lineage[ANCESTOR], lineage[ANCESTOR_LENGTH] = line


@inline
def note_birth(work: Work, pool: Pool, slot: int, first: int, second: int, length: int) -> None:
    """A copy names its one parent twice, and a tour changed in place names itself."""
    line = line_through(work, pool, first, second) if pool.has_lineage else (0, 0)
    note_change(work, pool, slot, line, length)
