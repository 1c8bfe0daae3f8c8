"""Allocate a batch's arrays on a device. Every one has the run as its first axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from gpuga.problem.encoding import Encoding
from gpuga.search.settings import Settings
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
    TourSpace,
    Weights,
)

# Past this many cities in the plane, a square root is quicker than a miss in the cache.
LARGEST_OPTIONAL_TABLE = 1500
LONGEST_CHUNK = 1024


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


def tour_space(cities: int, links_per_city: int = 0) -> Workspace:
    lengths = {"cities": cities + 8, "marks": cities, "links": links_per_city * (cities + 1)}
    return Workspace(TourSpace, lengths)


def sort(sorting: Sorting, count: int) -> Launch:
    return launch("sorting.sort_pairs", count, sorting, Workspace(SortSpace, {"places": 2**11 + 1}))
