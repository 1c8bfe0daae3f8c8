"""The device's copy of each run's problem: weights, fixed edges and neighbour lists.

The engine calls `DeviceProblems.load` whenever runs start on new problems.
"""

from typing import Any

import numpy as np

from gpuga.schemes.host import NEIGHBOURS
from gpuga.schemes.workspaces import neighbour_space
from gpuga.state.eax import Neighbours
from gpuga.state.plan import Device, Launch, PerRun, launch
from gpuga.state.population import IDLE, NARROW_TABLE, RUNNING, TABLE, Runs, Weights
from gpuga.state.struct import I64, Struct, fields_of
from gpuga.weights.problem_batch import ProblemBatch

# Asymmetric problems get longer lists, because each neighbour offers a quarter as many moves. The
# limit is 32 because a warp gives each neighbour one lane.
ONE_WAY_NEIGHBOURS = 32


def neighbour_counts(problem_batch: ProblemBatch) -> I64:
    """Return the length of the candidate lists of each problem."""
    return np.minimum(
        np.where(problem_batch.symmetric, NEIGHBOURS, ONE_WAY_NEIGHBOURS), problem_batch.cities - 1
    )


class DeviceProblems:
    """Holds one row of problem data per run, or one shared row if there is only one problem."""

    def __init__(
        self, problem_batch: ProblemBatch, runs: int, device: Device, with_neighbours: bool
    ) -> None:
        self.problem_batch, self._runs, self._device = problem_batch, runs, device
        self.problems: I64 = np.zeros(runs, np.int64)  # each run's index in the problem batch
        self._rows = 1 if len(problem_batch) == 1 else runs
        self._mirrors: list[tuple[Any, Any, Any]] = []
        self._structs: list[tuple[PerRun, dict[str, I64]]] = []
        self.plan: list[Launch] = []
        self._loaded = False
        # The runs of `plan`, in which only the rows that are being loaded count as running.
        self._loading = Runs(*(device.zeros(self._rows, np.int64) for _ in range(3)))
        self.weights = self._new_weights()
        self.neighbours: PerRun | None = None
        if not with_neighbours:
            return
        counts = neighbour_counts(problem_batch)
        shape = self._rows, problem_batch.stride * int(counts.max())
        lists = list(map(self._mirror, problem_batch.lists))
        cities, distances = lists or (device.zeros(shape, kind) for kind in (np.uint16, np.int32))
        self.neighbours = self._per_run(
            Neighbours, {"count": counts}, cities=cities, distances=distances
        )
        if not lists:
            arguments = (self.weights, self.neighbours, neighbour_space(problem_batch.stride))
            kernel = "common.neighbours.choose_neighbours"
            self.plan.append(launch(kernel, problem_batch.stride, *arguments))

    def load(self, runs: I64, problems: I64) -> None:
        """Assign problems to runs, upload them, and compute their tables and neighbour lists."""
        self.problems[runs] = problems
        rows = runs
        if len(self.problem_batch) == 1:
            if self._loaded:
                return
            rows = problems = problems[:1]
        self._loaded = True
        for source, mirror, target in self._mirrors:
            mirror[rows] = source[problems]
            self._device.store(target, mirror)
        for struct, numbers in self._structs:
            for name, values in numbers.items():
                struct.fields[name][rows] = values[problems]
            struct.publish(self._device)
        if self.plan:
            status = np.full(self._rows, IDLE)
            status[rows] = RUNNING
            self._device.store(self._loading.status, status)
            self._device.prepare(self.plan, self._loading, self.problem_batch.stride**2).run()

    def _new_weights(self) -> PerRun:
        """Allocate the weights: a given table, coordinates, or a table computed from them."""
        problem_batch = self.problem_batch
        numbers = {
            name: vars(problem_batch)[name]
            for name in ("cities", "symmetric", "real_cities", "fixed")
        }
        partners = (
            {"partners": self._mirror(problem_batch.partners)} if problem_batch.fixed.any() else {}
        )
        narrow = problem_batch.largest.max() < 2**16
        rule, name = (NARROW_TABLE, "narrow_table") if narrow else (TABLE, "table")
        dtype = np.uint16 if narrow else np.int32
        table_fields = numbers | {"rule": np.full(len(problem_batch), rule)}
        if problem_batch.explicit:
            table = self._mirror(problem_batch.values.astype(dtype, copy=False))
            return self._per_run(Weights, table_fields, **partners, **{name: table})
        points = self._mirror(problem_batch.values)
        computed = self._per_run(
            Weights, numbers | {"rule": problem_batch.rules}, **partners, points=points
        )
        if not problem_batch.uses_table:
            return computed
        table = self._device.zeros((self._rows, problem_batch.stride**2), dtype)
        weights = self._per_run(Weights, table_fields, **partners, **{name: table})
        self.plan.append(
            launch("common.weight_table.fill_table", problem_batch.stride, computed, weights)
        )
        return weights

    def _mirror(self, source: Any) -> Any:
        """Return a device array into which `load` copies each run's row of `source`."""
        if len(self.problem_batch) == 1:
            return self._device.upload(source)
        mirror = np.zeros((self._rows, source.shape[1]), source.dtype)
        self._mirrors.append((source, mirror, self._device.upload(mirror)))
        return self._mirrors[-1][-1]

    def _per_run(self, kind: type[Struct], numbers: dict[str, I64], **arrays: Any) -> PerRun:
        """Build a PerRun struct whose scalars `load` takes from `numbers`, indexed by problem.

        Array fields that are not given get a small placeholder.
        """
        fields = {
            field.name: self._device.zeros((1, 2), field.dtype)
            if field.is_array
            else np.zeros(self._rows, np.int64)
            for field in fields_of(kind)
            if field.name not in arrays
        }
        words = self._device.zeros((self._runs, len(fields_of(kind))), np.int64)
        struct = PerRun(kind, fields | arrays, words)
        self._structs.append((struct, numbers))
        return struct
