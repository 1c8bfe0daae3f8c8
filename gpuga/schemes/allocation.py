"""Allocate a batch's arrays on a device. Every one has the run as its first axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from gpuga.schemes.device_problems import DeviceProblems
from gpuga.schemes.workspaces import most_cycles
from gpuga.settings.operators import EAX
from gpuga.settings.settings import Settings
from gpuga.state.eax import Cycles, Members, Phases
from gpuga.state.plan import Device, Launch, PerRun, Workspace, launch
from gpuga.state.population import (
    ENTROPIES,
    HISTORY_COLUMNS,
    LINEAGE,
    NEVER,
    Pool,
    Record,
    Runs,
    Sorting,
    SortSpace,
    WarmStart,
)
from gpuga.weights.problem_batch import ProblemBatch

LONGEST_CHUNK, LONGEST_EAX_CHUNK = 1024, 32
ENTROPY_UNIT = 2**32


@dataclass
class Allocator:
    """Some runs on a device, and the structs that are built from nothing more."""

    device: Device
    count: int

    def array(self, dtype: DTypeLike, *shape: int) -> Any:
        return self.device.zeros((self.count, *shape), dtype)

    def filled(self, value: int) -> Any:
        return self.device.upload(np.full(self.count, value, np.int64))

    def new_runs(self, seeds: Sequence[int]) -> Runs:
        return Runs(self.device.upload(np.array(seeds, np.int64)), self.filled(0), self.filled(0))

    def new_pool(
        self, cities: int, size: int, children: int, draws: int, needs: frozenset[str]
    ) -> Pool:
        capacity = size + children
        has_entropies, has_lineage = "entropies" in needs, "lineage" in needs
        return Pool(
            stride=cities,
            size=size,
            capacity=capacity,
            draws=draws,
            has_entropies=int(has_entropies),
            has_lineage=int(has_lineage),
            tours=self.array(np.uint16, capacity, cities),
            entropies=self.array(np.float64, capacity if has_entropies else 1, ENTROPIES),
            lineage=self.array(np.int64, capacity if has_lineage else 1, LINEAGE),
            rows=self.device.upload(np.tile(np.arange(capacity, dtype=np.int32), (self.count, 1))),
            lengths=self.array(np.int64, capacity),
            parents=self.array(np.int32, draws),
            shortest=self.filled(0),
            shortest_slot=self.filled(0),
            total=self.filled(0),
        )

    def new_record(self, cities: int, settings: Settings) -> Record:
        generation_limit = NEVER if settings.generations is None else settings.generations
        longest = LONGEST_EAX_CHUNK if settings.scheme == EAX else LONGEST_CHUNK
        rows = min(generation_limit + 1, longest, max(16, 2**18 // self.count))
        return Record(
            new_evaluations=settings.children,
            generation_limit=generation_limit,
            stall_limit=settings.stall or NEVER,
            evaluation_limit=(settings.evaluations or NEVER) - settings.most_evaluations,
            history_rows=rows,
            targets=self.filled(0),
            best_lengths=self.filled(NEVER),
            best_tours=self.array(np.uint16, cities),
            improved_at=self.filled(0),
            evaluations=self.filled(0),
            converged=self.filled(0),
            distinct_edges=self.filled(0),
            history=self.array(np.int64, rows, HISTORY_COLUMNS),
        )

    def new_sorting(self, stride: int, keys: Any = None, values: Any = None) -> Sorting:
        return Sorting(
            stride=stride,
            keys=self.array(np.int64, stride) if keys is None else keys,
            values=self.array(np.int32, stride) if values is None else values,
            spare_keys=self.array(np.int64, stride),
            spare_values=self.array(np.int32, stride),
        )


@dataclass(frozen=True)
class State:
    allocator: Allocator
    runs: Runs
    device_problems: DeviceProblems
    pool: Pool
    record: Record
    warm_start: WarmStart

    @property
    def weights(self) -> PerRun:
        return self.device_problems.weights

    @cached_property
    def slots_by_length(self) -> Sorting:
        """Sorting this moves the slots' rows with their lengths, and never a tour."""
        pool = self.pool
        return self.allocator.new_sorting(pool.capacity, keys=pool.lengths, values=pool.rows)


def new_state(problem_batch: ProblemBatch, settings: Settings, runs: int, device: Device) -> State:
    batch, children = Allocator(device, runs), settings.children
    # Children come in pairs. EAX holds none, and draws one mate for each member.
    draws = children + children % 2 or settings.population
    needs = settings.selection.operator.needs
    return State(
        batch,
        batch.new_runs([0] * runs),
        DeviceProblems(problem_batch, runs, device, settings.needs_neighbours),
        batch.new_pool(problem_batch.stride, settings.population, children, draws, needs),
        batch.new_record(problem_batch.stride, settings),
        WarmStart(
            batch.filled(0),
            batch.array(np.uint16, problem_batch.stride * bool(problem_batch.has_initial.any())),
        ),
    )


def sort(sorting: Sorting, count: int) -> Launch:
    return launch(
        "common.sorting.sort_pairs", count, sorting, Workspace(SortSpace, {"places": 2**11 + 1})
    )


def new_members(state: State, entropy_survival: bool) -> Members:
    batch, size, cities = state.allocator, state.pool.size, state.pool.stride
    # An odd number of cache lines keeps the lists' heads out of each other's cache sets.
    count_capacity = (2 * size + 15) // 32 * 32 + 16 if entropy_survival else 1
    shares = np.arange(1, size + 2) / size
    terms = np.append(0, np.rint(-shares * np.log(shares) * ENTROPY_UNIT)).astype(np.int64)
    return Members(
        entropy_survival=int(entropy_survival),
        count_capacity=count_capacity,
        counts_per_run=cities * count_capacity,
        positions=batch.array(np.uint16, size, cities),
        links=batch.array(np.uint16, size, 2 * cities),
        edge_counts=batch.array(np.uint32, cities, count_capacity),
        entropy_terms=batch.device.upload(terms),
    )


def new_cycles(state: State, children: int) -> Cycles:
    batch, size, cities = state.allocator, state.pool.size, state.pool.stride
    capacity = most_cycles(cities) + 1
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


def new_phases(state: State, settings: Settings, patience: int) -> Phases:
    # A cell's planted tour is the best from the start, so its standing still says nothing.
    watches_total = int(settings.split is not None)
    return Phases(patience, watches_total, *(state.allocator.filled(0) for _ in range(5)))
