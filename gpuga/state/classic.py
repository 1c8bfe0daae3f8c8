"""Structs for selection and the classic operators, built by gpuga.schemes.

Their CUDA twins are in kernels/state/classic.cuh.
"""

from gpuga.state.struct import F64, I32, I64, Struct

# Values of Selection.measure, besides VARIANCE, SHORT_VARIANCE and LONG_VARIANCE (0 to 2).
PARTIAL_VARIANCE, LENGTH = 3, 4
# The value of Selection.half that admits all slots.
BOTH_HALVES = 2
# Breeding.mutation
NO_MUTATION, SWAP, INVERSION, INSERTION, SCRAMBLE = range(5)
# Fixed-point 1: the selection weight of the best tour, and the threshold for probability 1.
UNIT = 2**32


class Selection(Struct):
    """Parameters and working arrays of the selection kernels.

    Item i of a kernel that draws parents fills `Pool.parents[first_draw + i * draw_stride]`.
    """

    measure: int  # what members are compared by, such as LENGTH or VARIANCE
    half: int  # 0 admits only even slots, 1 only odd slots, BOTH_HALVES all
    first_draw: int
    draw_stride: int
    tournament_size: int
    tolerance: float  # p of enhanced selection
    pressure: float  # of linear ranking: the best tour's weight relative to the mean
    lowest: F64  # [run]: the lowest measure of any member
    lowest_slot: I64  # [run]: the first slot with that measure
    qualifier_counts: I64  # [run]: the number of entries in `qualifiers`
    qualifiers: I32  # [run, index]: the slots that enhanced selection may choose
    weights: I64  # [run, slot]: selection weights, then their prefix sums


class Partial(Struct):
    """The parameter of the partial variances."""

    # The fraction of a tour's edges that count as its shortest, and as its longest. With 0, only
    # the variance of all edges is computed.
    share: float


class EdgeSpace(Struct):
    """Workspace of `measure_entropies` and `import_tours`."""

    edges: I32  # [position]: a tour's edge weights, or a mark for each city seen


class Breeding(Struct):
    """Parameters of the breeding and mutation kernels."""

    crossover_threshold: int  # the crossover rate × UNIT
    mutation_threshold: int  # the mutation rate × UNIT
    mutation: int  # NO_MUTATION, SWAP, INVERSION, INSERTION or SCRAMBLE
    evaluates_copies: int  # 1 if an objective may give an unchanged tour another value
