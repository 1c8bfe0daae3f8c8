"""Structs for the host kernels that compute dual values and build tours from reduced weights.

gpuga.schemes.duals and gpuga.schemes.host_population build them. They have no CUDA twins.
"""

from gpuga.state.struct import I32, I64, U8, U16, Struct

# A penalty is a fixed-point number, with this many units in one unit of weight.
PENALTY_UNIT = 1024
# The columns of `ProblemBatch.reductions`. A reduced length is SCALE * length + OFFSET.
SCALE, OFFSET = range(2)
# The most exchanges in one move of the best-first search.
MAX_DEPTH = 64


class Duals(Struct):
    """One problem's dual values, and what is found along with them.

    An edge's penalised cost is PENALTY_UNIT * weight + leaving[origin] + entering[destination].
    The fields from `subtours` on have one element each.
    """

    count: int  # candidate edges per city
    leaving: I64  # [city]: the penalty for leaving it
    entering: I64  # [city]: the penalty for entering it; equals `leaving` if symmetric
    successors: I32  # [city]: its successor in the assignment, or -1
    predecessors: I32  # [city]: the inverse of `successors`
    tour: U16  # [position]: the patched assignment
    candidates: U16  # [city, count]: the destinations of its cheapest edges, cheapest first
    candidate_weights: I32  # [city, count]: the weights of those edges
    subgradient: I64  # [city, 2]: of the last step of the ascent, for leaving and for entering
    subtours: I64  # the number of subtours of the optimal assignment; 0 until it is known
    length: I64  # the length of `tour`
    bound: I64  # no tour is shorter
    step: I64  # the step size of the ascent, in the units of a penalty
    is_wanted: I64  # 1 if `judge_dimension` finds that reduced weights will pay


class DualSpace(Struct):
    """Workspace of the assignment, the patching and the ascent."""

    costs: I64  # [city]: its distance in a shortest-path search, or a component's cheapest edge
    barriers: I64  # [city]: 0, or a huge cost that keeps the city out of a minimum
    origins: I64  # [city]: the origin of the edge that gave `costs`
    destinations: I64  # [component]: the destination of that edge
    labels: I64  # [city]: its subtour, or its parent in a union-find forest
    degrees: I64  # [city, 2]: the edges of the spanning forest that leave and enter it


class Reduction(Struct):
    """The result of `reduce_weights` for one problem."""

    table: I32  # [origin, destination]: the reduced weights
    terms: I64  # SCALE and OFFSET
    largest: I64  # one element: an upper bound on the reduced weights


class Families(Struct):
    """Initial populations under construction. Work is counted in candidate edges per city."""

    size: int  # the number of members; the last is the incumbent
    stride: int  # the length of a row of `tours`
    family_size: int  # members that descend from one nearest-neighbour tour
    descent_work: int  # the limit for the first local search of a tour
    member_work: int  # for the iterated local search from one member of a family to the next
    incumbent_work: int  # for the iterated local search of the incumbent, in each round
    round: I64  # one element: the number of the family to build
    stop_lengths: I64  # [run]: a length at which iterated local search stops
    tours: U16  # [run, slot, position]
    lengths: I64  # [run, slot]: NEVER if the slot has no tour yet


class BestFirstSpace(Struct):
    """Workspace of the best-first search; see gpuga/cpu/host/best_first.py."""

    tour: U16  # [position]: the city there
    positions: U16  # [city]: the inverse of `tour`
    queue: U16  # a circular queue of the cities to search from
    queued: U8  # [city]: 1 if in the queue
    spare: U16  # a tour being rearranged
    counters: I64  # the queue's head and length, the work done, and the nodes and heap in use
    best_gains: I64  # [city]: the highest gain of a node whose path ends there, or 0
    heap: I64  # keys of the nodes that wait to be expanded
    parents: I32  # [node]: the node whose path this one changes by one exchange
    firsts: I32  # [node]: the first position of that path that the exchange changes
    seconds: I32  # [node]: where the second of two swapped segments starts; 0 for a reversal
    ends: I32  # [node]: the city at the free end of the path
    gains: I64  # [node]: the length of the tour less that of the path
    exchanges: I32  # [depth, 2]: `firsts` and `seconds` from one node back to the root
