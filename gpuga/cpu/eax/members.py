"""Each member's links and positions, and the population's edge counts, used by all EAX kernels."""

from typing import NamedTuple

from gpuga.cpu.common.pool import tour_of
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import atomic_load, compare_and_swap
from gpuga.state.eax import Members
from gpuga.state.population import Pool, Weights, Work
from gpuga.state.struct import U16, U32


class Member(NamedTuple):
    """One member's tour, the position of each city in it, and the city at each port."""

    tour: U16
    positions: U16
    links: U16


@inline
def member_of(work: Work, pool: Pool, members: Members, slot: int) -> Member:
    first = (work.run * pool.size + slot) * pool.stride
    return Member(tour_of(work, pool, slot), members.positions[first:], members.links[2 * first :])


@inline
def opposite_port(links: U16, port: int) -> int:
    """Return the port at the other end of this port's edge."""
    return 2 * links[port] + 1 - (port & 1)


@inline
def edge_key(weights: Weights, port: int, other: int) -> tuple[int, int]:
    """Locate an edge in `edge_counts`: the city's list that holds it, and its label there.

    The list is that of the lower city, or of the origin in an asymmetric problem.
    """
    leads = port < other if weights.symmetric else port & 1 == 0
    return (port >> 1, (other >> 1) + 1) if leads else (other >> 1, (port >> 1) + 1)


@inline
def counts_of(work: Work, members: Members, city: int) -> U32:
    return members.edge_counts[work.run * members.counts_per_run + city * members.count_capacity :]


@inline
def edge_count(work: Work, weights: Weights, members: Members, port: int, other: int) -> int:
    """Return how many members contain the edge between two ports.

    An edge may have several entries, and the first entry that was never used ends the list.
    """
    city, label = edge_key(weights, port, other)
    entries, count = counts_of(work, members, city), 0
    for index in range(members.count_capacity):
        if entries[index] == 0:
            break
        count += (entries[index] & 0xFFFF) * (entries[index] >> 16 == label)
    return count


@compiled
def change_count(
    work: Work, weights: Weights, members: Members, port: int, other: int, change: int
) -> None:
    """Atomically add `change` (+1 or -1) to an edge's count.

    A city has at most two edges per tour, so an entry is always free if callers remove edges before
    adding any.
    """
    city, label = edge_key(weights, port, other)
    entries, index = counts_of(work, members, city), 0
    while True:
        entry = atomic_load(entries[index:])
        count = entry & 0xFFFF
        if not (entry >> 16 == label if count else change > 0):
            index = index + 1 if index + 1 < members.count_capacity else 0
        elif compare_and_swap(entries[index:], entry, label << 16 | count + change):
            return


@compiled
def index_tour(member: Member, cities: int) -> None:
    """Compute a member's positions and links from its tour."""
    tour, positions, links = member
    previous, city = tour[cities - 2], tour[cities - 1]
    for position in range(cities):
        following = tour[position]
        positions[following] = position
        links[2 * city], links[2 * city + 1] = following, previous
        previous, city = city, following


def clear_edge_counts(work: Work, members: Members) -> None:
    """Zero the edge counts before `index_members` rebuilds them."""
    counts = members.edge_counts[work.run * members.counts_per_run :]
    for entry in range(work.first, work.last):
        counts[entry] = 0


def index_members(work: Work, weights: Weights, pool: Pool, members: Members) -> None:
    """Index every member, and count its edges if survival uses edge entropy."""
    for slot in range(work.first, work.last):
        member = member_of(work, pool, members, slot)
        index_tour(member, weights.cities)
        for city in range(weights.cities if members.entropy_survival else 0):
            change_count(work, weights, members, 2 * city, opposite_port(member.links, 2 * city), 1)
