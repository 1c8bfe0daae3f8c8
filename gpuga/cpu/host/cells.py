"""Kernels that split a tour into cells and write improved cells back, for gpuga.cells.partition.

A cell is a subproblem: some of the cities, with each excursion of the tour outside them replaced by
a fixed edge. A city's rank is its number within its cell.
"""

from gpuga.cpu.common.weights import weight
from gpuga.cpu.runtime.compiler import inline, serial
from gpuga.cpu.runtime.primitives import copy
from gpuga.state.host import CellArrays, Changes, LinkedTour, NeighbourLists
from gpuga.state.population import Weights, Work

# The distance of an unused neighbour-list entry, so large that every search stops there.
EMPTY_DISTANCE = 2**31 - 1


@inline
def is_fixed_link(linked: LinkedTour, city: int, other: int) -> bool:
    """Return whether the full problem fixes the edge between two cities."""
    return (linked.partners[2 * city] == other) | (linked.partners[2 * city + 1] == other)


@inline
def is_bridged(linked: LinkedTour, city: int, following: int) -> bool:
    """Return whether the cell must fix the edge from `city` to its next city, `following`.

    That is so if the full problem fixes it, or if the tour leaves the cell between the two.
    """
    return linked.links[2 * city] != following or is_fixed_link(linked, city, following)


@serial
def assign_cities(work: Work, weights: Weights, linked: LinkedTour, cells: CellArrays) -> None:
    """List each cell's cities in tour order, and store every city's successor and predecessor."""
    previous = linked.tour[weights.cities - 1]
    for position in range(weights.cities):
        city = linked.tour[position]
        linked.links[2 * previous], linked.links[2 * city + 1], previous = city, previous, city
        cell = cells.owners[city]
        if cell >= 0:
            cells.ranks[city] = cells.sizes[cell]
            cells.cities[cell * cells.stride + cells.sizes[cell]] = city
            cells.sizes[cell] += 1


def build_cell_problems(
    work: Work, weights: Weights, linked: LinkedTour, lists: NeighbourLists, cells: CellArrays
) -> None:
    """Build each cell's subproblem: coordinates, fixed edges, neighbour lists and tour length."""
    for cell in range(work.first, work.last):
        first, size = cell * cells.stride, cells.sizes[cell]
        cities, partners = cells.cities[first:], cells.partners[2 * first :]
        has_dummy, room = cities[size - 1] >= weights.real_cities, min(cells.room, size - 1)
        for rank in range(size):
            city = cities[rank]
            onward, back = rank + 1 if rank + 1 < size else 0, rank - 1 if rank else size - 1
            leads, follows = (
                is_bridged(linked, city, cities[onward]),
                is_bridged(linked, cities[back], city),
            )
            partners[2 * rank] = onward if leads else back if follows else rank
            partners[2 * rank + 1] = back if leads and follows else rank
            cells.fixed[cell] += leads
            cells.lengths[cell] += weight(weights, city, cities[onward])
            entry = first * cells.room + rank * room
            end = entry + room
            if city < weights.real_cities:
                point = cells.points[(first + rank) * cells.axes :]
                copy(point, weights.points[city * cells.axes :], cells.axes)
                if has_dummy:
                    cells.neighbours[entry], cells.distances[entry], entry = size - 1, 0, entry + 1
                for listed in range(city * lists.count, (city + 1) * lists.count):
                    if entry < end and cells.owners[lists.cities[listed]] == cell:
                        cells.neighbours[entry] = cells.ranks[lists.cities[listed]]
                        cells.distances[entry], entry = lists.distances[listed], entry + 1
            for empty in range(entry, end):
                cells.neighbours[empty], cells.distances[empty] = rank, EMPTY_DISTANCE


def relink_cells(work: Work, linked: LinkedTour, cells: CellArrays, changes: Changes) -> None:
    """Update the full tour's links from the new tours of the changed cells.

    Where a cell's tour uses a fixed edge, the city keeps the link that the fixed edge stands for.
    """
    for change in range(work.first, work.last):
        first, size = changes.cells[change] * cells.stride, cells.sizes[changes.cells[change]]
        tour, partners = changes.tours[first:], cells.partners[2 * first :]
        before, rank = tour[size - 2], tour[size - 1]
        for position in range(size):
            after, links = tour[position], linked.links[2 * cells.cities[first + rank] :]
            onward, back = links[0], links[1]
            for side in range(2):
                other = before if side else after
                links[side] = cells.cities[first + other]
                if partners[2 * rank] == other or partners[2 * rank + 1] == other:
                    links[side] = onward if other == (rank + 1) % size else back
            before, rank = rank, after
