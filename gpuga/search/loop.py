"""The run loop: launch a chunk, read a few numbers, and decide whether to go on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from gpuga.clock import Clock
from gpuga.search.checkpoint import Checkpoint
from gpuga.search.chooser import device_for
from gpuga.search.engine import Engine
from gpuga.search.memory import check_memory, refusing_too_much
from gpuga.search.result import STOP_REASONS, Progress, Result, make_result
from gpuga.settings.job import Job
from gpuga.state import population
from gpuga.state.plan import Device
from gpuga.weights.forced import missing_edges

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
        return [try_every_tour(job, seed, device.name) for seed in seeds]
    device = device_for(device, job.problem_batch, job.settings, len(seeds))
    check_memory(job.problem_batch, job.settings, len(seeds), device)
    clock = Clock(controls.checkpoint.seconds if controls.checkpoint else 0.0)
    with refusing_too_much(job.problem_batch, job.settings, len(seeds), device):
        search = Engine.of(job, seeds, device, clock)
        loop = _Loop(job, seeds[0], search, controls)
        loop.run()
    seconds = clock.seconds() / len(seeds)
    record = search.state.record
    tours, evaluations = device.download(record.best_tours), device.download(record.evaluations)
    histories = np.split(search.log.read(np.arange(len(seeds))), np.cumsum(search.log.counts))
    return [
        make_result(
            job,
            tours[run],
            histories[run],
            evaluations=int(evaluations[run]),
            seconds=seconds,
            seed=seed,
            device=device.name,
            stop_reason=loop.stop_reason(run),
        )
        for run, seed in enumerate(seeds)
    ]


def try_every_tour(job: Job, seed: int, device: str) -> Result:
    encoding, cities = job.encoding, job.encoding.cities
    table = encoding.table().astype(np.int64)
    length, tour = min(
        (int(table[tour, np.roll(tour, -1)].sum()), tour)
        for tour in permutations(range(cities))
        if not missing_edges(np.array(tour), encoding.forced, encoding.symmetric)
    )
    entries = np.array([[length, length * (job.settings.population or 1), 0]])
    facts = {"evaluations": 0, "seconds": 0.0, "stop_reason": "trivial"}
    return make_result(job, tour, entries, seed=seed, device=device, **facts)


class _Loop:
    def __init__(self, job: Job, seed: int, search: Engine, controls: Controls) -> None:
        self.job, self.seed, self.search, self.controls = job, seed, search, controls
        self.clock, self.time_limit = search.clock, job.settings.time_limit or float("inf")
        self.reason: str | None = None

    def run(self) -> None:
        search, checkpoint = self.search, self.controls.checkpoint
        if checkpoint and checkpoint.arrays:
            search.restore(checkpoint.take_arrays(self.job))
        else:
            search.initialise(self.keep_going)
        while self.report() and self.unfinished() and self.keep_going():
            if checkpoint and checkpoint.is_due():
                self.save(checkpoint)
            if self.restarts():
                search.initialise(self.keep_going)
            else:
                left = self.time_limit - self.clock.seconds()
                search.advance_briefly(
                    self.keep_going, left, 1 if self.controls.callback else population.NEVER
                )
        if checkpoint and search.whole:
            self.save(checkpoint)

    def save(self, checkpoint: Checkpoint) -> None:
        checkpoint.save_or_warn(self.job, self.seed, self.clock.seconds(), self.search.snapshot)

    def stop_reason(self, run: int) -> str:
        status = self.search.status[run]
        cut_short = status == population.RUNNING or self.restarts() or not self.search.whole
        return self.reason if cut_short and self.reason else STOP_REASONS[status]

    def unfinished(self) -> bool:
        return self.restarts() or population.RUNNING in self.search.status

    def restarts(self) -> bool:
        timed = self.job.settings.time_limit is not None
        return timed and bool((self.search.status == population.CONVERGED).all())

    def keep_going(self) -> bool:
        if self.controls.interrupted():
            self.reason = "interrupted"
        elif self.clock.seconds() >= self.time_limit:
            self.reason = "time"
        return self.reason is None

    def report(self) -> bool:
        """Show the first run to those who watch it, and return whether to go on."""
        watcher, callback = self.controls.watcher, self.controls.callback
        if watcher:
            watcher(self.progress())
        if callback and self.reason is None and callback(self.progress()):
            self.reason = "callback"
        return self.reason is None

    def progress(self) -> Progress:
        search, encoding = self.search, self.job.encoding
        latest, state = search.latest(0), search.state
        return Progress(
            generation=int(search.generations[0]),
            best=float(encoding.to_user(latest[:1])[0]),
            mean=float(encoding.to_user(latest[1:2] / state.pool.size)[0]),
            seconds=self.clock.seconds(),
            best_tour=lambda: encoding.decode_tour(
                search.device.download(state.record.best_tours)[0]
            ),
            population=lambda: search.members(state.pool.tours)[0],
        )
