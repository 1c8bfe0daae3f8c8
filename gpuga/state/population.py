"""The structs that every scheme uses. Their twins are in kernels/state/population.cuh."""

from gpuga.state.struct import F64, I32, I64, U8, U16, U32, Struct

# Weights.rule. The first four are the values of the problem layer's Rule.
TABLE, ROUNDED, CEILING, PSEUDO_EUCLIDEAN, NARROW_TABLE = range(5)
# Runs.status
RUNNING, REACHED_TARGET, CONVERGED, STALLED, OUT_OF_GENERATIONS = range(5)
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


class Task(Struct):
    """What one call of a CPU stage works on: items first to last - 1 of one run."""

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
    cities: int
    rule: int
    symmetric: int
    base: int  # added to every length
    table: I32
    narrow_table: U16
    points: F64


class Pool(Struct):
    """Slots below `size` are the population and the rest its children.

    A slot names a row of `tours`, so survival moves numbers and never a tour.
    """

    cities: int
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

    births: int  # evaluations that each call of `record` adds
    generation_limit: int
    stall_limit: int
    target: int
    history_rows: int
    best_lengths: I64
    best_tours: U16
    improved_at: I64
    evaluations: I64
    converged: I64
    distinct_edges: I64
    history: I64  # [run, generation % history_rows, HISTORY_COLUMNS]


class Seeding(Struct):
    given: int  # slots that start from `tour`
    tour: U16


class Sorting(Struct):
    """Pairs to be put in order of their keys, in place. Equal keys keep their order."""

    stride: int
    keys: I64  # [run, stride]
    values: I32
    spare_keys: I64
    spare_values: I32


class EdgeSet(Struct):
    words: int
    symmetric: int
    bits: U32  # [run, word]


class TourSpace(Struct):
    cities: U16
    marks: U8
    links: U16


class SortSpace(Struct):
    places: I32


class ForeignTours(Struct):
    """A user's own population, as integers of any width."""

    width: int  # in bytes
    data: U8
    faulty: U8  # [slot]: whether it is no permutation
