"""Keeps each pair's best child from scoring to adoption, so that it is not built twice.

children.py calls these functions. The child is stored as its changes to parent A.
"""

from gpuga.cpu.eax.members import Member, opposite_port
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import compare_and_swap, yield_core
from gpuga.state.eax import ChildSpace, Cycles
from gpuga.state.population import Pool
from gpuga.state.struct import I64

# A change packs three fields of this many bits: the cut, and `mates` at each of the cut's ports.
FIELD_BITS = 20
FIELD_MASK = (1 << FIELD_BITS) - 1


@inline
def save_changes(a: Member, space: ChildSpace, cut_count: int, changes: I64) -> None:
    """Copy the child in the workspace to `changes`."""
    for index in range(cut_count):
        port = 2 * a.tour[space.cuts[index]]
        mates = space.mates[port] << FIELD_BITS | space.mates[opposite_port(a.links, port)]
        changes[index] = mates << FIELD_BITS | space.cuts[index]


@inline
def load_changes(a: Member, space: ChildSpace, cut_count: int, changes: I64) -> None:
    """Put a saved child back into the workspace."""
    for index in range(cut_count):
        change = changes[index]
        port = 2 * a.tour[change & FIELD_MASK]
        space.cuts[index] = change & FIELD_MASK
        space.mates[port] = change >> 2 * FIELD_BITS
        space.mates[opposite_port(a.links, port)] = change >> FIELD_BITS & FIELD_MASK


@compiled
def keep_if_best(
    pool: Pool,
    cycles: Cycles,
    space: ChildSpace,
    a: Member,
    pair: int,
    number: int,
    score: float,
    gain: int,
    cut_count: int,
) -> None:
    """Save the child in the workspace if its positive score is the pair's best so far.

    Threads score a pair's children in any order, so the lower number wins a tie.
    """
    while not compare_and_swap(cycles.locks[pair:], 0, 1):
        yield_core()
    best = cycles.scores[pair]
    if score > best or (score == best and number < cycles.best_children[pair]):
        cycles.scores[pair], cycles.best_children[pair] = score, number
        cycles.gains[pair], cycles.cut_counts[pair] = gain, cut_count
        save_changes(a, space, cut_count, cycles.changes[pair * pool.stride :])
    compare_and_swap(cycles.locks[pair:], 1, 0)
