"""Allocation of a batch's arrays on a device, for the engine and the schemes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from gpuga.schemes.device_problems import DeviceProblems
from gpuga.schemes.user.compiled import CompiledFunctions
from gpuga.schemes.user.runs import UserRuns
from gpuga.schemes.workspaces import max_cycles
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

# The most generations that run on the device before the host reads their history.
MAX_CHUNK_GENERATIONS, MAX_EAX_CHUNK_GENERATIONS = 1024, 32
# Edge entropy is summed in fixed point, so that the order of summation does not matter.
ENTROPY_UNIT = 2**32


@dataclass
class Allocator:
    """Allocates arrays and basic structs on a device, with one row for each of `count` runs."""

    device: Device
    count: int

    def array(self, dtype: DTypeLike, *shape: int) -> Any:
        """Return zeros of shape (runs, *shape)."""
        return self.device.zeros((self.count, *shape), dtype)

    def filled(self, value: int) -> Any:
        """Return one int64 per run, set to `value`."""
        return self.device.upload(np.full(self.count, value, np.int64))

    def new_runs(self, seeds: Sequence[int]) -> Runs:
        return Runs(self.device.upload(np.array(seeds, np.int64)), self.filled(0), self.filled(0))

    def new_pool(
        self,
        cities: int,
        size: int,
        children: int,
        draws: int,
        needs: frozenset[str],
        has_objective: bool = False,
    ) -> Pool:
        """Allocate a pool. `needs` says whether an operator uses "entropies" or "lineage"."""
        capacity = size + children
        has_entropies, has_lineage = "entropies" in needs, "lineage" in needs
        return Pool(
            stride=cities,
            size=size,
            capacity=capacity,
            draws=draws,
            has_entropies=int(has_entropies),
            has_lineage=int(has_lineage),
            has_objective=int(has_objective),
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
        longest = MAX_EAX_CHUNK_GENERATIONS if settings.scheme == EAX else MAX_CHUNK_GENERATIONS
        rows = min(generation_limit + 1, longest, max(16, 2**18 // self.count))
        return Record(
            new_evaluations=settings.children,
            generation_limit=generation_limit,
            stall_limit=settings.stall or NEVER,
            evaluation_limit=(settings.evaluations or NEVER) - settings.max_evaluations,
            history_rows=rows,
            targets=self.filled(0),
            best_lengths=self.filled(NEVER),
            best_tours=self.array(np.uint16, cities),
            improved_at=self.filled(0),
            evaluations=self.filled(0),
            converged=self.filled(0),
            faults=self.filled(0),
            distinct_edges=self.filled(0),
            history=self.array(np.int64, rows, HISTORY_COLUMNS),
        )

    def new_sorting(self, stride: int, keys: Any = None, values: Any = None) -> Sorting:
        """Allocate pairs to sort. Arrays passed as `keys` or `values` are sorted in place."""
        return Sorting(
            stride=stride,
            keys=self.array(np.int64, stride) if keys is None else keys,
            values=self.array(np.int32, stride) if values is None else values,
            spare_keys=self.array(np.int64, stride),
            spare_values=self.array(np.int32, stride),
        )


@dataclass(frozen=True)
class State:
    """The device arrays of a batch of runs that both schemes use."""

    allocator: Allocator
    runs: Runs
    device_problems: DeviceProblems
    pool: Pool
    record: Record
    warm_start: WarmStart
    user_runs: UserRuns
    compiled: CompiledFunctions

    @property
    def weights(self) -> PerRun:
        return self.device_problems.weights

    @cached_property
    def slots_by_length(self) -> Sorting:
        """Pairs of (length, row) whose sorting orders the slots by length and copies no tour."""
        pool = self.pool
        return self.allocator.new_sorting(pool.capacity, keys=pool.lengths, values=pool.rows)


def new_state(problem_batch: ProblemBatch, settings: Settings, runs: int, device: Device) -> State:
    """Allocate the state for `runs` simultaneous runs on problems from `problem_batch`."""
    allocator, children = Allocator(device, runs), settings.children
    # The classic scheme draws parents in pairs. EAX stores no children, and draws one parent B for
    # each member.
    draws = children + children % 2 or settings.population
    stride, initial_tours = problem_batch.stride, int(problem_batch.has_initial.max())
    sizes = (stride, settings.population, children, draws)
    device_problems = DeviceProblems(problem_batch, runs, device, settings.needs_neighbours)
    pool = allocator.new_pool(*sizes, settings.needs, settings.objective is not None)
    record, user_runs = allocator.new_record(stride, settings), UserRuns(settings, device_problems)
    return State(
        allocator,
        allocator.new_runs([0] * runs),
        device_problems,
        pool,
        record,
        WarmStart(
            initial_tours, allocator.filled(0), allocator.array(np.uint16, initial_tours, stride)
        ),
        user_runs,
        CompiledFunctions(settings, device, device_problems, pool, record, user_runs),
    )


def sort(sorting: Sorting, count: int) -> Launch:
    """Return the launch that sorts the first `count` pairs of each run."""
    return launch(
        "common.sorting.sort_pairs",
        count,
        sorting,
        Workspace(SortSpace, {"bucket_starts": 2**11 + 1}),
    )


def new_members(state: State, entropy_survival: bool) -> Members:
    """Allocate EAX's index of the population, and tabulate the terms of edge entropy."""
    allocator, size, cities = state.allocator, state.pool.size, state.pool.stride
    # A list holds up to two edges per member. Padding it to an odd number of cache lines spreads
    # the lists' first entries over different cache sets. A GPU reads four entries at a time.
    count_capacity = (2 * size + 15) // 32 * 32 + 16 if entropy_survival else 1
    shares = np.arange(1, size + 2) / size
    terms = np.append(0, np.rint(-shares * np.log(shares) * ENTROPY_UNIT)).astype(np.int64)
    return Members(
        entropy_survival=int(entropy_survival),
        count_capacity=count_capacity,
        counts_per_run=cities * count_capacity,
        positions=allocator.array(np.uint16, size, cities),
        links=allocator.array(np.uint16, size, 2 * cities),
        edge_counts=allocator.array(np.uint32, cities, count_capacity),
        entropy_terms=allocator.device.upload(terms),
    )


def new_cycles(state: State, children: int) -> Cycles:
    """Allocate each pair's AB-cycles and best child, for `children` children per pair."""
    allocator, size, cities = state.allocator, state.pool.size, state.pool.stride
    capacity = max_cycles(cities) + 1
    return Cycles(
        children=children,
        capacity=capacity,
        counts=allocator.array(np.int32, size),
        starts=allocator.array(np.int32, size, capacity),
        ports=allocator.array(np.int32, size, 2 * cities),
        adjacent=allocator.array(np.uint16, size, 2 * cities),
        contacts=allocator.array(np.int32, size, capacity),
        centres=allocator.array(np.uint16, size, children),
        scores=allocator.array(np.float64, size),
        gains=allocator.array(np.int64, size),
        lineopts=allocator.array(np.int64, size, 2),
        best_children=allocator.array(np.int32, size),
        cut_counts=allocator.array(np.int32, size),
        changes=allocator.array(np.int64, size, cities),
        locks=allocator.array(np.uint32, size),
    )


def new_phases(state: State, settings: Settings, patience: int) -> Phases:
    """Allocate the state of EAX's phases."""
    # A cell's warm-start tour is usually its best member for a long time, so progress is measured
    # by the population's total length instead.
    watches_total = int(settings.split is not None)
    return Phases(patience, watches_total, *(state.allocator.filled(0) for _ in range(5)))
