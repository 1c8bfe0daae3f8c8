"""The `Engine` owns the device memory of a fixed number of runs, and advances them together.

The driver gives each run a problem and a seed (`admit`), creates its initial population
(`initialise`), advances it, and finally frees its row for another run (`release`). What a
generation does is defined by a scheme in `gpuga.schemes`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.clock import Clock
from gpuga.functions.saved_state import state_from_arrays, state_to_arrays
from gpuga.schemes.allocation import new_state
from gpuga.schemes.classic import classic_scheme
from gpuga.schemes.duals import with_duals
from gpuga.schemes.eax import eax_scheme
from gpuga.schemes.exact import with_optimal_tours
from gpuga.schemes.host import open_host, with_neighbour_lists
from gpuga.schemes.host_population import HostPopulation
from gpuga.schemes.scheme import plan_completion, plan_diversity
from gpuga.schemes.selections import plan_needed_entropies
from gpuga.schemes.user.evaluation import take_measures
from gpuga.search.history import HistoryLog
from gpuga.search.pacer import ChunkSizer, Pacer, cost_of_calls
from gpuga.settings.job import Job
from gpuga.settings.operators import EAX
from gpuga.settings.settings import Settings
from gpuga.state.objective import UNEVALUATED, from_keys, to_keys
from gpuga.state.plan import Device, KeepGoing, Launch, launch
from gpuga.state.population import FAULTED, IDLE, NEVER, RUNNING
from gpuga.state.struct import I64
from gpuga.weights.problem_batch import ProblemBatch


def prepare_problems(
    problems: ProblemBatch,
    settings: Settings,
    device: Device,
    clock: Clock,
    keep_going: KeepGoing = lambda: True,
) -> ProblemBatch:
    """Add what the host computes for each problem before a search, unless it is there already."""
    if settings.exact and (problems.bounds < 0).all():
        with open_host(device, clock) as host:
            problems = with_optimal_tours(problems, host, keep_going)
    if settings.duals:
        problems = with_duals(problems, device, clock, keep_going)
    return with_neighbour_lists(problems, device, clock) if settings.needs_neighbours else problems


class Engine:
    """A batch of runs on one device. Between calls, each run is at the end of a generation."""

    def __init__(
        self, problems: ProblemBatch, settings: Settings, runs: int, device: Device, clock: Clock
    ) -> None:
        self.settings, self.device = settings, device
        problems = prepare_problems(problems, settings, device, clock)
        self._stop_lengths = problems.stop_lengths
        self.state = state = new_state(problems, settings, runs, device)
        build = eax_scheme if settings.scheme == EAX else classic_scheme
        self.scheme = scheme = build(settings, state)
        self._diversity = plan_diversity(settings, state)
        self._measures = settings.measures.choices if settings.measures else ()
        if any("entropies" in each.requested for each in self._measures):
            self._diversity += plan_needed_entropies(settings, state, state.pool.size)
        closing = self._close_generation(state.pool.size, state.record.new_evaluations)
        self.plan = [*scheme.generation, *self._diversity, *closing]
        self._first_closing = self._close_generation(state.pool.size, state.pool.size)
        # The cost of an array function cannot be estimated, so it gets one generation at a time.
        self.longest_chunk = 1 if settings.has_array_functions else state.record.history_rows
        self._has_compiled = bool(settings.compiled_functions)
        self.status: I64 = np.full(runs, IDLE)
        device.store(state.runs.status, self.status)
        # True for a run that was stopped while its initial population was being created.
        self.is_partial = np.zeros(runs, bool)
        self._log = HistoryLog(runs, len(self._measures))
        self._unlogged = 0  # generations whose history rows are still only on the device
        self._pacer = Pacer(device, state.runs, scheme.generation_cost)
        cost = scheme.generation_cost * runs
        if self._has_compiled:
            cost = max(cost, cost_of_calls(device, settings.max_evaluations * runs))
        self._chunks = ChunkSizer(cost, settings.scheme != EAX)
        # A second view of the runs, in which only those being initialised count as running.
        self._new_runs = replace(state.runs, status=state.allocator.filled(RUNNING))
        self._initialiser = Pacer(device, self._new_runs, scheme.initialisation_cost)
        self._host_population = HostPopulation(state, clock) if problems.is_reduced.any() else None
        steps = [*state.device_problems.plan, *scheme.initialisation, *scheme.indexing, *self.plan]
        with clock.paused():
            state.compiled.load()
            device.load([step for step in steps if isinstance(step, Launch)])

    @classmethod
    def of(cls, job: Job, seeds: Sequence[int], device: Device, clock: Clock) -> "Engine":
        """Return an engine with one admitted run of the job for each seed."""
        engine = cls(job.problem_batch, job.settings, len(seeds), device, clock)
        runs = np.arange(len(seeds))
        engine.admit(runs, np.zeros_like(runs), np.array(seeds, np.int64))
        return engine

    @property
    def log(self) -> HistoryLog:
        """The runs' histories. They are downloaded only when needed, which saves most downloads."""
        self._update_log()
        return self._log

    @property
    def running(self) -> int:
        """The number of runs that have not ended."""
        return len(self.status) - int(np.count_nonzero(self.status))  # RUNNING is 0

    @property
    def generations(self) -> I64:
        """The number of generations that each run has finished, without its initial population."""
        return self.log.counts - 1

    def admit(self, runs: I64, problem_rows: I64, seeds: I64) -> None:
        """Give these runs new problems and seeds. The other runs are not disturbed."""
        state, problems = self.state, self.state.device_problems.problem_batch
        state.device_problems.load(runs, problem_rows)
        self._set(state.runs.seeds, runs, seeds)
        self._set(state.record.targets, runs, self._stop_lengths[problem_rows])
        state.user_runs.admit(runs)
        state.compiled.admit(runs)
        self._set(
            state.record.best_lengths, runs, UNEVALUATED if self.settings.objective else NEVER
        )
        self._set(state.record.evaluations, runs, 0)
        self._set(state.runs.status, runs, RUNNING)
        if problems.has_initial.any():
            self._set(state.warm_start.given, runs, problems.has_initial[problem_rows])
            tours = problems.padded_initial_tours(problem_rows)
            self._set(state.warm_start.tours, runs, tours)

    def release(self, runs: I64) -> I64:
        """Mark these runs idle, and return their history rows, one run after another."""
        self.state.user_runs.check_hidden_state()
        self._update_log()
        self.status[runs], self.is_partial[runs] = IDLE, False
        self.device.store(self.state.runs.status, self.status)
        self._set(self.state.runs.generations, runs, 0)
        return self.log.read(runs, remove=True)

    def initialise(self, keep_going: KeepGoing = lambda: True, runs: I64 | None = None) -> None:
        """Create new populations for these runs. On a restart, the best tour so far is kept."""
        state, scheme, initialiser = self.state, self.scheme, self._initialiser
        runs = np.arange(len(self.status)) if runs is None else runs
        fresh = scheme.initial_counters(self.log.counts[runs])
        for name, counter in scheme.counters.items():
            self._set(counter, runs, fresh.get(name, 0))
        self._set(state.record.converged, runs, 0)
        self._set(state.runs.status, runs, RUNNING)
        members = self._build_members(runs, keep_going)
        self.is_partial[runs] = is_partial = members < state.pool.size
        indexing = [] if is_partial else [*scheme.indexing, *self._diversity]
        closing = self._close_generation(members, members) if is_partial else self._first_closing
        initialiser.prepare([*scheme.evaluation, *indexing, *closing])(1)
        self._download_progress(members)
        self._chunks.restart()

    def _build_members(self, runs: I64, keep_going: KeepGoing) -> int:
        """Build the runs' initial tours, and return how many members every run has."""
        state, members = self.state, self.state.pool.size
        problems = state.device_problems
        on_host = runs[problems.problem_batch.is_reduced[problems.problems[runs]]]
        if not (self._host_population and len(on_host)):
            self._mark_new(runs)
            return self._initialiser.run_in_slices(self.scheme.initialisation, keep_going)
        on_host, is_finished = self._host_population.fill(on_host, keep_going)
        if len(on_device := np.setdiff1d(runs, on_host)):
            self._mark_new(on_device)
            members = self._initialiser.run_in_slices(self.scheme.initialisation, keep_going)
        self._mark_new(on_host)
        self._initialiser.prepare(plan_completion(state))(1)
        self._mark_new(runs)
        return members if is_finished else min(members, state.pool.size - 1)

    def _mark_new(self, runs: I64) -> None:
        status = np.full(len(self.status), IDLE)
        status[runs], self._initialiser.active_runs = RUNNING, len(runs)
        self.device.store(self._new_runs.status, status)

    def advance(self, generations: int = 1) -> None:
        for chunk in [1] * generations if self._measures else [generations]:
            self._make_room_in_history(chunk)
            self._run_generations(chunk)
            self._count_generations(chunk)

    def advance_time_slice(
        self, keep_going: KeepGoing, seconds_left: float, max_generations: int = NEVER
    ) -> None:
        """Run as many generations as fit in one time slice, and at least one.

        A generation that is longer than a time slice is abandoned if `keep_going` returns False.
        """
        chunks, started = self._chunks, perf_counter()
        generations = chunks.next_size(seconds_left, min(max_generations, self.longest_chunk))
        if chunks.is_slow:
            self._make_room_in_history(1)
            # A generation in which a function has changed its `state` cannot be abandoned.
            may_continue = (lambda: True) if self.settings.requests("state") else keep_going
            if self._pacer.run_interruptibly(self.plan, may_continue):
                self._count_generations(1)
        else:
            self.advance(generations)
            seconds = perf_counter() - started
            if self._has_compiled and self._pacer.correct_cost(seconds, generations):
                del self._run_generations  # to be prepared again, for more threads
        chunks.record(perf_counter() - started, generations)

    def history(self, run: int) -> I64:
        return self.log.read(np.array([run]))

    def members(self, array: Any) -> NDArray[Any]:
        """Download a per-tour array of the pool, with each run's members in slot order."""
        rows = self.device.download(self.state.pool.rows)[:, : self.state.pool.size]
        ordered: NDArray[Any] = self.device.download(array)[np.arange(len(rows))[:, None], rows]
        return ordered

    def counters(self) -> dict[str, Any]:
        """Return the small per-run arrays that a checkpoint stores, by their names in the file."""
        kept = ("best_lengths", "best_tours", "improved_at", "evaluations", "converged")
        counters = {name: getattr(self.state.record, name) for name in kept}
        return counters | self.scheme.counters | {"generations": self.state.runs.generations}

    # The next four methods make the first run an `ObservableRun`.

    def statistics(self) -> tuple[int, float, float]:
        if self.settings.objective:
            best, mean = from_keys(self.log.latest[0, :2]).tolist()
            return int(self.generations[0]), best, mean
        best, total = self.log.latest[0, :2].tolist()
        return int(self.generations[0]), best, total / self.state.pool.size

    def best_tour(self) -> NDArray[Any]:
        return np.asarray(self.device.download(self.state.record.best_tours)[0])

    def population(self) -> NDArray[Any]:
        return np.asarray(self.members(self.state.pool.tours)[0])

    def snapshot(self) -> dict[str, NDArray[Any]]:
        pool = self.state.pool
        arrays = {name: self.device.download(array)[0] for name, array in self.counters().items()}
        arrays["tours"] = self.population()
        if pool.has_lineage:
            arrays["lineage"] = self.members(pool.lineage)[0]
        if pool.has_objective:
            arrays["objectives"] = self.device.download(pool.lengths)[0, : pool.size]
        if self.settings.requests("state"):
            arrays |= state_to_arrays(self.state.user_runs.states.get(0, {}))
        return arrays | {"history": self.history(0)}

    def restore(self, arrays: dict[str, NDArray[Any]]) -> None:
        """Put the engine's only run into the state of a `snapshot`."""
        state, pool, device = self.state, self.state.pool, self.device
        measuring = launch("common.initialisation.measure_tours", pool.size, state.weights, pool)
        # Another version may have rounded the weights differently, so measure the best tour again.
        device.store(pool.tours[0, :1], arrays["best_tours"][None])
        self._pacer.prepare([replace(measuring, items=range(1))])(1)
        if not pool.has_objective:
            arrays = arrays | {"best_lengths": device.download(pool.lengths)[0, 0]}
        device.store(pool.tours[0, : pool.size], arrays["tours"])
        for name, array in self.counters().items():
            device.store(array, arrays[name][None])
        updating = launch("common.record.update_best", pool.size, pool, state.record)
        checking = launch("common.record.check_stops", 1, state.runs, state.record)
        self._pacer.prepare([measuring])(1)
        if pool.has_objective:
            device.store(pool.lengths[0, : pool.size], arrays["objectives"])
        if "state" in arrays:
            state.user_runs.states[0] = state_from_arrays(arrays)
        self._pacer.prepare([updating, *self.scheme.indexing, checking])(1)
        if pool.has_lineage:
            device.store(pool.lineage[0, : pool.size], arrays["lineage"])
        self._log, self._unlogged = HistoryLog(1, len(self._measures)), 0
        self.is_partial[0] = False
        self.log.add(arrays["history"][None], device.download(state.runs.generations))
        self.status = device.download(state.runs.status)

    @cached_property
    def _run_generations(self) -> Callable[[int], None]:
        return self._pacer.prepare(self.plan)

    def _set(self, array: Any, runs: Any, values: Any) -> None:
        """Do `array[runs] = values` for a small array on the device."""
        changed = self.device.download(array)
        changed[runs] = values
        self.device.store(array, changed)

    def _close_generation(self, members: int, new_evaluations: int) -> list[Launch]:
        """Return the launches that record the history and apply the stop conditions."""
        pool = replace(self.state.pool, size=members)
        record = replace(self.state.record, new_evaluations=new_evaluations)
        averaging = launch("common.objective.average_objective", 1, pool)
        closing = launch("common.record.close_generation", members, self.state.runs, pool, record)
        return [averaging, closing] if pool.has_objective else [closing]

    def _make_room_in_history(self, generations: int) -> None:
        """Download the rows that these generations would overwrite in the device's ring buffer."""
        if self._unlogged + generations > self.state.record.history_rows:
            self._update_log()

    def _count_generations(self, generations: int) -> None:
        self._unlogged += generations
        self._download_status()
        if self._measures:
            self._update_log()

    def _update_log(self) -> None:
        if self._unlogged:
            self._download_progress(self.state.pool.size)

    def _download_progress(self, members: int) -> None:
        state, self._unlogged = self.state, 0
        ring = self.device.download(state.record.history)
        counts = self.device.download(state.runs.generations)
        problems = state.device_problems
        problems.problem_batch.restore_lengths(ring[:, :, 0], problems.problems)
        problems.problem_batch.restore_lengths(ring[:, :, 1], problems.problems, members)
        # Scale the total of a partial population, so that it gives the mean as usual.
        if members < state.pool.size and not state.pool.has_objective:
            ring[:, :, 1] = ring[:, :, 1] / members * state.pool.size
        if self._measures:  # no run has more than one new row, so a ring of one row is enough
            advanced = np.flatnonzero(counts > self.log.counts)
            keys = to_keys(take_measures(self._measures, state, members, advanced))
            newest = ring[np.arange(len(ring)), (counts - 1) % ring.shape[1]]
            ring = np.hstack([newest, keys])[:, None]
        self.log.add(ring, counts)
        self._download_status()

    def _download_status(self) -> None:
        self.status = self.device.download(self.state.runs.status)
        if self._has_compiled and FAULTED in self.status:
            run = int(np.argmax(self.status == FAULTED))
            generation = self.device.download(self.state.runs.generations)[run] - 1
            self.state.compiled.raise_fault(run, generation)
