"""EAX's children: each is scored as a list of changes, and only the winner is written out."""

from gpuga.cpu.common.moves import copy_reversed
from gpuga.cpu.common.pool import lengths_of
from gpuga.cpu.eax.cycles import cycles_of
from gpuga.cpu.eax.e_sets import choose_group
from gpuga.cpu.eax.members import Member, across, change_count, edge_count, index_tour, member_of
from gpuga.cpu.eax.subtours import (
    cut,
    edge_weight,
    extent_of,
    join_subtours,
    mate_of,
    order_cuts,
    segment_of,
    step_past,
    tie,
)
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.eax import BLOCK_E_SETS, ChildSpace, Cycles, Members, Neighbours, Phases
from gpuga.state.population import Pool, Weights, Work

# What `tally_changes` does with each edge that the child loses or gains
WEIGH, COUNT = range(2)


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
    """Swap the A-edges of a cycle, or of a group, for its B-edges. Return the gain and the cuts."""
    pair, grouped = cycles_of(work, pool, cycles, slot), phases.phase[work.run] == BLOCK_E_SETS
    first, last = child, child + 1
    if grouped:
        first, last = 0, cycles.counts[work.run * pool.size + slot]
        choose_group(work, slot * cycles.children + child, pair, last, pair.centres[child], space)
    gain = cut_count = 0
    for cycle in range(first, last):
        if not grouped or space.best_chosen[cycle]:
            start, end = pair.starts[cycle], pair.starts[cycle + 1]
            for index in range(start, end, 2):
                cut_count = cut(a, space, cut_count, pair.ports[index])
            previous = pair.ports[end - 1]
            for index in range(start, end, 2):
                port, other = pair.ports[index], pair.ports[index + 1]
                gain += edge_weight(weights, port, other) - edge_weight(weights, previous, port)
                tie(space, previous, port)
                previous = other
    return join_subtours(weights, neighbours, a, space, cut_count, gain)


@inline
def forget_child(a: Member, space: ChildSpace, cut_count: int) -> None:
    for index in range(cut_count):
        port = 2 * a.tour[space.cuts[index]]
        space.mates[port] = space.mates[across(a.links, port)] = 0


@compiled
def tally_changes(
    work: Work,
    weights: Weights,
    members: Members,
    space: ChildSpace,
    a: Member,
    cut_count: int,
    action: int,
) -> int:
    """Go through the edges lost, then those gained. WEIGH returns the loss of edge entropy."""
    loss = 0
    for change in (-1, 1):
        for end in range(2 * cut_count):
            port = 2 * a.tour[space.cuts[end >> 1]]
            port = across(a.links, port) if end & 1 else port
            other = mate_of(a, space, port) if change > 0 else across(a.links, port)
            if other < port:
                continue
            # A join may have put back an edge of A, and by either port if it is two-way.
            kept = False
            for same in (port, port ^ weights.symmetric):
                now = across(a.links, same) if change > 0 else mate_of(a, space, same)
                kept |= now >> 1 == other >> 1
            if kept:
                continue
            if action == COUNT:
                change_count(work, weights, members, port, other, change)
            else:
                count = edge_count(work, weights, members, port, other)
                loss += members.entropy_terms[count] - members.entropy_terms[count + change]
    return loss


@compiled
def write_child(a: Member, space: ChildSpace, cities: int, segments: int) -> None:
    order_cuts(space, cities, segments)
    segment = backwards = written = 0
    for _ in range(segments):
        start, length = extent_of(space, cities, segments, segment)
        stretch, target = min(length, cities - start), space.cities[written:]
        if backwards:
            copy_reversed(target, a.tour, length - stretch)
            copy_reversed(target[length - stretch :], a.tour[start:], stretch)
        else:
            copy(target, a.tour[start:], stretch)
            copy(target[stretch:], a.tour, length - stretch)
        written += length
        port = step_past(a, space, start, segment, backwards)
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
    """Gain in length for each unit of entropy lost. One as long as B is taken for B, and barred."""
    lengths, parents = lengths_of(work, pool), pool.parents[work.run * pool.draws :]
    for item in range(work.first, work.last):
        slot, child = divmod(item, cycles.children)
        score = 0.0
        if child < cycles.counts[work.run * pool.size + slot]:
            a = member_of(work, pool, members, slot)
            gain, cut_count = make_child(
                work, weights, pool, neighbours, cycles, phases, space, a, slot, child
            )
            if gain > 0 and lengths[slot] - gain != lengths[parents[slot]]:
                score = float(gain)
                if members.entropy_survival:
                    loss = tally_changes(work, weights, members, space, a, cut_count, WEIGH)
                    score = score / loss if loss > 0 else score * 2.0**64
            forget_child(a, space, cut_count)
        cycles.scores[work.run * pool.size * cycles.children + item] = score


def adopt_children(
    work: Work,
    weights: Weights,
    pool: Pool,
    neighbours: Neighbours,
    members: Members,
    cycles: Cycles,
    phases: Phases,
    space: ChildSpace,
) -> None:
    for slot in range(work.first, work.last):
        scores, best = cycles.scores[(work.run * pool.size + slot) * cycles.children :], 0
        for child in range(cycles.children):
            best = child if scores[child] > scores[best] else best
        cycles.gains[work.run * pool.size + slot] = 0
        if scores[best] > 0.0:
            a = member_of(work, pool, members, slot)
            gain, cut_count = make_child(
                work, weights, pool, neighbours, cycles, phases, space, a, slot, best
            )
            if members.entropy_survival:
                tally_changes(work, weights, members, space, a, cut_count, COUNT)
            write_child(a, space, weights.cities, cut_count)
            forget_child(a, space, cut_count)
            copy(a.tour, space.cities, weights.cities)
            index_tour(a, weights.cities)
            cycles.gains[work.run * pool.size + slot] = gain
