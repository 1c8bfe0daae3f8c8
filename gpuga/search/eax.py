"""The EAX scheme (Nagata and Kobayashi, 2013): each member meets a mate, and may be replaced."""

from functools import partial

import numpy as np

from gpuga.search.clock import Clock
from gpuga.search.job import Job
from gpuga.search.neighbours import find_neighbours, plan_local_search, search_space
from gpuga.search.scheme import LOCAL_SEARCH_GENES, Scheme, plan_founding, plan_parents
from gpuga.search.state import State
from gpuga.state.eax import ChildSpace, Cycles, Members, Phases, TraceSpace
from gpuga.state.plan import Workspace, launch
from gpuga.state.population import NEVER

# A stage's patience, in children a pair without a better tour.
FRUITLESS_CHILDREN = 1500
ENTROPY_UNIT = 2**32
GENES_PER_CITY = 40
# The second stage can cost ten times the first, so the loop must not look far ahead.
LONGEST_CHUNK = 4


def eax_scheme(job: Job, state: State, clock: Clock) -> Scheme:
    settings, weights, pool, record = job.settings, state.weights, state.pool, state.record
    device, slots = state.batch.device, range(pool.size)
    children = settings.crossover.parameters["children"]
    neighbours = find_neighbours(job.encoding, device, clock)
    members = _new_members(state, settings.survival.name == "edge-entropy")
    cycles = _new_cycles(state, children)
    phases = Phases(FRUITLESS_CHILDREN // children, *(state.batch.filled(0) for _ in range(5)))
    grow = launch("growing.grow_tours", slots, weights, pool, neighbours, search_space(pool.cities))
    search = settings.local_search.name
    improve = [] if search == "none" else [plan_local_search(search, state, neighbours, slots)]
    tracing = (weights, pool, members, cycles, phases, _trace_space(pool.cities))
    making = (weights, pool, neighbours, members, cycles, phases, _child_space(pool.cities))
    lines = [launch("eax_phases.trace_lines", slots, pool, cycles)] if pool.has_lineage else []
    return Scheme(
        founding=plan_founding(job, state, grow, improve),
        indexing=[
            partial(device.clear, members.edge_counts),
            launch("eax_members.index_members", slots, weights, pool, members),
        ],
        generation=[
            *plan_parents(job, state),
            *lines,
            launch("eax_cycles.find_cycles", slots, *tracing, divisible=True),
            launch("eax_children.score_children", pool.size * children, *making, divisible=True),
            launch("eax_children.adopt_children", slots, *making),
            launch("eax_phases.settle_pairs", slots, pool, cycles, record),
            launch("record.survey", slots, pool, record),
            launch("eax_phases.advance_phase", 1, pool, phases, record),
        ],
        founding_genes=pool.size * pool.cities * LOCAL_SEARCH_GENES,
        generation_genes=pool.size * pool.cities * GENES_PER_CITY,
        longest_chunk=LONGEST_CHUNK,
        counters={
            f"phase_{name}": value for name, value in vars(phases).items() if name != "patience"
        },
        reset=partial(_reset_phases, state, phases),
    )


def _reset_phases(state: State, phases: Phases) -> None:
    device = state.batch.device
    for counter in (phases.phase, phases.stall_limit, state.record.converged):
        device.clear(counter)
    device.store(phases.started_at, device.download(state.runs.generations))
    device.store(phases.shortest, np.full(state.batch.count, NEVER))


def _new_members(state: State, entropy_survival: bool) -> Members:
    batch, size, cities = state.batch, state.pool.size, state.pool.cities
    # An odd number of cache lines keeps the lists' heads out of each other's cache sets.
    count_capacity = (2 * size + 15) // 32 * 32 + 16 if entropy_survival else 1
    shares = np.arange(1, size + 2) / size
    terms = np.append(0, np.rint(-shares * np.log(shares) * ENTROPY_UNIT)).astype(np.int64)
    return Members(
        entropy_survival=int(entropy_survival),
        count_capacity=count_capacity,
        positions=batch.array(np.uint16, size, cities),
        links=batch.array(np.uint16, size, 2 * cities),
        edge_counts=batch.array(np.uint32, cities, count_capacity),
        entropy_terms=batch.device.upload(terms),
    )


def _new_cycles(state: State, children: int) -> Cycles:
    batch, size, cities = state.batch, state.pool.size, state.pool.cities
    capacity = _most_cycles(cities) + 1
    return Cycles(
        children=children,
        capacity=capacity,
        counts=batch.array(np.int32, size),
        starts=batch.array(np.int32, size, capacity),
        ports=batch.array(np.int32, size, 2 * cities),
        touching=batch.array(np.uint16, size, 2 * cities),
        contacts=batch.array(np.int32, size, capacity),
        centres=batch.array(np.uint16, size, children),
        scores=batch.array(np.float64, size, children),
        gains=batch.array(np.int64, size),
        lines=batch.array(np.int64, size, 2),
    )


def _most_cycles(cities: int) -> int:
    """A cycle has at least two edges of A, and a subtour at least two cities."""
    return cities // 2


def _trace_space(cities: int) -> Workspace:
    lengths = dict.fromkeys(("unused", "differing", "owners"), cities + 1)
    return Workspace(TraceSpace, lengths | dict.fromkeys(("path", "left_at"), 2 * cities))


def _child_space(cities: int) -> Workspace:
    by_cycle = ("sizes", "chosen", "best_chosen", "shared", "tabu_until")
    return Workspace(
        ChildSpace,
        {"mates": 2 * cities}
        | dict.fromkeys(("cut_bits", "cuts_before"), (cities + 31) // 32)
        | dict.fromkeys(("cuts", "bounds", "subtours", "cities", "inside"), cities)
        | dict.fromkeys(by_cycle, _most_cycles(cities) + 1),
    )
