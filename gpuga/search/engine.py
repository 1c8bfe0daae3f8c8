"""A batch of runs on one device: give each its problem, found it, advance it, and read it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.clock import Clock
from gpuga.schemes.allocation import new_state
from gpuga.schemes.classic import classic_scheme
from gpuga.schemes.eax import eax_scheme
from gpuga.schemes.host import with_neighbour_lists
from gpuga.schemes.scheme import plan_diversity
from gpuga.search.history import Log
from gpuga.search.pacer import Pacer, Tempo
from gpuga.settings.job import Job
from gpuga.settings.operators import EAX
from gpuga.settings.settings import Settings
from gpuga.state.plan import Device, KeepGoing, Launch, launch
from gpuga.state.population import IDLE, NEVER, RUNNING
from gpuga.state.struct import I64
from gpuga.weights.problem_batch import ProblemBatch


class Engine:
    """Between any two calls, the state is that of the end of a whole generation."""

    def __init__(
        self, stack: ProblemBatch, settings: Settings, runs: int, device: Device, clock: Clock
    ) -> None:
        self.settings, self.device, self.clock = settings, device, clock
        stack = with_neighbour_lists(stack, device, clock) if settings.needs_neighbours else stack
        self.state = state = new_state(stack, settings, runs, device)
        build = eax_scheme if settings.scheme == EAX else classic_scheme
        self.scheme = scheme = build(settings, state)
        self._diversity = plan_diversity(settings, state)
        self.plan = [
            *scheme.generation,
            *self._diversity,
            self._closing(state.pool.size, state.record.new_evaluations),
        ]
        # No count of genes foretells the cost of a user's function.
        self.longest_chunk = 1 if settings.has_functions else state.record.history_rows
        self.status: I64 = np.full(runs, IDLE)
        device.store(state.runs.status, self.status)
        # False while a first population is only partly made, when no checkpoint may be taken.
        self.whole = False
        self.log = Log(runs)
        self._pacer = Pacer(device, state.runs, scheme.generation_cost)
        self._tempo = Tempo(scheme.generation_cost * runs, settings.scheme != EAX)
        # The same runs, of which only those being founded count as running.
        self._newcomers = replace(state.runs, status=state.allocator.filled(RUNNING))
        self._founder = Pacer(device, self._newcomers, scheme.initialisation_cost)
        steps = [*state.device_problems.plan, *scheme.initialisation, *scheme.indexing, *self.plan]
        with clock.paused():
            device.load([step for step in steps if isinstance(step, Launch)])

    @classmethod
    def of(cls, job: Job, seeds: Sequence[int], device: Device, clock: Clock) -> "Engine":
        """A run of one problem for each seed."""
        search, runs = (
            cls(job.problem_batch, job.settings, len(seeds), device, clock),
            np.arange(len(seeds)),
        )
        search.admit(runs, np.zeros_like(runs), np.array(seeds, np.int64))
        return search

    @property
    def generations(self) -> I64:
        """How many each run has finished, not counting its first population."""
        return self.log.counts - 1

    def admit(self, runs: I64, problems: I64, seeds: I64) -> None:
        """Start these runs afresh, each on a problem of the stack. The others go on."""
        state, stack = self.state, self.state.device_problems.problem_batch
        state.device_problems.load(runs, problems)
        self._set(state.runs.seeds, runs, seeds)
        self._set(state.record.targets, runs, stack.targets[problems])
        self._set(state.record.best_lengths, runs, NEVER)
        self._set(state.record.evaluations, runs, 0)
        self._set(state.runs.status, runs, RUNNING)
        if stack.has_initial.any():
            self._set(state.warm_start.given, runs, stack.has_initial[problems])
            tours = stack.initial_tours[problems]
            self._set(state.warm_start.tours, (runs, slice(tours.shape[1])), tours)

    def release(self, runs: I64) -> I64:
        """Leave these runs' places empty, and return their histories, one after another."""
        self.status[runs] = IDLE
        self.device.store(self.state.runs.status, self.status)
        self._set(self.state.runs.generations, runs, 0)
        return self.log.read(runs, forget=True)

    def initialise(self, keep_going: KeepGoing = lambda: True, runs: I64 | None = None) -> None:
        """Make first populations, or after convergence new ones. The best so far stays."""
        state, scheme, founder = self.state, self.scheme, self._founder
        runs = np.arange(len(self.status)) if runs is None else runs
        fresh = scheme.fresh_values(self.log.counts[runs])
        for name, counter in scheme.counters.items():
            self._set(counter, runs, fresh.get(name, 0))
        self._set(state.record.converged, runs, 0)
        self._set(state.runs.status, runs, RUNNING)
        resting = np.full(len(self.status), IDLE)
        resting[runs], founder.running = RUNNING, len(runs)
        self.device.store(self._newcomers.status, resting)
        made = founder.run_in_slices(scheme.initialisation, keep_going)
        self.whole = made == state.pool.size
        rest = [*scheme.indexing, *self._diversity] if self.whole else []
        founder.prepare([*rest, self._closing(made, made)])(1)
        self._read_chunk(made)
        self._tempo.start_over()

    def advance(self, generations: int = 1) -> None:
        self._run_generations(generations)
        self._read_chunk(self.state.pool.size)

    def advance_briefly(
        self, keep_going: KeepGoing, seconds_left: float, most: int = NEVER
    ) -> None:
        """A short chunk. A generation that takes long is dropped if `keep_going` says so."""
        tempo, started = self._tempo, perf_counter()
        chunk = tempo.chunk(seconds_left, min(most, self.longest_chunk))
        if not tempo.is_slow:
            self.advance(chunk)
        elif self._pacer.run_with_care(self.plan, keep_going):
            self._read_chunk(self.state.pool.size)
        tempo.learn(perf_counter() - started, chunk)

    def history(self, run: int) -> I64:
        return self.log.read(np.array([run]))

    def latest(self, run: int) -> I64:
        entry: I64 = self.log.latest[run].copy()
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
        measuring = launch("common.initialisation.measure_tours", pool.size, state.weights, pool)
        # Another version's weights may be rounded otherwise, so the best is measured again too.
        device.store(pool.tours[0, :1], arrays["best_tours"][None])
        self._pacer.prepare([replace(measuring, items=range(1))])(1)
        arrays = arrays | {"best_lengths": device.download(pool.lengths)[0, 0]}
        device.store(pool.tours[0, : pool.size], arrays["tours"])
        for name, array in self.counters().items():
            device.store(array, arrays[name][None])
        surveying = launch("common.record.update_best", pool.size, pool, state.record)
        checking = launch("common.record.check_stops", 1, state.runs, state.record)
        self._pacer.prepare([measuring, surveying, *self.scheme.indexing, checking])(1)
        if pool.has_lineage:
            device.store(pool.lineage[0, : pool.size], arrays["lineage"])
        self.log, self.whole = Log(1), True
        self.log.add(arrays["history"][None], device.download(state.runs.generations))
        self.status = device.download(state.runs.status)

    @cached_property
    def _run_generations(self) -> Any:
        return self._pacer.prepare(self.plan)

    def counters(self) -> dict[str, Any]:
        kept = ("best_lengths", "best_tours", "improved_at", "evaluations", "converged")
        counters = {name: getattr(self.state.record, name) for name in kept}
        return counters | self.scheme.counters | {"generations": self.state.runs.generations}

    def _set(self, array: Any, runs: Any, values: Any) -> None:
        changed = self.device.download(array)
        changed[runs] = values
        self.device.store(array, changed)

    def _closing(self, members: int, new_evaluations: int) -> Launch:
        pool = replace(self.state.pool, size=members)
        record = replace(self.state.record, new_evaluations=new_evaluations)
        return launch("common.record.close_generation", members, self.state.runs, pool, record)

    def _read_chunk(self, members: int) -> None:
        state = self.state
        ring = self.device.download(state.record.history)
        if members < state.pool.size:  # so that dividing by the population gives the mean
            ring[:, :, 1] = ring[:, :, 1] / members * state.pool.size
        self.log.add(ring, self.device.download(state.runs.generations))
        self.status = self.device.download(state.runs.status)
