"""The run loop: launch a chunk, read a few numbers, and decide whether to go on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from gpuga.clock import Clock
from gpuga.search.checkpoint import Checkpoint
from gpuga.search.engine import Search
from gpuga.search.memory import bytes_per_run, check_memory, too_large
from gpuga.search.pacer import GENES_PER_PIECE, PIECE_SECONDS
from gpuga.search.result import Progress, Result, make_result, mean_length
from gpuga.settings.job import Job
from gpuga.state import population
from gpuga.state.plan import Device

STOP_REASONS = {
    population.REACHED_TARGET: "target",
    population.CONVERGED: "converged",
    population.STALLED: "stall",
    population.OUT_OF_GENERATIONS: "generations",
}
LARGEST_TRIVIAL = 3


@dataclass(frozen=True)
class Controls:
    """Ways to watch or end a batch. Those that get a Progress see its first run."""

    callback: Callable[[Progress], Any] | None = None  # each generation; a true answer stops it
    watcher: Callable[[Progress], Any] | None = None  # each chunk
    interrupted: Callable[[], bool] = lambda: False
    checkpoint: Checkpoint | None = None  # for a batch of one


def run_batch(
    job: Job, seeds: Sequence[int], device: Device, controls: Controls | None = None
) -> list[Result]:
    """One result for each seed, the same as if it had run alone. A time limit is for them all."""
    controls = controls or Controls()
    if job.encoding.cities <= LARGEST_TRIVIAL:
        return [_try_every_tour(job, seed, device) for seed in seeds]
    check_memory(job, len(seeds), device)
    clock = Clock(controls.checkpoint.seconds if controls.checkpoint else 0.0)
    try:
        search = Search(job, seeds, device, clock)
        loop = _Loop(search, controls)
        loop.run()
    except MemoryError:
        # The estimate was wrong, or another program took the memory meanwhile.
        spare = min(device.free_bytes(), len(seeds) * bytes_per_run(job)) // 2
        raise too_large(job, len(seeds), device.name, spare) from None
    seconds = clock.seconds() / len(seeds)
    record = search.state.record
    tours, evaluations = device.download(record.best_tours), device.download(record.evaluations)
    return [
        make_result(
            job,
            tours[run],
            search.history(run),
            evaluations=int(evaluations[run]),
            seconds=seconds,
            seed=seed,
            device=device.name,
            stop_reason=loop.stop_reason(run),
        )
        for run, seed in enumerate(seeds)
    ]


def _try_every_tour(job: Job, seed: int, device: Device) -> Result:
    table, base = job.encoding.table().astype(np.int64), job.encoding.base
    length, tour = min(
        (base + int(table[tour, np.roll(tour, -1)].sum()), tour)
        for tour in permutations(range(job.encoding.cities))
    )
    entries = np.array([[length, length * job.settings.population, 0]])
    facts = {"evaluations": 0, "seconds": 0.0, "stop_reason": "trivial"}
    return make_result(job, tour, entries, seed=seed, device=device.name, **facts)


class _Loop:
    def __init__(self, search: Search, controls: Controls) -> None:
        self.search, self.controls, self.clock = search, controls, search.clock
        self.time_limit = search.job.settings.time_limit or float("inf")
        self.reason: str | None = None
        genes = search.scheme.generation_genes * len(search.seeds)
        self.generation_seconds = PIECE_SECONDS * genes / GENES_PER_PIECE

    def run(self) -> None:
        search, checkpoint = self.search, self.controls.checkpoint
        if checkpoint and checkpoint.arrays:
            checkpoint.restore(search)
        else:
            search.found(self.keep_going)
        while self.report() and self.unfinished() and self.keep_going():
            if checkpoint and checkpoint.is_due():
                checkpoint.save_or_warn(search)
            if self.restarts():
                search.found(self.keep_going)
            else:
                self.advance()
        if checkpoint and search.whole:
            checkpoint.save_or_warn(search)

    def stop_reason(self, run: int) -> str:
        status = self.search.status[run]
        cut_short = status == population.RUNNING or self.restarts() or not self.search.whole
        return self.reason if cut_short and self.reason else STOP_REASONS[status]

    def unfinished(self) -> bool:
        return self.restarts() or population.RUNNING in self.search.status

    def restarts(self) -> bool:
        timed = self.search.job.settings.time_limit is not None
        return timed and bool((self.search.status == population.CONVERGED).all())

    def keep_going(self) -> bool:
        if self.controls.interrupted():
            self.reason = "interrupted"
        elif self.clock.seconds() >= self.time_limit:
            self.reason = "time"
        return self.reason is None

    def advance(self) -> None:
        search, started = self.search, self.clock.seconds()
        span = min(PIECE_SECONDS, (self.time_limit - started) / 2)
        chunk = 1 if self.controls.callback else int(span / self.generation_seconds)
        chunk = max(1, min(chunk, search.longest_chunk))
        if self.generation_seconds > 2 * PIECE_SECONDS:
            search.advance_with_care(self.keep_going)
        else:
            search.advance(chunk)
        self.generation_seconds = (self.clock.seconds() - started) / chunk

    def report(self) -> bool:
        """Show the first run to those who watch it, and return whether to go on."""
        watcher, callback = self.controls.watcher, self.controls.callback
        if watcher:
            watcher(self.progress())
        if callback and self.reason is None and callback(self.progress()):
            self.reason = "callback"
        return self.reason is None

    def progress(self) -> Progress:
        search, encoding = self.search, self.search.job.encoding
        latest, state = search.latest(0), search.state
        return Progress(
            generation=int(search.generations[0]),
            best=float(encoding.to_user(latest[:1])[0]),
            mean=float(mean_length(encoding, latest[1:2], state.pool.size)[0]),
            seconds=self.clock.seconds(),
            best_tour=lambda: encoding.decode_tour(
                search.device.download(state.record.best_tours)[0]
            ),
            population=lambda: search.members(state.pool.tours)[0],
        )
