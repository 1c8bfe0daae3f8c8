"""Allocate a batch's arrays on a device. Every one has the run as its first axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from gpuga.schemes.workspaces import most_cycles
from gpuga.settings.settings import Settings
from gpuga.state.eax import Cycles, Members, Phases
from gpuga.state.plan import Device, Launch, Workspace, launch
from gpuga.state.population import (
    ENTROPIES,
    HISTORY_COLUMNS,
    LINEAGE,
    NARROW_TABLE,
    NEVER,
    TABLE,
    Pool,
    Record,
    Runs,
    Sorting,
    SortSpace,
    Weights,
)
from gpuga.weights.encoding import Encoding

# Past this many cities in the plane, a square root is quicker than a miss in the cache.
LARGEST_OPTIONAL_TABLE = 1500
LONGEST_CHUNK = 1024
ENTROPY_UNIT = 2**32


def place_weights(encoding: Encoding, device: Device) -> Weights:
    rule, table, narrow_table = int(encoding.rule), np.zeros(1, np.int32), np.zeros(1, np.uint16)
    points = encoding.points
    if points is None or encoding.cities <= LARGEST_OPTIONAL_TABLE:
        points, whole = np.zeros(1), encoding.table()
        if whole.min() >= 0 and whole.max() < 2**16:
            rule, narrow_table = NARROW_TABLE, whole.astype(np.uint16)
        else:
            rule, table = TABLE, whole
    return Weights(
        cities=encoding.cities,
        rule=rule,
        symmetric=int(encoding.symmetric),
        base=encoding.base,
        table=device.upload(table),
        narrow_table=device.upload(narrow_table),
        points=device.upload(points),
    )


@dataclass
class Batch:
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
            cities=cities,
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

    def new_record(self, encoding: Encoding, settings: Settings) -> Record:
        generation_limit = NEVER if settings.generations is None else settings.generations
        rows = min(generation_limit + 1, LONGEST_CHUNK, max(16, 2**18 // self.count))
        return Record(
            births=settings.children,
            generation_limit=generation_limit,
            stall_limit=settings.stall or NEVER,
            target=-1 if settings.target is None else encoding.to_search(settings.target),
            history_rows=rows,
            best_lengths=self.filled(NEVER),
            best_tours=self.array(np.uint16, encoding.cities),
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
    batch: Batch
    runs: Runs
    weights: Weights
    pool: Pool
    record: Record

    @cached_property
    def slots_by_length(self) -> Sorting:
        """Sorting this moves the slots' rows with their lengths, and never a tour."""
        pool = self.pool
        return self.batch.new_sorting(pool.capacity, keys=pool.lengths, values=pool.rows)


def new_state(
    encoding: Encoding, settings: Settings, seeds: Sequence[int], device: Device
) -> State:
    batch, children = Batch(device, len(seeds)), settings.children
    # Children come in pairs. EAX holds none, and draws one mate for each member.
    draws = children + children % 2 or settings.population
    needs = settings.selection.operator.needs
    return State(
        batch,
        batch.new_runs(seeds),
        place_weights(encoding, device),
        batch.new_pool(encoding.cities, settings.population, children, draws, needs),
        batch.new_record(encoding, settings),
    )


def sort(sorting: Sorting, count: int) -> Launch:
    return launch(
        "common.sorting.sort_pairs", count, sorting, Workspace(SortSpace, {"places": 2**11 + 1})
    )


def reset_phases(state: State, phases: Phases) -> None:
    device = state.batch.device
    for counter in (phases.phase, phases.stall_limit, state.record.converged):
        device.clear(counter)
    device.store(phases.started_at, device.download(state.runs.generations))
    device.store(phases.shortest, np.full(state.batch.count, NEVER))


def new_members(state: State, entropy_survival: bool) -> Members:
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


def new_cycles(state: State, children: int) -> Cycles:
    batch, size, cities = state.batch, state.pool.size, state.pool.cities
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


def new_phases(state: State, patience: int) -> Phases:
    return Phases(patience, *(state.batch.filled(0) for _ in range(5)))
