"""Many runs through one device. A run that ends soon gives its place to the next."""

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuga.clock import Clock
from gpuga.cpu.runtime.compiler import INTERPRETED
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.cpu.runtime.thread_pool import ThreadPool
from gpuga.schemes.host import with_neighbour_lists
from gpuga.search.chooser import device_for
from gpuga.search.engine import Engine
from gpuga.search.memory import bytes_per_run, check_memory, refusing_too_much, runs_that_fit
from gpuga.search.pacer import TIME_SLICE_SECONDS
from gpuga.settings.settings import Settings
from gpuga.state.plan import Device, KeepGoing
from gpuga.state.population import HISTORY_COLUMNS, RUNNING
from gpuga.state.struct import I64, U16
from gpuga.weights.problem_batch import ProblemBatch

# A thread holds about this much: enough runs to hide Python, and few enough to stay in its cache.
BYTES_PER_THREAD = 8 * 2**20
# A GPU holds this many tours for each of its warps, so that it is still full when half have ended.
WAVES = 4
MOST_RUNS = 16_384


@dataclass(frozen=True, eq=False)
class Load:
    """Runs to be made: for each, a problem of the stack and a seed."""

    stack: ProblemBatch
    settings: Settings
    problems: I64
    seeds: I64
    # Shared out among the runs. One that outlasts its share is cut short, but each has its turn.
    seconds: float = math.inf

    def __len__(self) -> int:
        return len(self.seeds)


@dataclass(eq=False)
class Answers:
    """A row for each run of a load. One that was cut short has the status RUNNING."""

    tours: U16
    lengths: I64
    status: I64
    evaluations: I64
    counts: I64  # of its history's entries: 0 if it never began
    entries: I64  # all the histories, one after another
    device: str
    seconds: float = 0.0  # for each run that began

    def history(self, run: int) -> I64:
        return self.entries[self._ends[run] - self.counts[run] : self._ends[run]]

    @cached_property
    def _ends(self) -> I64:
        return np.cumsum(self.counts)


def run_stream(
    load: Load,
    device: Device,
    keep_going: KeepGoing = lambda: True,
    watch: Callable[[int], object] = lambda _: None,
    clock: Clock | None = None,
) -> Answers:
    """Each run gives what it would alone. `watch` hears how many have ended.

    On the CPU each thread keeps runs of its own, so `keep_going` is called from all of them.
    """
    clock = clock or Clock()
    with clock.paused():
        device = device_for(device, load.stack, load.settings, len(load))
    stack, settings, started = load.stack, load.settings, clock.seconds()
    check_memory(stack, settings, 1, device)
    stack = with_neighbour_lists(stack, device, clock) if settings.needs_neighbours else stack
    lanes, places = _shape(load, device)
    stream = _Stream(load, device.name, clock, keep_going, watch)
    with ExitStack() as exits, refusing_too_much(stack, settings, lanes * places, device):
        devices = [device]
        if lanes > 1:
            narrow = (CpuDevice(device.width // lanes) for _ in range(lanes))
            devices = [exits.enter_context(closing(each)) for each in narrow]
        own, *others = [Engine(stack, settings, places, each, clock) for each in devices]
        thread_pool = exits.enter_context(ThreadPool())
        exits.callback(stream.abandon)
        helping = [thread_pool.submit(stream.serve, search) for search in others]
        stream.serve(own)
        stream.wait_for(helping)
    return stream.gather(clock.seconds() - started)


def places_on(device: Device, stack: ProblemBatch, settings: Settings) -> int:
    """How many runs keep the device busy."""
    if device.name == "cpu":
        return device.width * max(1, BYTES_PER_THREAD // bytes_per_run(stack, settings))
    return min(MOST_RUNS, -(-WAVES * device.width // (settings.children or settings.population)))


def _shape(load: Load, device: Device) -> tuple[int, int]:
    """How many searches work side by side, and how many runs each holds."""
    stack, settings = load.stack, load.settings
    runs = min(
        len(load), places_on(device, stack, settings), runs_that_fit(stack, settings, device)
    )
    runs = max(1, runs)
    # A user's function need not be safe on two threads.
    if device.name != "cpu" or settings.has_functions or INTERPRETED:
        return 1, runs
    lanes = min(device.width, runs)
    # Lanes that take a little at a time end together.
    return lanes, max(1, min(runs // lanes, len(load) // (4 * lanes)))


class _Stream:
    def __init__(
        self,
        load: Load,
        device: str,
        clock: Clock,
        keep_going: KeepGoing,
        watch: Callable[[int], object],
    ) -> None:
        self._load, self._clock, self._started = load, clock, clock.seconds()
        self._wanted, self._watch, self._owner = keep_going, watch, threading.current_thread()
        self._lock, self._abandoned = threading.Lock(), False
        self._taken = self._ended = 0
        self._histories: list[tuple[I64, I64]] = []
        tours = np.zeros((len(load), load.stack.stride), np.uint16)
        lengths, status, evaluations, counts = np.zeros((4, len(load)), np.int64)
        entries = np.zeros((0, HISTORY_COLUMNS), np.int64)
        self._answers = Answers(tours, lengths, status, evaluations, counts, entries, device)

    def abandon(self) -> None:
        self._abandoned = True

    def serve(self, search: Engine) -> None:
        try:
            for _ in self._work(search):
                self._report()
        except BaseException:
            self.abandon()
            raise

    def wait_for(self, helping: list[Future[None]]) -> None:
        while wait(helping, TIME_SLICE_SECONDS).not_done:
            self._report()
        for future in helping:
            future.result()
        self._report()

    def gather(self, seconds: float) -> Answers:
        answers = self._answers
        if self._histories:
            runs, entries = map(np.concatenate, zip(*self._histories, strict=True))
            owners = np.repeat(runs, answers.counts[runs])
            answers.entries = entries[np.argsort(owners, kind="stable")]
        answers.seconds = seconds / max(1, self._ended)
        return answers

    def _report(self) -> None:
        if threading.current_thread() is self._owner:
            self._watch(self._ended)

    def _work(self, search: Engine) -> Iterator[None]:
        load, holders = self._load, np.full(len(search.status), -1)
        deadline = math.inf

        def keep_going() -> bool:
            return self._clock.seconds() < deadline and not self._abandoned and self._wanted()

        while True:
            free = np.flatnonzero(holders < 0)
            runs = self._take(len(free))
            if len(runs):
                places = free[: len(runs)]
                holders[places] = runs
                deadline = self._started + load.seconds * (runs[-1] + 1) / len(load)
                search.admit(places, load.problems[runs], load.seeds[runs])
                search.initialise(keep_going, places)
            if (holders < 0).all():
                return
            # Newcomers would bring a deadline of their own, so under one they all start together.
            fewest = len(holders) // 2 if len(runs) and math.isinf(deadline) else 0
            while (going := keep_going()) and (search.status == RUNNING).sum() > fewest:
                search.advance_briefly(keep_going, deadline - self._clock.seconds())
                yield
            ended = (holders >= 0) & ((search.status != RUNNING) | (not going))
            self._collect(search, np.flatnonzero(ended), holders[ended])
            holders[ended] = -1
            yield

    def _take(self, most: int) -> I64:
        with self._lock:
            first = self._taken
            if not self._abandoned and self._wanted():
                self._taken = min(first + most, len(self._load))
            return np.arange(first, self._taken)

    def _collect(self, search: Engine, places: I64, runs: I64) -> None:
        answers, record, download = self._answers, search.state.record, search.device.download
        answers.tours[runs] = download(record.best_tours)[places]
        answers.evaluations[runs] = download(record.evaluations)[places]
        answers.lengths[runs] = search.log.latest[places, 0]
        # A population that was only partly made has not earned its stop.
        partial = (search.generations[places] == 0) & (not search.whole)
        answers.status[runs] = np.where(partial, RUNNING, search.status[places])
        answers.counts[runs] = search.log.counts[places]
        entries = search.release(places)
        with self._lock:
            self._histories.append((runs, entries))
            self._ended += len(runs)
