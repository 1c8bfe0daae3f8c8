"""Structs for neighbour lists, local search and EAX, built by gpuga.schemes.

Their CUDA twins are in kernels/state/eax.cuh. A port is one end of an edge: port 2c is city c's
link to its successor, and port 2c + 1 its link to its predecessor.
"""

from gpuga.state.struct import F64, I32, I64, U8, U16, U32, Struct

# Phases.phase: an E-set is one AB-cycle (the single strategy), or several (the block2 strategy).
SINGLE_CYCLES, BLOCK_E_SETS = range(2)
# Applying a local search move costs one unit of work for every this many cities in the tour.
CITIES_PER_WORK_UNIT = 1024


class Neighbours(Struct):
    """One run's candidate neighbour lists."""

    count: int  # neighbours per city
    cities: U16  # [city, count], nearest first
    distances: I32  # [city, count]: the weight of the edge to each neighbour


class NeighbourSpace(Struct):
    """Workspace of `choose_neighbours`. Each entry is a sort key."""

    keys: I64  # the cities that no chosen neighbour blocks
    nearest: I64  # the nearest cities (CPU only)
    chosen: I64  # the list being built (CPU only)


class LocalSearch(Struct):
    """Parameters of local search, and the saved state of searches that have paused."""

    # A 3-exchange is allowed if its shortest segment has at most this many cities. 0 means 2-opt.
    longest_segment: int
    # Units of work after which a tour's search pauses. Examining a city costs 1, and applying a
    # move costs cities // CITIES_PER_WORK_UNIT.
    work_quantum: int
    first_slot: int  # the first slot that is searched
    slots: int  # how many slots may pause, from `first_slot` on; 0 if none can
    queues: U16  # [run, slot, index]: the cities that a paused search has yet to examine
    waiting: I32  # [run, slot]: the length of that queue
    pause_flags: U32  # see Launch.pause_flags


class SearchSpace(Struct):
    """Workspace of local search.

    `build_initial_tours` reuses it for its list of unvisited cities.
    """

    tour: U16  # [position]: the city there
    positions: U16  # [city]: the inverse of `tour`
    queue: U16  # a circular queue of the cities to examine
    queued: U8  # [city]: 1 if in the queue, so the inverse of the don't-look bit


class Members(Struct):
    """Index structures that EAX keeps for the population."""

    entropy_survival: int  # 1 if children are scored by edge entropy, which needs `edge_counts`
    count_capacity: int  # entries in each city's list in `edge_counts`
    counts_per_run: int  # entries of `edge_counts` per run
    positions: U16  # [run, slot, city]: the city's position in the tour
    links: U16  # [run, slot, port]: the city that the port leads to
    # [run, city, count_capacity]: how many members contain each edge at the city. An entry is
    # (other city + 1) << 16 | count.
    edge_counts: U32
    entropy_terms: I64  # [count]: -p log p in fixed point, where p = count / population size


class Cycles(Struct):
    """The AB-cycles and children of each pair of parents. A pair is indexed by A's slot."""

    children: int  # children per pair
    capacity: int  # the maximum number of cycles per pair, plus 1
    counts: I32  # [run, slot]: the number of cycles found
    starts: I32  # [run, slot, capacity]: where each cycle starts in `ports`
    # [run, slot, 2 * cities]: for each cycle, the two ports of each of its A-edges in order. A
    # B-edge joins each A-edge to the next.
    ports: I32
    adjacent: U16  # like `ports`: the first cycle met when following A away from the port's edge
    contacts: I32  # like `starts`: how many of the cycle's ports are adjacent to another cycle
    centres: U16  # [run, slot, child]: the central cycle of the child's E-set
    scores: F64  # [run, slot]: the best child's score so far, or 0 if none may replace A
    gains: I64  # [run, slot]: how much shorter that child is than A, or 0
    lineopts: I64  # [run, slot, 2]: the identity and length of that child's best ancestor
    best_children: I32  # [run, slot]: that child's number
    cut_counts: I32  # [run, slot]: how many edges of A it cuts
    changes: I64  # [run, slot, cities]: each of its cuts, as `save_changes` packs it
    locks: U32  # [run, slot]: 1 while a thread or team updates the best child


class Phases(Struct):
    """The state of the rule that ends each phase of EAX; see `advance_phase`.

    The names of the array fields are stored in checkpoints.
    """

    patience: int  # generations without improvement before `stall_limit` is set
    watches_total: int  # 1 to measure progress by the total length, 0 by the shortest
    phase: I64  # [run]: SINGLE_CYCLES or BLOCK_E_SETS
    started_at: I64  # [run]: the generation in which the phase began
    shortest: I64  # [run]: the lowest value of the watched length so far
    improved_at: I64  # [run]: the generation of the last improvement or change of phase
    stall_limit: I64  # [run]: generations without improvement that end the phase; 0 until set


class TraceSpace(Struct):
    """Workspace of `find_cycles`."""

    unused: U8  # [city]: a bit for each port whose edge is in one parent only and not yet walked
    differing: U16  # the cities at which a walk may start
    path: I32  # the ports of the A-edges of the current walk
    departures: I32  # [city, 2]: 1 + the step at which the walk left along A or along B, or 0
    owners: U16  # the cycle that contains each edge of A
    marks: U32  # the bits of a RankedSet of cities or edges (GPU only)
    marks_before: U16  # that set's prefix counts (GPU only)


class ChildSpace(Struct):
    """Workspace that holds one child as changes to parent A; see gpuga/cpu/eax/subtours.py."""

    mates: I32  # [port]: 1 + the port that it now connects to, or 0 if its edge is not cut
    cut_bits: U32  # a bit for each position of A that is cut
    cuts_before: U16  # [word]: the number of cuts in earlier words of `cut_bits`
    cuts: U16  # the cut positions, in the order in which they were made
    bounds: U16  # [segment]: its last position, so the cuts in ascending order
    subtours: U16  # [segment]: the subtour that contains it
    sizes: I32  # [subtour]: its number of cities
    cities: U16  # the cities of the subtour being merged, or the finished tour
    inside: U8  # [city]: 1 if in the subtour being merged
    chosen: U8  # [cycle]: 1 if in the current E-set of the tabu search
    best_chosen: U8  # [cycle]: 1 if in the best E-set so far
    shared: I32  # [cycle]: its number of contacts with the chosen cycles
    tabu_until: I32  # [cycle]: the last step at which adding or removing it is tabu
