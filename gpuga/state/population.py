"""The structs that every scheme uses. Their twins are in kernels/state/population.cuh."""

from gpuga.state.struct import F64, I32, I64, U8, U16, U32, Struct

# Weights.rule: a table, then formulas over points of two axes, then formulas over three.
TABLE, NARROW_TABLE, ROUNDED, CEILING, PSEUDO_EUCLIDEAN = range(5)
SPATIAL, MANHATTAN, CHEBYSHEV, ROUNDED_ARC, ARC_ABOVE = range(5, 10)
# Runs.status
RUNNING, REACHED_TARGET, CONVERGED, STALLED, OUT_OF_GENERATIONS, OUT_OF_EVALUATIONS, IDLE = range(7)
# Pool.entropies holds these for each row.
VARIANCE, SHORT_VARIANCE, LONG_VARIANCE = range(3)
ENTROPIES = 3
STALE = -1.0
# Pool.lineage holds these for each row.
IDENTITY, ANCESTOR, ANCESTOR_LENGTH = range(3)
LINEAGE = 3
# Record.history holds these for each generation.
HISTORY_COLUMNS = 3
NEVER = 2**62


class Work(Struct):
    """What one call of a CPU kernel works on: items first to last - 1 of one run."""

    run: int
    first: int
    last: int
    seed: int
    generation: int


class Runs(Struct):
    seeds: I64
    generations: I64  # the one being made; the first population is 0
    status: I64


class Weights(Struct):
    """One run's problem.

    A city's first partner is the next along its fixed edges. It has a second only if no tour may
    enter it by a free edge. A city names itself where it has none.
    """

    cities: int
    rule: int
    symmetric: int
    located: int  # the cities past these are dummies, at no distance from any other
    fixed: int  # the number of fixed edges
    table: I32
    narrow_table: U16
    points: F64  # on the globe, they lie on a sphere whose radius is in units of weight
    partners: U16  # [city, 2]


class Pool(Struct):
    """Slots below `size` are the population and the rest its children.

    A slot names a row of `tours`, so survival moves numbers and never a tour.
    """

    stride: int  # the most cities that any run has
    size: int
    capacity: int
    draws: int
    has_entropies: int
    has_lineage: int
    tours: U16  # [run, row, city]
    entropies: F64  # [run, row, ENTROPIES]
    lineage: I64  # [run, row, LINEAGE]
    rows: I32  # [run, slot]
    lengths: I64  # [run, slot]
    parents: I32  # [run, draw]
    shortest: I64  # [run], among the members
    shortest_slot: I64
    total: I64


class Record(Struct):
    """The best so far, the history of the current chunk, and when to stop."""

    new_evaluations: int  # evaluations that each call of `record` adds
    generation_limit: int
    stall_limit: int
    evaluation_limit: int  # with more than this, another generation might exceed the budget
    history_rows: int
    targets: I64
    best_lengths: I64
    best_tours: U16
    improved_at: I64
    evaluations: I64
    converged: I64
    distinct_edges: I64
    history: I64  # [run, generation % history_rows, HISTORY_COLUMNS]


class WarmStart(Struct):
    given: I64  # [run]: slots that start from the run's tour
    tours: U16  # [run, city]


class Sorting(Struct):
    """Pairs to be put in order of their keys, in place. Equal keys keep their order."""

    stride: int
    keys: I64  # [run, stride]
    values: I32
    spare_keys: I64
    spare_values: I32


class EdgeSet(Struct):
    words: int
    bits: U32  # [run, word]


class TourSpace(Struct):
    cities: U16
    marks: U8
    links: U16


class SortSpace(Struct):
    places: I32


class ExternalTours(Struct):
    """A user's own population, as integers of any width."""

    width: int  # in bytes
    data: U8
    faulty: U8  # [slot]: whether it is no permutation
