"""From links to one tour: greedy matching for the first, and joining subtours for the others."""

from gpuga.cpu.common.weights import weight
from gpuga.cpu.host.cells import is_held
from gpuga.cpu.runtime.compiler import compiled, inline, serial
from gpuga.state.host import Edges, LinkedTour, NeighbourLists, Subtours
from gpuga.state.population import NEVER, Weights, Work

Exchange = tuple[int, int, int, int, int]  # its cost; a and b, then c and d, part for a-c and b-d


@inline
def beyond(ring: LinkedTour, previous: int, city: int) -> int:
    return ring.links[2 * city + (ring.links[2 * city] == previous)]


@inline
def relink(ring: LinkedTour, city: int, old: int, new: int) -> None:
    ring.links[2 * city + (ring.links[2 * city] != old)] = new


@serial
def match_edges(work: Work, ring: LinkedTour, edges: Edges) -> None:
    """Take each edge in turn that joins the ends of two paths."""
    ends = edges.far_ends
    for index in range(work.first, work.last):
        one, other = edges.ones[index], edges.others[index]
        if ring.links[2 * one + 1] < 0 and ring.links[2 * other + 1] < 0 and ends[one] != other:
            relink(ring, one, -1, other)
            relink(ring, other, -1, one)
            first, last = ends[one], ends[other]
            ends[first], ends[last] = last, first


@compiled
def try_exchanges(
    weights: Weights, ring: LinkedTour, city: int, other: int, best: Exchange
) -> Exchange:
    joining = weight(weights, city, other)
    for sides in range(4):
        mate, other_mate = ring.links[2 * city + (sides & 1)], ring.links[2 * other + (sides >> 1)]
        cost = joining + weight(weights, mate, other_mate)
        cost -= weight(weights, city, mate) + weight(weights, other, other_mate)
        if cost < best[0] and not (is_held(ring, city, mate) or is_held(ring, other, other_mate)):
            best = (cost, city, mate, other, other_mate)
    return best


@compiled
def find_exchange(
    weights: Weights, ring: LinkedTour, lists: NeighbourLists, subtours: Subtours, label: int
) -> Exchange:
    labels, best = subtours.labels, (NEVER, 0, 0, 0, 0)
    previous = city = loose = subtours.heads[label]
    for _ in range(subtours.sizes[label]):
        for entry in range(city * lists.count, (city + (city < weights.located)) * lists.count):
            if labels[lists.cities[entry]] != label:
                best = try_exchanges(weights, ring, city, lists.cities[entry], best)
        previous, city = city, beyond(ring, previous, city)
        loose = loose if is_held(ring, city, previous) else city
    # Fixed edges may bar every exchange with a neighbour. A dummy costs nothing from anywhere.
    first = 0 if best[0] == NEVER else weights.located
    for other in range(first, weights.cities):
        if labels[other] != label:
            best = try_exchanges(weights, ring, loose, other, best)
    return best


@compiled
def paint(ring: LinkedTour, subtours: Subtours, head: int, label: int) -> int:
    previous, city, size = head, head, 0
    while size == 0 or city != head:
        subtours.labels[city] = label
        previous, city, size = city, beyond(ring, previous, city), size + 1
    return size


@serial
def join_subtours(
    work: Work, weights: Weights, ring: LinkedTour, lists: NeighbourLists, subtours: Subtours
) -> None:
    """Smallest first, each by its cheapest 2-exchange. Then write the tour out and measure it."""
    cities, sizes, count = weights.cities, subtours.sizes, 0
    for city in range(cities):
        subtours.labels[city] = -1
    for city in range(cities):
        if subtours.labels[city] < 0:
            subtours.heads[count], sizes[count] = city, paint(ring, subtours, city, count)
            count += 1
    for _ in range(count - 1):
        smallest = 0
        for label in range(count):
            smallest = label if sizes[label] < sizes[smallest] else smallest
        _, city, mate, other, other_mate = find_exchange(weights, ring, lists, subtours, smallest)
        target = subtours.labels[other]
        sizes[target] += paint(ring, subtours, city, target)
        sizes[smallest] = cities + 1
        relink(ring, city, mate, other)
        relink(ring, other, other_mate, city)
        relink(ring, mate, city, other_mate)
        relink(ring, other_mate, other, mate)
    previous = city = cities - 1
    ring.length[0] = 0
    for position in range(cities):
        previous, city = city, beyond(ring, previous, city)
        ring.tour[position] = city
        ring.length[0] += weight(weights, previous, city)
