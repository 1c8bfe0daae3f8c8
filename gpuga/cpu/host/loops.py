"""Kernels for greedy edge matching and for merging subtours, launched by gpuga.cells."""

from gpuga.cpu.common.weights import weight
from gpuga.cpu.host.cells import is_fixed_link
from gpuga.cpu.runtime.compiler import compiled, inline, serial
from gpuga.state.host import Edges, LinkedTour, NeighbourLists, Subtours
from gpuga.state.population import NEVER, Weights, Work

# (cost, a, b, c, d): a 2-exchange that replaces edges a-b and c-d by a-c and b-d.
Exchange = tuple[int, int, int, int, int]


@inline
def next_city(linked: LinkedTour, previous: int, city: int) -> int:
    """Return the city linked to `city` that is not `previous`."""
    return linked.links[2 * city + (linked.links[2 * city] == previous)]


@inline
def relink(linked: LinkedTour, city: int, old: int, new: int) -> None:
    """Replace the city's link to `old` by a link to `new`."""
    linked.links[2 * city + (linked.links[2 * city] != old)] = new


@serial
def match_edges(work: Work, linked: LinkedTour, edges: Edges) -> None:
    """Add each candidate edge, in order, if it joins the ends of two different paths."""
    ends = edges.other_ends
    for index in range(work.first, work.last):
        one, other = edges.ones[index], edges.others[index]
        if linked.links[2 * one + 1] < 0 and linked.links[2 * other + 1] < 0 and ends[one] != other:
            relink(linked, one, -1, other)
            relink(linked, other, -1, one)
            first, last = ends[one], ends[other]
            ends[first], ends[last] = last, first


@compiled
def try_exchanges(
    weights: Weights, linked: LinkedTour, city: int, other: int, best: Exchange
) -> Exchange:
    """Return the cheapest of `best` and the four 2-exchanges that add the edge city-other."""
    joining = weight(weights, city, other)
    for sides in range(4):
        mate, other_mate = (
            linked.links[2 * city + (sides & 1)],
            linked.links[2 * other + (sides >> 1)],
        )
        cost = joining + weight(weights, mate, other_mate)
        cost -= weight(weights, city, mate) + weight(weights, other, other_mate)
        if cost < best[0] and not (
            is_fixed_link(linked, city, mate) or is_fixed_link(linked, other, other_mate)
        ):
            best = (cost, city, mate, other, other_mate)
    return best


@compiled
def find_exchange(
    weights: Weights, linked: LinkedTour, lists: NeighbourLists, subtours: Subtours, label: int
) -> Exchange:
    """Return the cheapest 2-exchange that merges subtour `label` with another subtour."""
    labels, best = subtours.labels, (NEVER, 0, 0, 0, 0)
    previous = city = unfixed = subtours.heads[label]
    for _ in range(subtours.sizes[label]):
        for entry in range(city * lists.count, (city + (city < weights.real_cities)) * lists.count):
            if labels[lists.cities[entry]] != label:
                best = try_exchanges(weights, linked, city, lists.cities[entry], best)
        previous, city = city, next_city(linked, previous, city)
        unfixed = unfixed if is_fixed_link(linked, city, previous) else city
    # If no exchange with a neighbour is possible, try every city. Always try the dummy city, which
    # is at distance 0 from all others.
    first = 0 if best[0] == NEVER else weights.real_cities
    for other in range(first, weights.cities):
        if labels[other] != label:
            best = try_exchanges(weights, linked, unfixed, other, best)
    return best


@compiled
def label_subtour(linked: LinkedTour, subtours: Subtours, head: int, label: int) -> int:
    """Label every city of the subtour through `head`, and return their number."""
    previous, city, size = head, head, 0
    while size == 0 or city != head:
        subtours.labels[city] = label
        previous, city, size = city, next_city(linked, previous, city), size + 1
    return size


@serial
def join_subtours(
    work: Work, weights: Weights, linked: LinkedTour, lists: NeighbourLists, subtours: Subtours
) -> None:
    """Merge the subtours, smallest first, each by its cheapest 2-exchange.

    Then write the tour's order and length to `linked`.
    """
    cities, sizes, count = weights.cities, subtours.sizes, 0
    for city in range(cities):
        subtours.labels[city] = -1
    for city in range(cities):
        if subtours.labels[city] < 0:
            subtours.heads[count], sizes[count] = city, label_subtour(linked, subtours, city, count)
            count += 1
    for _ in range(count - 1):
        smallest = 0
        for label in range(count):
            smallest = label if sizes[label] < sizes[smallest] else smallest
        _, city, mate, other, other_mate = find_exchange(weights, linked, lists, subtours, smallest)
        target = subtours.labels[other]
        sizes[target] += label_subtour(linked, subtours, city, target)
        sizes[smallest] = cities + 1
        relink(linked, city, mate, other)
        relink(linked, other, other_mate, city)
        relink(linked, mate, city, other_mate)
        relink(linked, other_mate, other, mate)
    previous = city = cities - 1
    linked.length[0] = 0
    for position in range(cities):
        previous, city = city, next_city(linked, previous, city)
        linked.tour[position] = city
        linked.length[0] += weight(weights, previous, city)
