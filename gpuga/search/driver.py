"""The driver: takes a `RunBatch` to its end on one device, and returns a `BatchResult`.

Every search goes through `run_batch`, which the executors call. An `Engine` holds a fixed number
of runs, each in a row of its arrays. When runs end, the driver collects their results and starts
waiting runs in the free rows, so that the device stays busy.
"""

import math
import threading
from concurrent.futures import Future, wait
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np

from gpuga.cpu.runtime.compiler import INTERPRETED
from gpuga.cpu.runtime.thread_pool import ThreadPool
from gpuga.search.batches import MET_BOUND, OUT_OF_TIME, BatchResult, RunBatch
from gpuga.search.engine import Engine, prepare_problems
from gpuga.search.memory import bytes_per_run, check_memory, explaining_memory_errors, runs_that_fit
from gpuga.search.monitor import Monitor
from gpuga.search.pacer import TIME_SLICE_SECONDS
from gpuga.search.restarts import search_with_restarts
from gpuga.settings.settings import Settings
from gpuga.state import population
from gpuga.state.plan import Device
from gpuga.state.population import CONVERGED, NEVER, REACHED_TARGET, RUNNING
from gpuga.state.struct import I64
from gpuga.weights.problem_batch import ProblemBatch

# Enough runs for a CPU thread to make Python's overhead small, and few enough to fit its cache.
BYTES_PER_THREAD = 8 * 2**20
# A GPU gets this many tours for each resident warp, so it is still full when half have ended.
TOURS_PER_WARP = 4
MAX_RESIDENT_RUNS = 16_384
PREPARATION_SHARE = 0.5  # of a batch's time, at most

STOP_REASONS = {
    population.REACHED_TARGET: "target",
    population.CONVERGED: "converged",
    population.STALLED: "stall",
    population.OUT_OF_GENERATIONS: "generations",
    population.OUT_OF_EVALUATIONS: "evaluations",
}


@runtime_checkable
class DeviceSelector(Protocol):
    """A device that inspects each batch first, and may pass it to another device."""

    def choose(self, problems: ProblemBatch, settings: Settings, runs: int, /) -> Device: ...


def run_batch(batch: RunBatch, device: Device, monitor: Monitor | None = None) -> BatchResult:
    """Search every run of the batch. Each run gives the same result as it would alone."""
    monitor = monitor or Monitor()
    problems, settings, clock = batch.problems, batch.settings, monitor.clock
    if isinstance(device, DeviceSelector):
        with clock.paused():
            device = device.choose(problems, settings, len(batch))
    check_memory(problems, settings, len(batch) if monitor.follows_one_run else 1, device)
    started, seconds = clock.seconds(), batch.seconds
    problems = prepare_problems(
        problems,
        settings,
        device,
        clock,
        lambda: monitor.keep_going() and clock.seconds() < started + PREPARATION_SHARE * seconds,
    )
    preparation = clock.seconds() - started
    batch = replace(batch, problems=problems, seconds=seconds - preparation)
    if settings.restarts:
        result = search_with_restarts(batch, device, monitor, _search)
    else:
        result = _search(batch, device, monitor)
    result.seconds = (clock.seconds() - started) / max(1, int(result.started.sum()))
    return result


def _search(batch: RunBatch, device: Device, monitor: Monitor) -> BatchResult:
    """Search each run with one population, on problems that `run_batch` has prepared."""
    problems, settings, clock = batch.problems, batch.settings, monitor.clock
    driver = _Driver(batch, device.name, monitor)
    count, rows = (1, len(batch)) if monitor.follows_one_run else _engine_layout(batch, device)
    with ExitStack() as stack, explaining_memory_errors(problems, settings, count * rows, device):
        devices = [device]
        if count > 1:
            devices = [stack.enter_context(closing(device.share(count))) for _ in range(count)]
        first, *others = [Engine(problems, settings, rows, each, clock) for each in devices]
        threads = stack.enter_context(ThreadPool())
        stack.callback(driver.abort)  # the other threads must end if this one raises
        futures = [threads.submit(driver.drive, engine) for engine in others]
        driver.drive(first)
        driver.wait_for(futures)
    return driver.result()


def resident_runs(device: Device, problems: ProblemBatch, settings: Settings) -> int:
    """Return how many runs at a time keep the device busy."""
    if device.name == "cpu":
        return device.width * max(1, BYTES_PER_THREAD // bytes_per_run(problems, settings))
    tours_per_run = settings.children or settings.population
    return min(MAX_RESIDENT_RUNS, math.ceil(TOURS_PER_WARP * device.width / tours_per_run))


def _engine_layout(batch: RunBatch, device: Device) -> tuple[int, int]:
    """Return the number of engines that work side by side, and the number of runs in each.

    A GPU has one engine. On the CPU each thread has its own, so that it never waits for another.
    """
    problems, settings = batch.problems, batch.settings
    fitting = runs_that_fit(problems, settings, device)
    runs = max(1, min(len(batch), resident_runs(device, problems, settings), fitting))
    # A user's array function may not be thread-safe.
    if device.name != "cpu" or settings.has_array_functions or INTERPRETED:
        return 1, runs
    engines = min(device.width, runs)
    # Engines that take only a few runs at a time finish at about the same time.
    return engines, max(1, min(runs // engines, len(batch) // (4 * engines)))


class _Driver:
    """The queue of a batch's waiting runs, and the results so far. Several threads may drive it."""

    def __init__(self, batch: RunBatch, device: str, monitor: Monitor) -> None:
        self._batch, self._monitor = batch, monitor
        self._start_time = monitor.clock.seconds()
        self._calling_thread = threading.current_thread()
        self._lock, self._aborted = threading.Lock(), False
        self._started = self._ended = self._reported = 0
        self._result = BatchResult.not_started(batch, device)
        self._histories: list[tuple[I64, I64]] = []  # runs, with their history rows

    def abort(self) -> None:
        self._aborted = True

    def drive(self, engine: Engine) -> None:
        """Search waiting runs on this engine until none is left, or the monitor stops the batch."""
        batch = self._batch
        run_of_row = np.full(len(engine.status), -1)
        deadline = math.inf
        try:
            while True:
                free = np.flatnonzero(run_of_row < 0)
                runs = self._take(len(free))
                if len(runs):
                    rows = free[: len(runs)]
                    run_of_row[rows] = runs
                    deadline = self._start_time + batch.seconds * (runs[-1] + 1) / len(batch)
                    engine.admit(rows, batch.problem_rows[runs], batch.seeds[runs])
                    self._initialise(engine, rows, deadline)
                if (run_of_row < 0).all():
                    return
                # Free rows are refilled when half the runs have ended. New runs would bring a later
                # deadline, so with a time budget all the rows are refilled together.
                refills = len(runs) > 0 and math.isinf(deadline) and self._started < len(batch)
                stopped = self._evolve(engine, deadline, len(run_of_row) // 2 if refills else 0)
                ended = (run_of_row >= 0) & (stopped | (engine.status != RUNNING))
                self._collect(engine, np.flatnonzero(ended), run_of_row[ended])
                run_of_row[ended] = -1
                self._report()
        except BaseException:
            self.abort()
            raise

    def wait_for(self, futures: list[Future[None]]) -> None:
        while wait(futures, TIME_SLICE_SECONDS).not_done:
            self._report()
        for future in futures:
            future.result()
        self._report()

    def result(self) -> BatchResult:
        result = self._result
        if self._histories:
            runs, rows = map(np.concatenate, zip(*self._histories, strict=True))
            run_of_history_row = np.repeat(runs, result.history_sizes[runs])
            result.history_rows = rows.take(np.argsort(run_of_history_row, kind="stable"), axis=0)
        return result

    def _take(self, count: int) -> I64:
        """Remove up to `count` runs from the queue.

        A followed run always starts, to have a tour.
        """
        with self._lock:
            first = self._started
            if self._monitor.follows_one_run or self._keep_going(math.inf):
                self._started = min(first + count, len(self._batch))
            return np.arange(first, self._started)

    def _initialise(self, engine: Engine, rows: I64, deadline: float) -> None:
        if saved := self._monitor.saved_state():
            engine.restore(saved)
        else:
            engine.initialise(lambda: self._keep_going(deadline), rows)
        self._monitor.after_generation(engine)

    def _evolve(self, engine: Engine, deadline: float, until_running: int) -> bool:
        """Advance until only `until_running` runs are left. Return True if stopped before that."""
        monitor = self._monitor
        max_chunk = 1 if monitor.needs_every_generation else NEVER

        def keep_going() -> bool:
            return self._keep_going(deadline)

        stopped = False
        while self._needs_restart(engine) or engine.running > until_running:
            if stopped := not keep_going():
                break
            monitor.save(engine, only_if_due=True)
            if self._needs_restart(engine):
                engine.initialise(keep_going)
            else:
                seconds_left = min(deadline, monitor.deadline) - monitor.clock.seconds()
                engine.advance_time_slice(keep_going, seconds_left, max_chunk)
            monitor.after_generation(engine)
            self._report()
        if not engine.is_partial.any():
            monitor.save(engine)
        return stopped or bool(engine.is_partial.any())

    def _needs_restart(self, engine: Engine) -> bool:
        """A run with a time limit uses all of it: after converging it gets a new population."""
        has_time_limit = self._batch.settings.time_limit is not None
        return has_time_limit and bool((engine.status == CONVERGED).all())

    def _keep_going(self, deadline: float) -> bool:
        monitor = self._monitor
        return monitor.keep_going() and monitor.clock.seconds() < deadline and not self._aborted

    def _collect(self, engine: Engine, rows: I64, runs: I64) -> None:
        """Copy the results of these runs from the engine, and free their rows."""
        result, record, download = self._result, engine.state.record, engine.device.download
        result.tours[runs] = download(record.best_tours)[rows]
        result.evaluations[runs] = download(record.evaluations)[rows]
        result.lengths[runs] = engine.log.latest[rows, 0]
        result.history_sizes[runs] = engine.log.counts[rows]
        result.stop_reasons[runs] = self._monitor.stop_reason or OUT_OF_TIME
        # A stop condition does not count if the population was unfinished or was due a restart.
        counts = ~engine.is_partial[rows] & (not self._needs_restart(engine))
        for status, reason in STOP_REASONS.items():
            result.stop_reasons[runs[counts & (engine.status[rows] == status)]] = reason
        # The engine treats a lower bound as a target, so tell the two apart here.
        targets = self._batch.problems.targets[self._batch.problem_rows[runs]]
        met_bound = (engine.status[rows] == REACHED_TARGET) & (result.lengths[runs] > targets)
        result.stop_reasons[runs[met_bound]] = MET_BOUND
        history_rows = engine.release(rows)
        with self._lock:
            self._histories.append((runs, history_rows))
            self._ended += len(runs)

    def _report(self) -> None:
        # A caller's progress function is only ever called from the caller's own thread.
        if threading.current_thread() is self._calling_thread:
            before, self._reported = self._reported, self._ended
            self._monitor.add_ended_runs(self._reported - before)
