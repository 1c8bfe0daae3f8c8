"""What the run loop needs from a scheme, and the parts that both schemes share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from gpuga.schemes.allocation import LONGEST_CHUNK, State
from gpuga.schemes.selections import plan_measures, plan_selection
from gpuga.schemes.user_selection import select_on_host
from gpuga.schemes.workspaces import search_space
from gpuga.settings.job import Job
from gpuga.state.eax import LocalSearch, Neighbours
from gpuga.state.plan import Launch, launch
from gpuga.state.population import EdgeSet, Seeding

Step = Launch | Callable[[], None]
# Costs are reckoned in genes: the work of breeding and measuring one city of a classic child.
LOCAL_SEARCH_GENES = 300
LONGEST_SEGMENTS = {"2-opt": 0, "or-opt": 3, "3-opt": 2**16}


@dataclass(frozen=True)
class Scheme:
    founding: list[Launch]  # makes the first population; each launch goes over the members
    indexing: list[Step]  # rebuilds what follows from the members, also after a checkpoint
    generation: list[Step]  # but for closing it, which the run loop does
    founding_genes: int
    generation_genes: int
    longest_chunk: int = LONGEST_CHUNK
    # The scheme's own arrays that a checkpoint must keep, and how it sets them afresh.
    counters: dict[str, Any] = field(default_factory=dict)
    reset: Callable[[], None] = lambda: None


def plan_parents(job: Job, state: State) -> list[Step]:
    choice = job.settings.selection
    measures = plan_measures(choice, state.weights, state.pool)
    if choice.function:
        return [*measures, partial(select_on_host, choice, job.encoding, state)]
    return [*measures, *plan_selection(choice, state.batch, state.pool)]


def plan_local_search(
    job: Job, state: State, neighbours: Neighbours | None, slots: range
) -> list[Launch]:
    name, pool = job.settings.local_search.name, state.pool
    if name == "none" or neighbours is None:
        return []
    search = LocalSearch(LONGEST_SEGMENTS[name])
    arguments = (state.weights, pool, neighbours, search, search_space(pool.cities))
    return [launch("common.local_search.improve_tours", slots, *arguments, divisible=True)]


def plan_founding(
    job: Job, state: State, first: Launch, neighbours: Neighbours | None
) -> list[Launch]:
    pool, plan = state.pool, [first]
    if job.initial is not None:
        tour = job.encoding.encode_tour(job.initial).astype(np.uint16)
        seeding = Seeding(1, state.batch.device.upload(tour))
        plan.append(launch("common.seeding.plant_tour", pool.size, pool, seeding))
    improving = plan_local_search(job, state, neighbours, range(pool.size))
    return [
        *plan,
        *improving,
        launch("common.seeding.measure_tours", pool.size, state.weights, pool),
    ]


def plan_diversity(job: Job, state: State) -> list[Launch]:
    if not job.settings.diversity:
        return []
    pool, words = state.pool, (state.pool.cities**2 + 31) // 32
    edges = EdgeSet(words, state.weights.symmetric, state.batch.array(np.uint32, words))
    return [
        launch("common.diversity.count_distinct_edges", pool.size, pool, edges, state.record),
        launch("common.diversity.forget_edges", words, edges),
    ]
