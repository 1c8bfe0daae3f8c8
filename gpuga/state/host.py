"""The structs of the host's own work. Its cities are 32 bits wide."""

from gpuga.state.struct import F64, I32, I64, Struct

AXES = 3


class Tree(Struct):
    """A k-d tree with leaves of equal size. Node 1 is the root, and node k has 2k and 2k + 1."""

    count: int
    leaves: int
    depth: int  # of the nodes being split, or when it is built, of the leaves
    points: F64  # [place, AXES], in the tree's order
    cities: I32  # [place]
    boxes: F64  # [node, 2, AXES]: the lowest corner and the highest


class Lists(Struct):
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
