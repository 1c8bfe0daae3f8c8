"""The structs of the host's own work. Its cities are 32 bits wide."""

from gpuga.state.struct import F64, I32, I64, U16, Struct

AXES = 3


class Tree(Struct):
    """A k-d tree with leaves of equal size. Node 1 is the root, and node k has 2k and 2k + 1."""

    count: int
    leaves: int
    depth: int  # of the nodes being split, or when it is built, of the leaves
    points: F64  # [place, AXES], in the tree's order
    cities: I32  # [place]
    boxes: F64  # [node, 2, AXES]: the lowest corner and the highest


class NeighbourLists(Struct):
    """Each city's candidate neighbours, nearest first."""

    count: int
    cities: I32  # [city, count]
    distances: I32


class TreeSpace(Struct):
    nodes: I64
    squares: F64
    places: I64
    nearest: I64
    blockers: F64
    chosen: I64


class LinkedTour(Struct):
    """A whole tour, as an order and as each city's two links. A dummy city comes last."""

    tour: I32
    links: I32  # [city, 2], or -1 where there is none yet
    partners: I32  # like `links`: the fixed edges, or the city itself
    length: I64


class Edges(Struct):
    ones: I32
    others: I32
    far_ends: I32  # [city]: for the end of a path, its other end


class CellArrays(Struct):
    """A cell's cities are numbered in the tour's order, so the tour is always 0, 1, 2 and so on."""

    stride: int
    axes: int
    room: int  # for each city's neighbours
    owners: I32  # [city]: its cell, or -1
    ranks: I32  # [city]: its number there
    cities: I32  # [cell, rank]
    sizes: I64
    lengths: I64
    # These are the fields of a `Stack`.
    fixed: I64
    points: F64
    partners: U16
    neighbours: U16
    distances: I32


class Changes(Struct):
    cells: I64
    tours: U16  # [cell, rank]


class Subtours(Struct):
    labels: I32  # [city]
    sizes: I32  # [label]
    heads: I32
