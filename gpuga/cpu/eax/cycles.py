"""EAX (Nagata and Kobayashi, 2013), first step: split a pair's differences into AB-cycles."""

from typing import NamedTuple

from gpuga.cpu.common.moves import wrap
from gpuga.cpu.common.random import TRACING, below, draw
from gpuga.cpu.eax.members import Member, across, member_of
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.eax import BLOCK_E_SETS, Cycles, Members, Phases, TraceSpace
from gpuga.state.population import NEVER, Pool, Weights, Work
from gpuga.state.struct import I32, U16

# TraceSpace.unused has a bit for each of a city's ports: two in A, then two in B.
A_PORTS, B_SHIFT = 3, 2


class PairCycles(NamedTuple):
    starts: I32
    ports: I32
    touching: U16
    contacts: I32
    centres: U16


@inline
def cycles_of(work: Work, pool: Pool, cycles: Cycles, slot: int) -> PairCycles:
    pair = work.run * pool.size + slot
    return PairCycles(
        cycles.starts[pair * cycles.capacity :],
        cycles.ports[pair * 2 * pool.stride :],
        cycles.touching[pair * 2 * pool.stride :],
        cycles.contacts[pair * cycles.capacity :],
        cycles.centres[pair * cycles.children :],
    )


@compiled
def list_differences(weights: Weights, a_links: U16, b_links: U16, space: TraceSpace) -> int:
    """A one-way cycle follows A forwards and B backwards, so it leaves by no other port."""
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
    """Walk along unused edges of A and B in turn, and cut a cycle off whenever the walk closes."""
    unused, path, left_at = space.unused, space.path, space.left_at
    count = length = city = draws = coins = stored = 0
    pair.starts[0] = 0
    while count < wanted and (length or differing):
        if length == 0 or coins <= 1:
            words = draw(work, TRACING, slot, draws)
            draws, coins = draws + 1, words[1] | 1 << 32
            if length == 0:
                index = below(words[0], differing)
                city = space.differing[index]
                if not unused[city] & A_PORTS:
                    differing -= 1
                    space.differing[index] = space.differing[differing]
                    continue
        in_b = length & 1
        sides = unused[city] >> B_SHIFT * in_b & A_PORTS
        port = 2 * city + (coins & 1 if sides == A_PORTS else sides >> 1)
        arrival = across(b_links if in_b else a_links, port)
        unused[city] &= ~(1 << (port & 1) + B_SHIFT * in_b)
        if not in_b:
            path[length], path[length + 1] = port, arrival
        length, coins, left_at[2 * city + in_b] = length + 1, coins >> 1, length + 1
        city = arrival >> 1
        unused[city] &= ~(1 << (arrival & 1) + B_SHIFT * in_b)
        earlier = left_at[2 * city + 1 - in_b] - 1
        if earlier >= 0:
            # A walk that closes on an A-edge takes that edge and leaves its first one behind.
            copy(pair.ports[stored:], path[earlier + 1 - in_b :], length - earlier)
            count, stored = count + 1, stored + length - earlier
            pair.starts[count] = stored
            for index in range(earlier, length):
                left_at[path[index] & ~1 | index & 1] = 0
            length = earlier
    for index in range(length):
        left_at[path[index] & ~1 | index & 1] = 0
    return count


@compiled
def find_contacts(a: Member, cities: int, count: int, pair: PairCycles, owners: U16) -> None:
    """Two cycles touch where only edges common to A and B lie between theirs."""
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
            pair.touching[index] = owners[edge]
            pair.contacts[cycle] += owners[edge] != cycle


@compiled
def choose_centres(count: int, children: int, pair: PairCycles) -> None:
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
    grouped = phases.phase[work.run] == BLOCK_E_SETS
    for slot in range(work.first, work.last):
        a, pair = member_of(work, pool, members, slot), cycles_of(work, pool, cycles, slot)
        b = member_of(work, pool, members, pool.parents[work.run * pool.draws + slot])
        differing = list_differences(weights, a.links, b.links, space)
        wanted = cycles.capacity if grouped else cycles.children
        count = trace_cycles(work, slot, a.links, b.links, differing, wanted, pair, space)
        cycles.counts[work.run * pool.size + slot] = count
        if grouped:
            find_contacts(a, weights.cities, count, pair, space.owners)
            choose_centres(count, cycles.children, pair)
