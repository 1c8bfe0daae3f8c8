"""Restarts: EAX with a small population first, then with doubled ones, until their results agree.

The driver calls `search_with_restarts` if `Settings.restarts` is on. Each restart is an independent
search with a seed of its own, so a GPU can run several at once and still give the CPU's result.
"""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from gpuga.cpu.runtime.thread_pool import ThreadPool
from gpuga.schemes.host import open_host
from gpuga.schemes.polishing import polish
from gpuga.search.batches import MET_BOUND, OUT_OF_TIME, BatchResult, RunBatch
from gpuga.search.memory import runs_that_fit
from gpuga.search.monitor import Monitor
from gpuga.search.pacer import TIME_SLICE_SECONDS
from gpuga.search.restart_totals import PolishedRun, RestartMonitor, RestartTotals
from gpuga.settings.settings import Settings
from gpuga.settings.sizing import DEFAULT_GENES, MAX_GENES
from gpuga.state.plan import Device
from gpuga.state.struct import I64

Search = Callable[[RunBatch, Device, Monitor], BatchResult]

MAX_RESTART_POPULATION = 6400
# Two small populations agree on a wrong length too often, unless the problem is small too. An
# asymmetric problem needs more, since local search cannot reverse a segment of its tours.
TRUSTED_POPULATION = 200
MIN_POLISHED_CITIES = 100
# Polishing gives up after population / MEMBERS_PER_ROUND rounds without a shorter tour.
MEMBERS_PER_ROUND = 8
POLISHED_AT_ONCE = 64  # runs, each of which may need its own table of weights
# An odd constant that makes the seeds of a run's restarts differ from all small seeds.
SEED_STEP = 0x9E3779B97F4A7C15
# The first restarts run side by side on a GPU, as long as it has this many warps for each member.
MAX_SIDE_BY_SIDE, WARPS_PER_MEMBER = 5, 2

logger = logging.getLogger("gpuga")


def search_with_restarts(
    batch: RunBatch, device: Device, monitor: Monitor, search: Search
) -> BatchResult:
    """Restart each run until it needs no more or is stopped. `search` runs one population each."""
    clock, search = monitor.clock, partial(_search_and_polish, search)
    deadline = clock.seconds() + batch.seconds
    totals = RestartTotals(batch, device.name)
    if saved := monitor.saved_state():
        totals.restore(saved)
    runs, reported = np.arange(len(batch)), 0
    with ExitStack() as stack:
        ahead = _start_ahead(batch, device, monitor, search, stack)
        while len(runs):
            restart, follower = totals.restarts, RestartMonitor(monitor, totals, saved)
            seconds_each = (deadline - clock.seconds()) / len(runs)
            for chosen, settings in _with_remaining_limits(batch, totals, runs):
                if restart in ahead:
                    result = _wait_for(ahead[restart], monitor)
                else:
                    part = _restart_batch(batch, chosen, settings, restart, seconds_each)
                    result = search(part, device, follower)
                totals.add(chosen, result, settings.population)
            saved = None
            totals.restarts += 1
            runs = _needing_restart(batch, device, totals, runs)
            if len(runs) and not (monitor.keep_going() and clock.seconds() < deadline):
                totals.stop_reasons[runs] = monitor.stop_reason or OUT_OF_TIME
                runs = runs[:0]
            ended = int(np.count_nonzero(totals.history_sizes)) - len(runs)
            monitor.add_ended_runs(ended - reported)
            reported = ended
    return totals.result()


def _search_and_polish(
    search: Search, batch: RunBatch, device: Device, monitor: Monitor
) -> BatchResult:
    """Search, and polish each converged run's best tour. A shorter tour adds one generation."""
    deadline = monitor.clock.seconds() + batch.seconds
    result, problems = search(batch, device, monitor), batch.problems
    is_large = problems.cities[batch.problem_rows] >= MIN_POLISHED_CITIES
    waiting = np.flatnonzero(is_large & (result.stop_reasons == "converged"))
    patience = max(1, batch.settings.population // MEMBERS_PER_ROUND)

    def keep_going() -> bool:
        return monitor.keep_going() and monitor.clock.seconds() < deadline

    for first in range(0, len(waiting), POLISHED_AT_ONCE):
        runs = waiting[first : first + POLISHED_AT_ONCE]
        rows, seeds, tours = batch.problem_rows[runs], batch.seeds[runs], result.tours[runs]
        lengths = result.lengths[runs]
        if keep_going():
            with open_host(device, monitor.clock) as host:
                tours, lengths = polish(problems, rows, seeds, tours, patience, host, keep_going)
        if not keep_going():
            result.stop_reasons[runs] = monitor.stop_reason or OUT_OF_TIME
        shorter = lengths < result.lengths[runs]
        result.improve(runs[shorter], tours[shorter], lengths[shorter])
        result.stop_reasons[runs[lengths <= problems.bounds[rows]]] = MET_BOUND
        result.stop_reasons[runs[lengths <= problems.targets[rows]]] = "target"
        if monitor.follows_one_run and 0 in runs[shorter]:
            monitor.after_generation(PolishedRun(result, batch.settings.population))
    return result


def _population(batch: RunBatch, restart: int) -> int:
    population = batch.settings.population << restart
    # Genes are population × cities. Only a run with a time limit gets as far as these bounds.
    while restart and population > min(MAX_RESTART_POPULATION, MAX_GENES // batch.problems.stride):
        restart, population = restart - 1, population // 2
    return population


def _restart_settings(batch: RunBatch, restart: int) -> Settings:
    """Return the settings of one restart. The monitor keeps the time limit."""
    population = _population(batch, restart)
    return replace(batch.settings, population=population, restarts=None, time_limit=None)


def _restart_batch(
    batch: RunBatch, runs: I64, settings: Settings, restart: int, seconds_each: float = math.inf
) -> RunBatch:
    seeds = batch.seeds[runs] ^ (restart * SEED_STEP % 2**63)
    rows = batch.problem_rows[runs]
    return RunBatch(batch.problems, settings, rows, seeds, seconds_each * len(runs))


def _with_remaining_limits(
    batch: RunBatch, totals: RestartTotals, runs: I64
) -> Iterator[tuple[I64, Settings]]:
    """Yield groups of runs that have equally many generations and evaluations left."""
    settings = _restart_settings(batch, totals.restarts)
    used = {"generations": totals.history_sizes, "evaluations": totals.evaluations}
    limits = {name: limit for name in used if (limit := getattr(settings, name)) is not None}

    has_met_target = totals.has_met_target

    def remaining(run: int) -> dict[str, Any]:
        # A resumed run may have been given limits or a target that it has already passed.
        if has_met_target[run]:
            return {"generations": 0}
        left = {name: limit - int(used[name][run]) for name, limit in limits.items()}
        return {name: max(value, int(name == "evaluations")) for name, value in left.items()}

    for left, group in [(left, [*each]) for left, each in groupby(runs.tolist(), remaining)]:
        yield np.array(group), replace(settings, **left)


def _needing_restart(batch: RunBatch, device: Device, totals: RestartTotals, runs: I64) -> I64:
    """Return the runs that need another restart."""
    settings = batch.settings
    runs = runs[totals.stop_reasons[runs] == "converged"]
    if settings.time_limit is None:  # a run with a time limit uses all of it
        cities = batch.problems.cities[batch.problem_rows[runs]]
        population = _population(batch, totals.restarts - 1)
        trusted = np.where(
            batch.problems.symmetric[batch.problem_rows[runs]],
            np.minimum(cities, TRUSTED_POPULATION),
            np.minimum(4 * cities, 2 * TRUSTED_POPULATION),
        )
        agrees = (totals.agreeing[runs] >= 2) & (population >= trusted)
        is_largest = 2 * population > np.minimum(MAX_RESTART_POPULATION, DEFAULT_GENES // cities)
        runs = runs[~(agrees | is_largest)]
    if not len(runs):
        return np.asarray(runs)
    following = _restart_settings(batch, totals.restarts)
    if settings.generations is not None:
        is_over = totals.history_sizes[runs] > settings.generations
        totals.stop_reasons[runs[is_over]], runs = "generations", runs[~is_over]
    if settings.evaluations is not None:
        is_short = totals.evaluations[runs] + following.population > settings.evaluations
        totals.stop_reasons[runs[is_short]], runs = "evaluations", runs[~is_short]
    if len(runs) and not runs_that_fit(batch.problems, following, device):
        logger.warning(
            "The search ends early: %s has no memory for a restart with a population of %s.",
            device.name,
            f"{following.population:,}",
        )
        runs = runs[:0]
    return np.asarray(runs)


def _start_ahead(
    batch: RunBatch, device: Device, monitor: Monitor, search: Search, stack: ExitStack
) -> dict[int, Future[BatchResult]]:
    """Start the restarts after the first on a GPU, each on its own stream and host thread.

    Closing `stack` stops those that turn out not to be needed. Nothing starts if a restart depends
    on those before it, or if the monitor must see the state of each.
    """
    settings = batch.settings
    has_limits = settings.generations is not None or settings.evaluations is not None
    is_plain = not (has_limits or settings.has_functions or monitor.needs_state)
    if device.name == "cpu" or len(batch) > 1 or not is_plain or batch.seconds < math.inf:
        return {}
    threads, cancelled = stack.enter_context(ThreadPool()), threading.Event()
    stack.callback(cancelled.set)

    def run(part: RunBatch) -> BatchResult:
        own = Monitor(lambda: cancelled.is_set() or not monitor.keep_going())
        with closing(device.share(MAX_SIDE_BY_SIDE)) as stream:
            result = search(part, stream, own)
        if own.stop_reason:
            result.stop_reasons[:] = monitor.stop_reason or own.stop_reason
        return result

    futures, members = {}, settings.population
    for restart in range(1, MAX_SIDE_BY_SIDE):
        part = _restart_batch(batch, np.arange(1), _restart_settings(batch, restart), restart)
        members += part.settings.population
        together = replace(settings, population=2 * members)  # twice, for the scratch memory
        if members * WARPS_PER_MEMBER > device.width:
            break
        if runs_that_fit(batch.problems, together, device):
            futures[restart] = threads.submit(run, part)
    return futures


def _wait_for(future: Future[BatchResult], monitor: Monitor) -> BatchResult:
    while wait([future], TIME_SLICE_SECONDS).not_done:
        monitor.add_ended_runs(0)
    return future.result()
