"""`Scheme`, which the engine runs, and the partial plans that the classic GA and EAX share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from gpuga.schemes.allocation import State
from gpuga.schemes.selections import plan_needed_entropies, plan_selection
from gpuga.schemes.user.selection import select_on_host
from gpuga.schemes.workspaces import search_space, tour_space
from gpuga.settings.settings import Settings
from gpuga.state.eax import CITIES_PER_WORK_UNIT, LocalSearch
from gpuga.state.plan import Launch, launch
from gpuga.state.population import NEVER, EdgeSet
from gpuga.state.struct import I64

Step = Launch | Callable[[], None]
# Cost units per city of a local search. One cost unit is the work of breeding and measuring one
# city of a classic child.
LOCAL_SEARCH_COST = 300
# LocalSearch.longest_segment for each kind of local search.
SEGMENT_LIMITS = {"2-opt": 0, "or-opt": 3, "3-opt": 2**16}
MAX_UNPAUSED_QUANTA = 4


@dataclass(frozen=True)
class Scheme:
    """The plans of one algorithm. A step is a kernel launch or a function run on the host."""

    initialisation: list[Launch]  # makes the initial population; each item is a member
    indexing: list[Launch]  # rebuilds data derived from the members, also after a checkpoint
    generation: list[Step]  # one generation, except `close_generation`, which the engine adds
    initialisation_cost: int  # in cost units per run
    generation_cost: int  # in cost units per run
    # Completes the initial population, by calling an objective on the host.
    evaluation: list[Step] = field(default_factory=list)
    # The scheme's own arrays that a checkpoint stores, by name.
    counters: dict[str, Any] = field(default_factory=dict)
    # Given the runs' generation numbers, returns the values of counters for a new population.
    # Counters that it omits are set to 0.
    initial_counters: Callable[[I64], dict[str, Any]] = lambda generations: {}


def plan_parents(settings: Settings, state: State) -> list[Step]:
    """Plan the steps that fill `Pool.parents`, by a built-in selection or a user's function."""
    choice = settings.selection
    entropies = plan_needed_entropies(settings, state, state.pool.size)
    if choice.is_compiled:
        return [*entropies, *state.compiled.plan("selection", range(state.pool.draws), state.pool)]
    if choice.function:
        return [*entropies, partial(select_on_host, choice, state)]
    return [*entropies, *plan_selection(choice, state.allocator, state.pool)]


def plan_local_search(settings: Settings, state: State, slots: range) -> list[Launch]:
    """Plan local search on the given slots. The plan is empty if local search is off."""
    name, pool, neighbours = (
        settings.local_search.name,
        state.pool,
        state.device_problems.neighbours,
    )
    if name == "none" or neighbours is None:
        return []
    allocator, work_quantum = state.allocator, state.allocator.device.work_quantum
    pausing = len(slots) * may_pause(pool.stride, work_quantum)
    search = LocalSearch(
        longest_segment=SEGMENT_LIMITS[name],
        work_quantum=work_quantum if pausing else NEVER,
        first_slot=slots.start,
        slots=pausing,
        queues=allocator.array(np.uint16, pausing, pool.stride),
        waiting=allocator.array(np.int32, pausing),
        pause_flags=allocator.device.zeros(2, np.uint32),
    )
    arguments = (state.weights, pool, neighbours, search, search_space(pool.stride))
    improving = launch("common.local_search.improve_tours", slots, *arguments, divisible=True)
    return [replace(improving, pause_flags=search.pause_flags) if pausing else improving]


def may_pause(cities: int, work_quantum: int) -> bool:
    """Return whether a tour's local search is long enough to be split into work quanta.

    The pauses let the host serve Ctrl-C and time limits, and satisfy a desktop GPU's watchdog. Each
    needs a round trip to the host, so a search of only a few quanta runs to its end.
    """
    return cities * (1 + cities // CITIES_PER_WORK_UNIT) > MAX_UNPAUSED_QUANTA * work_quantum


def plan_initialisation(
    settings: Settings, state: State, construction: list[Launch]
) -> list[Launch]:
    """Plan the initial population: construction, warm start, local search and measurement."""
    searching = plan_local_search(settings, state, range(state.pool.size))
    return [*construction, *plan_completion(state, searching)]


def plan_completion(state: State, searching: Sequence[Launch] = ()) -> list[Launch]:
    """Plan what follows the construction of the initial tours."""
    pool, slots = state.pool, range(state.pool.size)
    inserting = launch("common.initialisation.insert_initial_tour", slots, pool, state.warm_start)
    return [
        *([inserting] if state.device_problems.problem_batch.has_initial.any() else []),
        *searching,
        launch("common.initialisation.measure_tours", slots, state.weights, pool),
    ]


def plan_repair(state: State, slots: range) -> list[Launch]:
    """Plan the restoring of fixed edges. The plan is empty if no problem has any."""
    arguments = (state.weights, state.pool, tour_space(state.pool.stride, 1))
    repair = launch("classic.repair.repair_tours", slots, *arguments)
    return [repair] if state.device_problems.problem_batch.fixed.any() else []


def plan_diversity(settings: Settings, state: State) -> list[Launch]:
    """Plan the count of distinct edges, if the settings ask for it."""
    if not settings.diversity:
        return []
    pool, words = state.pool, (state.pool.stride**2 + 31) // 32
    edges = EdgeSet(words, state.allocator.array(np.uint32, words))
    counting = (state.weights, pool, edges, state.record)
    return [
        launch("common.diversity.count_distinct_edges", pool.size, *counting),
        launch("common.diversity.clear_edges", words, edges),
    ]
