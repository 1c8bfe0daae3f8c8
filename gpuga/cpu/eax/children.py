"""Kernels that build and score EAX's children and replace each parent A by its best child.

A child is held as a list of edge changes to A. Only the chosen child is written out as a tour.
gpuga.schemes.eax launches both kernels.
"""

from gpuga.cpu.common.moves import copy_reversed
from gpuga.cpu.common.pool import lengths_of
from gpuga.cpu.eax.best_children import keep_if_best, load_changes
from gpuga.cpu.eax.cycles import cycles_of
from gpuga.cpu.eax.e_sets import choose_e_set
from gpuga.cpu.eax.members import (
    Member,
    change_count,
    edge_count,
    index_tour,
    member_of,
    opposite_port,
)
from gpuga.cpu.eax.subtours import (
    connect,
    cut,
    edge_weight,
    extent_of,
    join_subtours,
    mate_of,
    next_entry_port,
    order_cuts,
    segment_of,
)
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.eax import BLOCK_E_SETS, ChildSpace, Cycles, Members, Neighbours, Phases
from gpuga.state.population import Pool, Weights, Work

# What `process_edge_changes` does with each edge that the child removes or adds.
ENTROPY_LOSS, UPDATE_COUNTS = range(2)


@compiled
def make_child(
    work: Work,
    weights: Weights,
    pool: Pool,
    neighbours: Neighbours,
    cycles: Cycles,
    phases: Phases,
    space: ChildSpace,
    a: Member,
    slot: int,
    child: int,
) -> tuple[int, int]:
    """Apply an E-set to A and merge the subtours. Return the gain in length and the cut count.

    The E-set is one AB-cycle in the first phase, and the result of `choose_e_set` in the second.
    Applying it removes its A-edges and adds its B-edges. The child is left in `space`.
    """
    pair, block_phase = cycles_of(work, pool, cycles, slot), phases.phase[work.run] == BLOCK_E_SETS
    first, last = child, child + 1
    if block_phase:
        first, last = 0, cycles.counts[work.run * pool.size + slot]
        choose_e_set(work, slot * cycles.children + child, pair, last, pair.centres[child], space)
    gain = cut_count = 0
    for cycle in range(first, last):
        if not block_phase or space.best_chosen[cycle]:
            start, end = pair.starts[cycle], pair.starts[cycle + 1]
            for index in range(start, end, 2):
                cut_count = cut(a, space, cut_count, pair.ports[index])
            previous = pair.ports[end - 1]
            for index in range(start, end, 2):
                port, other = pair.ports[index], pair.ports[index + 1]
                gain += edge_weight(weights, port, other) - edge_weight(weights, previous, port)
                connect(space, previous, port)
                previous = other
    return join_subtours(weights, neighbours, a, space, cut_count, gain)


@inline
def reset_child(a: Member, space: ChildSpace, cut_count: int) -> None:
    """Clear the child's entries of `space.mates`, so that the workspace describes A again."""
    for index in range(cut_count):
        port = 2 * a.tour[space.cuts[index]]
        space.mates[port] = space.mates[opposite_port(a.links, port)] = 0


@compiled
def process_edge_changes(
    work: Work,
    weights: Weights,
    members: Members,
    space: ChildSpace,
    a: Member,
    cut_count: int,
    action: int,
) -> int:
    """Visit the edges that the child removes, then those that it adds.

    ENTROPY_LOSS returns the population's loss of edge entropy; UPDATE_COUNTS updates the edge
    counts.
    """
    loss = 0
    for change in (-1, 1):
        for end in range(2 * cut_count):
            port = 2 * a.tour[space.cuts[end >> 1]]
            port = opposite_port(a.links, port) if end & 1 else port
            other = mate_of(a, space, port) if change > 0 else opposite_port(a.links, port)
            if other < port:
                continue
            # Merging subtours may have restored an edge of A. In a symmetric problem, that edge may
            # now use the city's other port.
            kept = False
            for same in (port, port ^ weights.symmetric):
                now = opposite_port(a.links, same) if change > 0 else mate_of(a, space, same)
                kept |= now >> 1 == other >> 1
            if kept:
                continue
            if action == UPDATE_COUNTS:
                change_count(work, weights, members, port, other, change)
            else:
                count = edge_count(work, weights, members, port, other)
                loss += members.entropy_terms[count] - members.entropy_terms[count + change]
    return loss


@compiled
def write_child(a: Member, space: ChildSpace, cities: int, segments: int) -> None:
    """Write the child's tour to `space.cities` by concatenating the segments of A."""
    order_cuts(space, cities, segments)
    segment = backwards = written = 0
    for _ in range(segments):
        start, length = extent_of(space, cities, segments, segment)
        chunk, target = min(length, cities - start), space.cities[written:]
        if backwards:
            copy_reversed(target, a.tour, length - chunk)
            copy_reversed(target[length - chunk :], a.tour[start:], chunk)
        else:
            copy(target, a.tour[start:], chunk)
            copy(target[chunk:], a.tour, length - chunk)
        written += length
        port = next_entry_port(a, space, start, segment, backwards)
        segment, backwards = segment_of(a, space, segments, port >> 1), 1 - (port & 1)


def score_children(
    work: Work,
    weights: Weights,
    pool: Pool,
    neighbours: Neighbours,
    members: Members,
    cycles: Cycles,
    phases: Phases,
    space: ChildSpace,
) -> None:
    """Score every child of every pair, and keep each pair's best if it is shorter than A.

    The score is the gain in length, divided under edge-entropy survival by the entropy lost. A
    child that loses no entropy outranks all that do. A child exactly as long as B is assumed to be
    B and is not kept.
    """
    lengths, parents = lengths_of(work, pool), pool.parents[work.run * pool.draws :]
    for item in range(work.first, work.last):
        slot, child = divmod(item, cycles.children)
        pair = work.run * pool.size + slot
        if child >= cycles.counts[pair]:
            continue
        a = member_of(work, pool, members, slot)
        gain, cut_count = make_child(
            work, weights, pool, neighbours, cycles, phases, space, a, slot, child
        )
        if gain > 0 and lengths[slot] - gain != lengths[parents[slot]]:
            score = float(gain)
            if members.entropy_survival:
                loss = process_edge_changes(
                    work, weights, members, space, a, cut_count, ENTROPY_LOSS
                )
                score = score / loss if loss > 0 else score * 2.0**64
            keep_if_best(pool, cycles, space, a, pair, child, score, gain, cut_count)
        reset_child(a, space, cut_count)


def adopt_children(
    work: Work, weights: Weights, pool: Pool, members: Members, cycles: Cycles, space: ChildSpace
) -> None:
    """Replace each parent A by the child that `score_children` kept, if there is one."""
    for slot in range(work.first, work.last):
        pair = work.run * pool.size + slot
        if cycles.gains[pair]:
            a, cut_count = member_of(work, pool, members, slot), cycles.cut_counts[pair]
            load_changes(a, space, cut_count, cycles.changes[pair * pool.stride :])
            if members.entropy_survival:
                process_edge_changes(work, weights, members, space, a, cut_count, UPDATE_COUNTS)
            write_child(a, space, weights.cities, cut_count)
            reset_child(a, space, cut_count)
            copy(a.tour, space.cities, weights.cities)
            index_tour(a, weights.cities)
