"""Structs for the kernels in gpuga/cpu/host, built by gpuga.cells and gpuga.schemes.host.

They describe a whole large problem, so city numbers have 32 bits. They have no CUDA twins.
"""

from gpuga.state.struct import F64, I32, I64, U16, Struct

AXES = 3


class Tree(Struct):
    """A k-d tree with leaves of equal size. The root is node 1; k has children 2k and 2k + 1."""

    count: int  # the number of points
    leaves: int
    depth: int  # the level being split; in a finished tree, the level of the leaves
    points: F64  # [index, AXES], ordered so that each node's points are contiguous
    cities: I32  # [index]: the city at that point
    boxes: F64  # [node, 2, AXES]: the low and high corners of the bounding box


class NeighbourLists(Struct):
    """Each city's candidate neighbours, nearest first."""

    count: int  # neighbours per city
    cities: I32  # [city, count]
    distances: I32  # [city, count]: the weight of the edge to each neighbour


class TreeSpace(Struct):
    """Workspace of `list_nearest`, for one city at a time."""

    nodes: I64  # the stack of nodes still to visit
    squares: F64  # squared distances of the nearest points so far, ascending
    indices: I64  # those points' indices in the tree
    nearest: I64  # a copy of `indices` after the first search
    distant: I64  # the blockers that are not among the nearest points
    blockers: F64  # [blocker, AXES]: the vector from the city to each blocker
    chosen: I64  # the sort keys of the list being built


class LinkedTour(Struct):
    """A full tour, as a sequence and as adjacency lists. A dummy city has the highest number."""

    tour: I32  # [position]: the city there
    links: I32  # [city, 2]: the adjacent cities, or -1 where there is none yet
    partners: I32  # [city, 2]: the other ends of its fixed edges, or the city itself
    length: I64  # one element: the tour's length


class Edges(Struct):
    """Candidate edges for greedy matching, in the order in which they are tried."""

    ones: I32  # [edge]: one end
    others: I32  # [edge]: the other end
    other_ends: I32  # [city]: for the end of a path, its other end


class CellArrays(Struct):
    """The subproblems (cells) of one partition.

    A city's rank is its number within its cell. Ranks follow the full tour, so a cell's current
    tour is always 0, 1, 2 and so on.
    """

    stride: int  # the maximum number of cities in a cell
    axes: int  # coordinates per city
    room: int  # the maximum number of neighbours per city
    owners: I32  # [city]: its cell, or -1
    ranks: I32  # [city]: its rank in that cell
    cities: I32  # [cell, rank]: the city's number in the full problem
    sizes: I64  # [cell]: the number of cities
    lengths: I64  # [cell]: the length of the current tour
    fixed: I64  # The remaining fields have a row per cell, laid out as in Weights and Neighbours.
    points: F64
    partners: U16
    neighbours: U16
    distances: I32


class Changes(Struct):
    """New tours for some cells."""

    cells: I64  # the cells that have a new tour
    tours: U16  # [cell, position]: the rank there


class Subtours(Struct):
    """Working arrays for merging the subtours of a LinkedTour."""

    labels: I32  # [city]: the subtour that contains it
    sizes: I32  # [label]: the number of cities
    heads: I32  # [label]: any one city of the subtour


class NearestTours(Struct):
    """Problems of one size, as points or as tables, and a nearest-neighbour tour of each."""

    cities: int  # without the dummy city of a path
    stride: int  # the number of rows and columns of a table
    axes: int  # coordinates per city, or 0 for tables
    points: F64  # [problem, city, axis], sorted by the first axis
    tables: I32  # [problem, stride, stride]
    tours: I32  # [problem, position]: the city there


class UnvisitedList(Struct):
    """Workspace of `build_nearest_tours`: a circular linked list, whose head is the last item."""

    links: I32  # [city or head, 2]: the previous and the next item


class ExactTours(Struct):
    """The output of `find_optimal_tours`."""

    stride: int  # the number of cities of the largest problem
    tours: U16  # [run, stride]
    lengths: I64  # [run]


class ExactSpace(Struct):
    """Workspace of `find_optimal_tours`. A set of cities is a number with a bit for each."""

    costs: I64  # [destination, origin]
    paths: I64  # [set, city]: the cheapest path from the depot through the set to that member of it
