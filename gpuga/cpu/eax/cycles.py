"""The kernel that splits the edges in which parents A and B differ into AB-cycles.

An AB-cycle alternates between edges of A and of B. gpuga.schemes.eax launches `find_cycles`.
"""

from typing import NamedTuple

from gpuga.cpu.common.moves import wrap
from gpuga.cpu.common.random import TRACING, draw, uniform_int
from gpuga.cpu.eax.members import Member, member_of, opposite_port
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.eax import BLOCK_E_SETS, Cycles, Members, Phases, TraceSpace
from gpuga.state.population import NEVER, Pool, Weights, Work
from gpuga.state.struct import I32, U16

# TraceSpace.unused has a bit for each of a city's ports: two in A, then two in B.
A_PORTS, B_SHIFT = 3, 2


class PairCycles(NamedTuple):
    """One pair's part of the arrays in `Cycles`."""

    starts: I32
    ports: I32
    adjacent: U16
    contacts: I32
    centres: U16


@inline
def cycles_of(work: Work, pool: Pool, cycles: Cycles, slot: int) -> PairCycles:
    pair = work.run * pool.size + slot
    return PairCycles(
        cycles.starts[pair * cycles.capacity :],
        cycles.ports[pair * 2 * pool.stride :],
        cycles.adjacent[pair * 2 * pool.stride :],
        cycles.contacts[pair * cycles.capacity :],
        cycles.centres[pair * cycles.children :],
    )


@compiled
def list_differences(weights: Weights, a_links: U16, b_links: U16, space: TraceSpace) -> int:
    """Mark the ports whose edges are in only one parent, list their cities, and return the count.

    In an asymmetric problem a cycle follows A forwards and B backwards, so only those ports are
    marked.
    """
    unused, cities = space.unused, weights.cities
    if weights.symmetric:
        for city in range(cities):
            a_next, a_previous = a_links[2 * city], a_links[2 * city + 1]
            b_next, b_previous = b_links[2 * city], b_links[2 * city + 1]
            unused[city] = (
                ((a_next != b_next) & (a_next != b_previous))
                | ((a_previous != b_next) & (a_previous != b_previous)) << 1
                | ((b_next != a_next) & (b_next != a_previous)) << 2
                | ((b_previous != a_next) & (b_previous != a_previous)) << 3
            )
    else:
        for city in range(cities):
            leaves, enters = 2 * city, 2 * city + 1
            unused[city] = (a_links[leaves] != b_links[leaves]) | (
                a_links[enters] != b_links[enters]
            ) << 3
    count = 0
    for city in range(cities):
        space.differing[count] = city
        count += unused[city] != 0
    return count


@compiled
def trace_cycles(
    work: Work,
    slot: int,
    a_links: U16,
    b_links: U16,
    differing: int,
    wanted: int,
    pair: PairCycles,
    space: TraceSpace,
) -> int:
    """Trace up to `wanted` AB-cycles by a random walk, and return their number.

    The walk alternates between unused edges of A and B, and a cycle is split off whenever it
    closes.
    """
    unused, path, departures = space.unused, space.path, space.departures
    count = length = city = draws = random_bits = stored = 0
    pair.starts[0] = 0
    while count < wanted and (length or differing):
        if length == 0 or random_bits <= 1:
            words = draw(work, TRACING, slot, draws)
            draws, random_bits = draws + 1, words[1] | 1 << 32
            if length == 0:
                index = uniform_int(words[0], differing)
                city = space.differing[index]
                if not unused[city] & A_PORTS:
                    differing -= 1
                    space.differing[index] = space.differing[differing]
                    continue
        in_b = length & 1
        sides = unused[city] >> B_SHIFT * in_b & A_PORTS
        port = 2 * city + (random_bits & 1 if sides == A_PORTS else sides >> 1)
        arrival = opposite_port(b_links if in_b else a_links, port)
        unused[city] &= ~(1 << (port & 1) + B_SHIFT * in_b)
        if not in_b:
            path[length], path[length + 1] = port, arrival
        length, random_bits, departures[2 * city + in_b] = length + 1, random_bits >> 1, length + 1
        city = arrival >> 1
        unused[city] &= ~(1 << (arrival & 1) + B_SHIFT * in_b)
        earlier = departures[2 * city + 1 - in_b] - 1
        if earlier >= 0:
            # A stored cycle must begin with an A-edge. If this one began with a B-edge, it is
            # rotated by one edge.
            copy(pair.ports[stored:], path[earlier + 1 - in_b :], length - earlier)
            count, stored = count + 1, stored + length - earlier
            pair.starts[count] = stored
            for index in range(earlier, length):
                departures[path[index] & ~1 | index & 1] = 0
            length = earlier
    for index in range(length):
        departures[path[index] & ~1 | index & 1] = 0
    return count


@compiled
def find_contacts(a: Member, cities: int, count: int, pair: PairCycles, owners: U16) -> None:
    """Fill `pair.adjacent` and `pair.contacts`.

    Two AB-cycles are in contact where only edges common to both parents lie between their A-edges.
    """
    for position in range(cities):
        owners[position] = count
    for cycle in range(count):
        for index in range(pair.starts[cycle], pair.starts[cycle + 1]):
            if pair.ports[index] & 1 == 0:
                owners[a.positions[pair.ports[index] >> 1]] = cycle
    for cycle in range(count):
        pair.contacts[cycle] = 0
        for index in range(pair.starts[cycle], pair.starts[cycle + 1]):
            side = pair.ports[index] & 1
            edge = wrap(a.positions[pair.ports[index] >> 1] + side - 1, cities)
            while owners[edge] == count:
                edge = wrap(edge + 2 * side - 1, cities)
            pair.adjacent[index] = owners[edge]
            pair.contacts[cycle] += owners[edge] != cycle


@compiled
def choose_centres(count: int, children: int, pair: PairCycles) -> None:
    """List the largest AB-cycles in descending size, as the centres of the E-sets."""
    taken = -NEVER
    for child in range(min(count, children)):
        best = NEVER
        for cycle in range(count):
            key = pair.starts[cycle] - pair.starts[cycle + 1] << 16 | cycle
            best = min(best, key if key > taken else NEVER)
        pair.centres[child], taken = best & 0xFFFF, best


def find_cycles(
    work: Work,
    weights: Weights,
    pool: Pool,
    members: Members,
    cycles: Cycles,
    phases: Phases,
    space: TraceSpace,
) -> None:
    """Find each pair's AB-cycles: one per child in the first phase, and all in the second.

    Also forget the pair's best child of the previous generation.
    """
    block_phase = phases.phase[work.run] == BLOCK_E_SETS
    for slot in range(work.first, work.last):
        a, pair = member_of(work, pool, members, slot), cycles_of(work, pool, cycles, slot)
        b = member_of(work, pool, members, pool.parents[work.run * pool.draws + slot])
        differing = list_differences(weights, a.links, b.links, space)
        wanted = cycles.capacity if block_phase else cycles.children
        count = trace_cycles(work, slot, a.links, b.links, differing, wanted, pair, space)
        index = work.run * pool.size + slot
        cycles.counts[index], cycles.scores[index], cycles.gains[index] = count, 0.0, 0
        if block_phase:
            find_contacts(a, weights.cities, count, pair, space.owners)
            choose_centres(count, cycles.children, pair)
