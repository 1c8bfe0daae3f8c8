"""The structs of local search and EAX. Their twins are in kernels/state/eax.cuh."""

from gpuga.state.struct import F64, I32, I64, U8, U16, U32, Struct

# Phases.phase
SINGLE_CYCLES, BLOCK_E_SETS = range(2)
# A move's reversals cost as much as looking at one more city for so many in the tour.
CITIES_PER_EFFORT = 1024


class Neighbours(Struct):
    count: int
    cities: U16  # [city, count], nearest first
    distances: I32


class NeighbourSpace(Struct):
    keys: I64
    nearest: I64
    chosen: I64


class LocalSearch(Struct):
    # A 3-exchange is tried if its shortest segment is no longer than this; 0 leaves 2-opt alone.
    longest_segment: int
    # A tour's turn ends after so much effort. Looking at a city is 1, and making a move is more.
    work_quantum: int
    first_slot: int
    slots: int  # those that may pause, from `first_slot` on; 0 if no turn ever ends early
    queues: U16  # [run, slot, city]: the cities that a paused tour has yet to look at
    waiting: I32  # [run, slot]: their number
    pause_flags: U32  # as in Launch


class SearchSpace(Struct):
    tour: U16
    positions: U16
    queue: U16
    queued: U8


class Members(Struct):
    """The population as EAX reads it. Port 2c leads on from city c, and port 2c + 1 back."""

    entropy_survival: int
    count_capacity: int
    counts_per_run: int
    positions: U16  # [run, slot, city]
    links: U16  # [run, slot, port]: the city that the port leads to
    edge_counts: U32  # [run, city, count_capacity]: (other city + 1) << 16 | count
    entropy_terms: I64  # [count]


class Cycles(Struct):
    """Each pair's AB-cycles: a cycle's ports alternate along an A-edge, then a B-edge."""

    children: int
    capacity: int
    counts: I32  # [run, slot]
    starts: I32  # [run, slot, capacity]: where each cycle starts in `ports`
    ports: I32  # [run, slot, 2 * cities]
    touching: U16  # like `ports`: the cycle met next along A, leaving that port's edge behind
    contacts: I32  # like `starts`: how many of the cycle's ports touch another cycle
    centres: U16  # [run, slot, child]: the largest cycles
    scores: F64  # [run, slot, child]: 0 unless the child may replace A
    gains: I64  # [run, slot]: of the child that did, or 0
    lines: I64  # [run, slot, 2]: that child's LineOpt and its length


class Phases(Struct):
    patience: int
    watches_total: int  # if not, a kernel ends when the shortest member stands still
    phase: I64  # [run]
    started_at: I64
    shortest: I64
    improved_at: I64
    stall_limit: I64  # 0 until the best has first stood still for `patience` generations


class TraceSpace(Struct):
    unused: U8
    differing: U16
    path: I32
    left_at: I32
    owners: U16
    marks: U32  # a GPU ranks cities and edges in these two
    marks_before: U16


class ChildSpace(Struct):
    mates: I32
    cut_bits: U32
    cuts_before: U16
    cuts: U16
    bounds: U16
    subtours: U16
    sizes: I32
    cities: U16
    inside: U8
    chosen: U8
    best_chosen: U8
    shared: I32
    tabu_until: I32
