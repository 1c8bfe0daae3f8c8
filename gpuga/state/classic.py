"""The structs of the classic operators. Their twins are in kernels/state/classic.cuh."""

from gpuga.state.struct import F64, I32, I64, Struct

# Selection.measure continues the numbering of Pool.entropies.
PARTIAL_VARIANCE, LENGTH = 3, 4
# Selection.half is 0 for the even slots, 1 for the odd ones, or:
BOTH_HALVES = 2
# Breeding.mutation
NO_MUTATION, SWAP, INVERSION, INSERTION, SCRAMBLE = range(5)
# The weight of the fittest tour on a wheel, and the threshold of an event that is certain.
UNIT = 2**32


class Selection(Struct):
    """Item i of a drawing kernel fills parents[first_draw + i * draw_stride]."""

    measure: int
    half: int
    first_draw: int
    draw_stride: int
    contestants: int
    tolerance: float
    pressure: float
    lowest: F64  # [run]
    lowest_slot: I64
    qualifier_counts: I64
    qualifiers: I32  # [run, slot]
    weights: I64  # [run, slot]


class Partial(Struct):
    share: float  # of the edges that count as shortest and as longest; 0 for the variance alone


class EdgeSpace(Struct):
    edges: I32


class Breeding(Struct):
    crossover_threshold: int
    mutation_threshold: int
    mutation: int
