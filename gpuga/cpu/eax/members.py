"""The population as EAX reads it: each tour's links and positions, and how common each edge is."""

from typing import NamedTuple

from gpuga.cpu.common.pool import tour_of
from gpuga.cpu.runtime.compiler import compiled, inline
from gpuga.cpu.runtime.primitives import atomic_load, compare_and_swap
from gpuga.state.eax import Members
from gpuga.state.population import Pool, Weights, Work
from gpuga.state.struct import U16, U32


class Member(NamedTuple):
    tour: U16
    positions: U16
    links: U16


@inline
def member_of(work: Work, pool: Pool, members: Members, slot: int) -> Member:
    first = (work.run * pool.size + slot) * pool.stride
    return Member(tour_of(work, pool, slot), members.positions[first:], members.links[2 * first :])


@inline
def across(links: U16, port: int) -> int:
    """The port at the other end of this one's edge."""
    return 2 * links[port] + 1 - (port & 1)


@inline
def filed_as(weights: Weights, port: int, other: int) -> tuple[int, int]:
    """An edge is counted under its lower city, or if it is one-way, under the city it leaves."""
    leads = port < other if weights.symmetric else port & 1 == 0
    return (port >> 1, (other >> 1) + 1) if leads else (other >> 1, (port >> 1) + 1)


@inline
def counts_of(work: Work, members: Members, city: int) -> U32:
    return members.edge_counts[work.run * members.counts_per_run + city * members.count_capacity :]


@inline
def edge_count(work: Work, weights: Weights, members: Members, port: int, other: int) -> int:
    """An edge may have several entries. The list ends at one that was never used."""
    city, label = filed_as(weights, port, other)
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
    """A city has at most two edges a tour, so removing before adding always leaves room."""
    city, label = filed_as(weights, port, other)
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
    tour, positions, links = member
    previous, city = tour[cities - 2], tour[cities - 1]
    for position in range(cities):
        following = tour[position]
        positions[following] = position
        links[2 * city], links[2 * city + 1] = following, previous
        previous, city = city, following


def clear_edge_counts(work: Work, members: Members) -> None:
    counts = members.edge_counts[work.run * members.counts_per_run :]
    for entry in range(work.first, work.last):
        counts[entry] = 0


def index_members(work: Work, weights: Weights, pool: Pool, members: Members) -> None:
    for slot in range(work.first, work.last):
        member = member_of(work, pool, members, slot)
        index_tour(member, weights.cities)
        for city in range(weights.cities if members.entropy_survival else 0):
            change_count(work, weights, members, 2 * city, across(member.links, 2 * city), 1)
