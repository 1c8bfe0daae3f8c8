"""Structs for problems, populations and run records, used by every scheme and by the engine.

Their CUDA twins are in kernels/state/population.cuh, except Work's (kernels/runtime/work.cuh).
"""

from gpuga.state.struct import F64, I32, I64, U8, U16, U32, Struct

# Weights.rule: two kinds of table, three formulas for 2D points, and five for 3D points.
TABLE, NARROW_TABLE, ROUNDED, CEILING, PSEUDO_EUCLIDEAN = range(5)
SPATIAL, MANHATTAN, CHEBYSHEV, ROUNDED_ARC, ARC_ABOVE = range(5, 10)
# Runs.status
RUNNING, REACHED_TARGET, CONVERGED, STALLED, OUT_OF_GENERATIONS, OUT_OF_EVALUATIONS = range(6)
FAULTED, IDLE = range(6, 8)
# Columns of Pool.entropies: the variance of all edge weights, of the shortest and of the longest.
VARIANCE, SHORT_VARIANCE, LONG_VARIANCE = range(3)
ENTROPIES = 3
# In column VARIANCE, marks a row whose entropies must be recomputed.
STALE = -1.0
# Columns of Pool.lineage: a number unique to the tour, and the identity and length of its shortest
# ancestor (its LineOpt, in collaborative selection).
IDENTITY, ANCESTOR, ANCESTOR_LENGTH = range(3)
LINEAGE = 3
# Columns of Record.history: the best length so far, the total length, and distinct edges.
HISTORY_COLUMNS = 3
# Stands for infinity: larger than any length, limit or sort key.
NEVER = 2**62


class Work(Struct):
    """A CPU kernel's first argument: process items `first` to `last - 1` of one run."""

    run: int
    first: int
    last: int
    seed: int
    generation: int


class Runs(Struct):
    """The seed and progress of each run in a batch."""

    seeds: I64  # [run]
    generations: I64  # [run]: the generation being made; the initial population is 0
    status: I64  # [run]: kernels skip a run unless it is RUNNING


class Weights(Struct):
    """One run's problem: its edge weights and fixed edges."""

    cities: int  # the number of cities, including dummies
    rule: int  # how a weight is looked up or computed
    symmetric: int  # 1 or 0
    real_cities: int  # cities from this number on are dummies, at distance 0 from all others
    fixed: int  # the number of fixed edges
    table: I32  # [origin, destination], if the rule is TABLE
    narrow_table: U16  # [origin, destination], if the rule is NARROW_TABLE
    # [city, axis]. Geographic points lie on a sphere whose radius is in units of weight.
    points: F64
    # [city, 2]. The first partner is the next city along its fixed edges. A city has a second only
    # if no tour may enter it by a free edge. A missing partner is stored as the city itself.
    partners: U16


class Pool(Struct):
    """The tours of every run: members in the slots below `size`, and children in the rest.

    `rows` maps each slot to a row of `tours`, so survival permutes row numbers and copies no tour.
    """

    stride: int  # the length of a row of `tours`: the most cities of any run
    size: int  # the number of members
    capacity: int  # the number of members and children
    draws: int  # parents selected per generation
    has_entropies: int  # 1 if `entropies` is maintained
    has_lineage: int  # 1 if `lineage` is maintained
    has_objective: int  # 1 if `lengths`, `shortest` and `total` hold order keys (objective.py)
    tours: U16  # [run, row, position]
    entropies: F64  # [run, row, ENTROPIES]
    lineage: I64  # [run, row, LINEAGE]
    rows: I32  # [run, slot]
    lengths: I64  # [run, slot]
    parents: I32  # [run, draw]: the slots that selection chose
    shortest: I64  # [run]: the length of the shortest member
    shortest_slot: I64  # [run]: the first slot with that length
    total: I64  # [run]: the sum of the members' lengths, or the mean of their objective


class Record(Struct):
    """Each run's best tour, recent history and stop rules.

    Checkpoints store arrays under these field names.
    """

    new_evaluations: int  # evaluations that each call of `close_generation` adds
    generation_limit: int  # the last generation to make
    stall_limit: int  # generations without a new best tour that stop a run
    evaluation_limit: int  # with more than this, another generation might exceed the budget
    history_rows: int  # generations that `history` holds before it wraps round
    targets: I64  # [run]: a length at or below this stops the run
    best_lengths: I64  # [run]
    best_tours: U16  # [run, position]
    improved_at: I64  # [run]: the generation that found the best tour
    evaluations: I64  # [run]: tours evaluated so far
    converged: I64  # [run]: 1 once EAX has finished
    faults: I64  # [run]: above 0 once a user's compiled function has failed (functions.py)
    distinct_edges: I64  # [run]: this generation's count, if diversity is measured
    history: I64  # [run, generation % history_rows, HISTORY_COLUMNS]


class WarmStart(Struct):
    """Given tours, which become the first members of a run's initial population."""

    capacity: int  # the most tours of any run
    given: I64  # [run]: the number of tours
    tours: U16  # [run, slot, position]


class Sorting(Struct):
    """Key-value pairs for a stable in-place sort."""

    stride: int  # the maximum number of pairs per run
    keys: I64  # [run, stride]
    values: I32  # [run, stride]
    spare_keys: I64  # the sort's second buffer
    spare_values: I32


class EdgeSet(Struct):
    """A bit set of edges, in which bit `origin * cities + destination` stands for an edge."""

    words: int  # words per run
    bits: U32  # [run, word]


class TourSpace(Struct):
    """Workspace of the kernels that shuffle, breed, mutate or repair a tour."""

    cities: U16  # a tour or list of cities being built
    marks: U8  # [city]: a flag, such as visited or missing
    links: U16  # a few entries per city, whose meaning depends on the operator


class SortSpace(Struct):
    """Workspace of the CPU's radix sort."""

    bucket_starts: I32  # [digit]: where the next pair with that digit goes


class ExternalTours(Struct):
    """A user's array of tours, as raw bytes so that any integer type can be read."""

    width: int  # bytes per integer
    data: U8  # [slot, position, byte]
    invalid: U8  # [slot]: set to 1 if the tour is not a permutation
