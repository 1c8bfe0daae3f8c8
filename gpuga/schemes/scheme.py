"""What the run loop needs from a scheme, and the parts that both schemes share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from gpuga.schemes.allocation import State
from gpuga.schemes.selections import plan_measures, plan_selection
from gpuga.schemes.user_selection import select_on_host
from gpuga.schemes.workspaces import search_space, tour_space
from gpuga.settings.settings import Settings
from gpuga.state.eax import CITIES_PER_EFFORT, LocalSearch
from gpuga.state.plan import Launch, launch
from gpuga.state.population import NEVER, EdgeSet
from gpuga.state.struct import I64

Step = Launch | Callable[[], None]
# Costs are reckoned in genes: the work of breeding and measuring one city of a classic child.
LOCAL_SEARCH_COST = 300
LONGEST_SEGMENTS = {"2-opt": 0, "or-opt": 3, "3-opt": 2**16}
FEW_TURNS = 4


@dataclass(frozen=True)
class Scheme:
    initialisation: list[Launch]  # makes the first population; each launch goes over the members
    indexing: list[Launch]  # rebuilds what follows from the members, also after a checkpoint
    generation: list[Step]  # but for closing it, which the run loop does
    initialisation_cost: int
    generation_cost: int
    # The scheme's own arrays that a checkpoint must keep. A new population sets them to 0, or so:
    counters: dict[str, Any] = field(default_factory=dict)
    fresh_values: Callable[[I64], dict[str, Any]] = lambda generations: {}


def plan_parents(settings: Settings, state: State) -> list[Step]:
    choice = settings.selection
    measures = plan_measures(choice, state.weights, state.pool)
    if choice.function:
        return [*measures, partial(select_on_host, choice, state)]
    return [*measures, *plan_selection(choice, state.allocator, state.pool)]


def plan_local_search(settings: Settings, state: State, slots: range) -> list[Launch]:
    name, pool, neighbours = (
        settings.local_search.name,
        state.pool,
        state.device_problems.neighbours,
    )
    if name == "none" or neighbours is None:
        return []
    batch, work_quantum = state.allocator, state.allocator.device.work_quantum
    pausing = len(slots) * may_pause(pool.stride, work_quantum)
    search = LocalSearch(
        longest_segment=LONGEST_SEGMENTS[name],
        work_quantum=work_quantum if pausing else NEVER,
        first_slot=slots.start,
        slots=pausing,
        queues=batch.array(np.uint16, pausing, pool.stride),
        waiting=batch.array(np.int32, pausing),
        pause_flags=batch.device.zeros(2, np.uint32),
    )
    arguments = (state.weights, pool, neighbours, search, search_space(pool.stride))
    improving = launch("common.local_search.improve_tours", slots, *arguments, divisible=True)
    return [replace(improving, pause_flags=search.pause_flags) if pausing else improving]


def may_pause(cities: int, work_quantum: int) -> bool:
    """A search that ends within a few turns does without the host's help between them."""
    return cities * (1 + cities // CITIES_PER_EFFORT) > FEW_TURNS * work_quantum


def plan_initialisation(settings: Settings, state: State, making: list[Launch]) -> list[Launch]:
    pool, slots = state.pool, range(state.pool.size)
    planting = launch("common.initialisation.insert_initial_tour", slots, pool, state.warm_start)
    return [
        *making,
        *([planting] if state.device_problems.problem_batch.has_initial.any() else []),
        *plan_local_search(settings, state, slots),
        launch("common.initialisation.measure_tours", slots, state.weights, pool),
    ]


def plan_repair(state: State, slots: range) -> list[Launch]:
    """After any step that may have left out a fixed edge."""
    arguments = (state.weights, state.pool, tour_space(state.pool.stride, 1))
    repair = launch("classic.repair.repair_tours", slots, *arguments)
    return [repair] if state.device_problems.problem_batch.fixed.any() else []


def plan_diversity(settings: Settings, state: State) -> list[Launch]:
    if not settings.diversity:
        return []
    pool, words = state.pool, (state.pool.stride**2 + 31) // 32
    edges = EdgeSet(words, state.allocator.array(np.uint32, words))
    counting = (state.weights, pool, edges, state.record)
    return [
        launch("common.diversity.count_distinct_edges", pool.size, *counting),
        launch("common.diversity.clear_edges", words, edges),
    ]
