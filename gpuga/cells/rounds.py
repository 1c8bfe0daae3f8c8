"""The method: found a tour, then cut it into cells, solve them all and merge, round after round."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from math import ceil, inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.cells.full_instance import FullInstance, Tour
from gpuga.cells.greedy import FEWEST_FOR_A_TREE, greedy_tour
from gpuga.cells.partition import Partition
from gpuga.cells.schedule import (
    Pass,
    count_cells,
    ends_of_long_edges,
    has_stopped_paying,
    passes_of,
    turned,
)
from gpuga.clock import Clock
from gpuga.cluster.place import Here, Place
from gpuga.schemes.host import host_of
from gpuga.search.loop import Controls
from gpuga.search.result import Progress, Result, make_result
from gpuga.search.stream import Load
from gpuga.settings.job import Job
from gpuga.state.population import OUT_OF_EVALUATIONS

LOADS_PER_WORKER = 4


def solve_by_cells(
    job: Job, seed: int, place: Place, controls: Controls | None = None, seconds: float = inf
) -> Result:
    """`seconds` only cuts the search short, whereas a time limit also keeps it going."""
    controls = controls or Controls()
    clock = Clock(controls.checkpoint.seconds if controls.checkpoint else 0.0)
    device = place.device if isinstance(place, Here) else None
    with host_of(device, clock) as host:
        rounds = _Rounds(job, seed, FullInstance(job.encoding, host), place, controls)
        rounds.deadline = min(seconds, job.settings.time_limit or inf)
        rounds.device = device.name if device else "cpu"
        rounds.run()
    return rounds.result()


class _Rounds:
    """`tour`, `lengths` and `evaluations` are those of whole rounds. A round that a stop cuts
    short changes only `best`, so that a resumed run can make that round again."""

    tour: Tour
    best: Tour
    device: str
    deadline: float

    def __init__(
        self, job: Job, seed: int, full_instance: FullInstance, place: Place, controls: Controls
    ) -> None:
        self.job, self.seed, self.full_instance, self.place, self.controls = (
            job,
            seed,
            full_instance,
            place,
            controls,
        )
        self.settings, self.clock = job.settings, full_instance.host.clock
        self.lengths: list[int] = []
        self.evaluations = self.round_evaluations = 0
        self.reason: str | None = None

    def run(self) -> None:
        checkpoint = self.controls.checkpoint
        if not self.initialise():
            return
        while self.report() and self.keep_going() and not self.is_done():
            if checkpoint and checkpoint.is_due():
                self.save()
            if not self.make_round():
                break
        self.save()

    def initialise(self) -> bool:
        """Return whether there is a tour that rounds can go on from."""
        full_instance, checkpoint, initial = (
            self.full_instance,
            self.controls.checkpoint,
            self.job.initial,
        )
        given = (
            []
            if initial is None
            else [full_instance.take(full_instance.encoding.encode_tour(initial))]
        )
        if len(full_instance.points) < FEWEST_FOR_A_TREE:
            self.reason = "trivial"
            tours, whole = (
                list(map(full_instance.tour_by, permutations(range(full_instance.cities)))),
                False,
            )
        elif checkpoint and checkpoint.arrays:
            self.restore(checkpoint.take_arrays(self.job))
            full_instance.find_lists(self.keep_going)
            return True
        else:
            whole = full_instance.find_lists(self.keep_going)
            tours = [
                greedy_tour(full_instance)
                if whole
                else full_instance.tour_by(np.arange(full_instance.cities))
            ]
        self.tour = self.best = min([*given, *tours], key=lambda tour: tour.length)
        self.lengths, self.evaluations = [self.tour.length], 1
        return whole

    def make_round(self) -> bool:
        """Return whether it was made whole."""
        number, tour = len(self.lengths), self.tour
        rng = np.random.Generator(np.random.Philox(key=self.seed, counter=[0, 0, number, 0]))
        self.round_evaluations = 0
        for step in passes_of(number, self.full_instance.cities, self.settings):
            if not self.keep_going() or self.has_reached_target():
                return False
            tour = self.make_pass(tour, step, rng)
            self.best = tour if tour.length <= self.best.length else self.best
            if self.reason:
                return False
        # A round in which no cell was open must spend something, or a budget would never end.
        self.tour, self.evaluations = tour, self.evaluations + max(1, self.round_evaluations)
        self.round_evaluations = 0
        self.lengths.append(tour.length)
        return True

    def make_pass(self, tour: Tour, step: Pass, rng: np.random.Generator) -> Tour:
        full_instance = self.full_instance
        chosen, lists = np.arange(len(full_instance.points), dtype=np.int32), full_instance.lists
        if step.long_edges:
            chosen = ends_of_long_edges(full_instance, tour, step.long_edges, rng)
            lists = full_instance.lists_among(chosen)
        points = turned(full_instance.points[chosen], self.seed, step.turns)
        cut = Partition(
            full_instance, tour, chosen, lists, points, count_cells(len(chosen), step.size), rng
        )
        cells, settings = cut.open_cells, step.settings
        if not len(cells):
            return tour
        if self.settings.evaluations:
            left = self.settings.evaluations - self.evaluations - self.round_evaluations
            if left < len(cells) * settings.population:
                self.reason = "evaluations"
                return tour
            settings = replace(settings, evaluations=left // len(cells))
        seeds = rng.integers(2**63, size=len(cells))
        workers = self.place.workers
        size = len(cells) if workers == 1 else ceil(len(cells) / (LOADS_PER_WORKER * workers))
        parts = [slice(first, first + size) for first in range(0, len(cells), size)]

        def loads() -> Iterator[Load]:
            for part in parts:
                stack = cut.stack(cells[part])
                yield Load(stack, settings, np.arange(len(stack)), seeds[part])

        is_spent = False
        for index, answers in self.place.solve(loads(), self.keep_going, self.watch, self.clock):
            cut.receive(cells[parts[index]], answers)
            self.round_evaluations += int(answers.evaluations.sum())
            self.device = answers.device
            is_spent |= OUT_OF_EVALUATIONS in answers.status
        self.reason = self.reason or ("evaluations" if is_spent else None)
        return cut.merged()

    def keep_going(self) -> bool:
        if self.controls.interrupted():
            self.reason = "interrupted"
        elif self.clock.seconds() >= self.deadline:
            self.reason = self.reason or "time"
        return self.reason is None

    def has_reached_target(self) -> bool:
        target = self.settings.target
        if target is not None and self.best.length <= self.job.encoding.to_search(target):
            self.reason = "target"
        return self.reason is not None

    def is_done(self) -> bool:
        settings, made = self.settings, len(self.lengths) - 1
        bounds = (settings.time_limit, settings.generations, settings.stall, settings.evaluations)
        if self.has_reached_target():
            return True
        if settings.generations is not None and made >= settings.generations:
            self.reason = "generations"
        elif settings.stall and made - self.lengths.index(self.lengths[-1]) >= settings.stall:
            self.reason = "stall"
        elif self.evaluations >= (settings.evaluations or inf):
            self.reason = "evaluations"
        elif self.full_instance.is_all_fixed or (
            all(bound is None for bound in bounds)
            and has_stopped_paying(self.lengths, self.full_instance.cities, settings)
        ):
            self.reason = "converged"
        return self.reason is not None

    def watch(self, _ended: int = 0) -> None:
        if self.controls.watcher:
            self.controls.watcher(self.progress())

    def report(self) -> bool:
        self.watch()
        callback = self.controls.callback
        if callback and self.reason is None and callback(self.progress()):
            self.reason = "callback"
        return self.reason is None

    def progress(self) -> Progress:
        full_instance, best = self.full_instance, self.best
        length = float(full_instance.encoding.to_user(np.array(best.length)))
        return Progress(
            generation=len(self.lengths) - 1,
            best=length,
            mean=length,
            seconds=self.clock.seconds(),
            best_tour=lambda: full_instance.encoding.decode_tour(full_instance.give(best)),
            population=lambda: full_instance.give(best)[None].astype(np.uint32),
        )

    def save(self) -> None:
        if checkpoint := self.controls.checkpoint:
            checkpoint.save_or_warn(self.job, self.seed, self.clock.seconds(), self.snapshot)

    def snapshot(self) -> dict[str, NDArray[Any]]:
        return {
            "tours": self.full_instance.give(self.tour)[None].astype(np.uint32),
            "best_tours": self.full_instance.give(self.best).astype(np.uint32),
            "history": self.entries(self.lengths),
            "generations": np.array(len(self.lengths)),
            "evaluations": np.array(self.evaluations),
        }

    def restore(self, arrays: dict[str, NDArray[Any]]) -> None:
        self.tour, self.best = map(
            self.full_instance.take, (arrays["tours"][0], arrays["best_tours"])
        )
        self.lengths, self.evaluations = (
            arrays["history"][:, 0].tolist(),
            int(arrays["evaluations"]),
        )

    def entries(self, lengths: list[int]) -> NDArray[np.int64]:
        """There is one whole tour, so the mean is its length."""
        return np.outer(lengths, [1, self.settings.population or 1, 0])

    def result(self) -> Result:
        unfinished = [self.best.length] * (self.best.length < self.lengths[-1])
        return make_result(
            self.job,
            self.full_instance.give(self.best),
            self.entries(self.lengths + unfinished),
            evaluations=self.evaluations + self.round_evaluations,
            seconds=self.clock.seconds(),
            seed=self.seed,
            device=self.device,
            stop_reason=self.reason,
        )
