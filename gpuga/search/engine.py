"""A batch of runs on one device: found it, advance it, and read it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.clock import Clock
from gpuga.schemes.allocation import new_state
from gpuga.schemes.classic import classic_scheme
from gpuga.schemes.eax import eax_scheme
from gpuga.schemes.scheme import plan_diversity
from gpuga.search.pacer import KeepGoing, Pacer
from gpuga.settings.job import Job
from gpuga.settings.operators import EAX
from gpuga.state.plan import Device, Launch, launch
from gpuga.state.population import RUNNING
from gpuga.state.struct import I64


class Search:
    """Between any two calls, the state is that of the end of a whole generation."""

    def __init__(self, job: Job, seeds: Sequence[int], device: Device, clock: Clock) -> None:
        self.job, self.seeds, self.device, self.clock = job, list(seeds), device, clock
        self.state = state = new_state(job.encoding, job.settings, seeds, device)
        build = eax_scheme if job.settings.scheme == EAX else classic_scheme
        self.scheme = scheme = build(job, state, clock)
        self._diversity = plan_diversity(job, state)
        self.plan = [
            *scheme.generation,
            *self._diversity,
            self._closing(state.pool.size, state.record.births),
        ]
        self.longest_chunk = min(scheme.longest_chunk, state.record.history_rows)
        if job.settings.selection.function:  # whose cost no count of genes foretells
            self.longest_chunk = 1
        self.status: I64 = np.full(len(seeds), RUNNING)
        # False while a first population is only partly made, when no checkpoint may be taken.
        self.whole = False
        self._histories: list[list[I64]] = [[] for _ in seeds]
        self._recorded: I64 = np.zeros(len(seeds), np.int64)
        self._pacer = Pacer(state, scheme.generation_genes)
        steps = [*scheme.founding, *scheme.indexing, *self.plan]
        with clock.paused():
            device.load([step for step in steps if isinstance(step, Launch)])

    @property
    def generations(self) -> I64:
        """How many each run has finished, not counting its first population."""
        return self._recorded - 1

    def found(self, keep_going: KeepGoing = lambda: True) -> None:
        """Make the first population, or after convergence a new one. The best so far stays."""
        state, scheme = self.state, self.scheme
        self.device.clear(state.runs.status)
        scheme.reset()
        made = Pacer(state, scheme.founding_genes).run_in_slices(scheme.founding, keep_going)
        self.whole = made == state.pool.size
        rest = [*scheme.indexing, *self._diversity] if self.whole else []
        self._pacer.prepare([*rest, self._closing(made, made)])(1)
        self._read_chunk(made)

    def advance(self, generations: int = 1) -> None:
        self._run_generations(generations)
        self._read_chunk(self.state.pool.size)

    def advance_with_care(self, keep_going: KeepGoing) -> None:
        """One generation that may take long, and is dropped if `keep_going` says so."""
        if self._pacer.run_with_care(self.plan, keep_going):
            self._read_chunk(self.state.pool.size)

    def history(self, run: int) -> I64:
        """For each generation: the best so far, the members' total length, the distinct edges."""
        chunks = self._histories[run]
        chunks[:] = [np.concatenate(chunks)]
        return chunks[0]

    def latest(self, run: int) -> I64:
        entry: I64 = self._histories[run][-1][-1]
        return entry

    def members(self, array: Any) -> NDArray[Any]:
        """Download an array of the pool that goes by row, in the order of the members' slots."""
        rows = self.device.download(self.state.pool.rows)[:, : self.state.pool.size]
        ordered: NDArray[Any] = self.device.download(array)[np.arange(len(rows))[:, None], rows]
        return ordered

    def snapshot(self) -> dict[str, NDArray[Any]]:
        """All that the first run needs in order to go on. It is the same on any device."""
        pool = self.state.pool
        arrays = {name: self.device.download(array)[0] for name, array in self.counters().items()}
        arrays["tours"] = self.members(pool.tours)[0]
        if pool.has_lineage:
            arrays["lineage"] = self.members(pool.lineage)[0]
        return arrays | {"history": self.history(0)}

    def restore(self, arrays: dict[str, NDArray[Any]]) -> None:
        state, pool, device = self.state, self.state.pool, self.device
        device.store(pool.tours[0, : pool.size], arrays["tours"])
        measuring = launch("common.seeding.measure_tours", pool.size, state.weights, pool)
        surveying = launch("common.record.survey", pool.size, pool, state.record)
        self._pacer.prepare([measuring, surveying, *self.scheme.indexing])(1)
        if pool.has_lineage:
            device.store(pool.lineage[0, : pool.size], arrays["lineage"])
        for name, array in self.counters().items():
            device.store(array, arrays[name][None])
        self._pacer.prepare([launch("common.record.check_stops", 1, state.runs, state.record)])(1)
        self._histories, self.whole = [[arrays["history"]]], True
        self._recorded = device.download(state.runs.generations)
        self.status = device.download(state.runs.status)

    @cached_property
    def _run_generations(self) -> Any:
        return self._pacer.prepare(self.plan)

    def counters(self) -> dict[str, Any]:
        kept = ("best_lengths", "best_tours", "improved_at", "evaluations", "converged")
        counters = {name: getattr(self.state.record, name) for name in kept}
        return counters | self.scheme.counters | {"generations": self.state.runs.generations}

    def _closing(self, members: int, births: int) -> Launch:
        pool = replace(self.state.pool, size=members)
        record = replace(self.state.record, births=births)
        return launch("common.record.close_generation", members, self.state.runs, pool, record)

    def _read_chunk(self, members: int) -> None:
        runs, record = self.state.runs, self.state.record
        ring = self.device.download(record.history)
        recorded = self.device.download(runs.generations)
        if members < self.state.pool.size:  # so that dividing by the population gives the mean
            ring[:, :, 1] = ring[:, :, 1] / members * self.state.pool.size
        # One gather for all the runs, since a card waits while the host does this.
        counts = recorded - self._recorded
        rows = (self._recorded[:, None] + np.arange(counts.max())) % record.history_rows
        entries = np.take_along_axis(ring, rows[:, :, None], axis=1)
        for history, new, count in zip(self._histories, entries, counts.tolist(), strict=True):
            if count:
                history.append(new[:count])
        self._recorded, self.status = recorded, self.device.download(runs.status)
