"""The method for very large problems, read from top to bottom.

Build a greedy tour. Then, round after round: partition the cities into cells, improve every cell's
part of the tour with EAX as one batch of small problems, and merge the parts. `gpuga.pipeline`
calls `solve_by_cells`; `schedule` says what each round does.
"""

import logging
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from itertools import permutations
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuga.cells.full_instance import FullInstance, Tour
from gpuga.cells.greedy import MIN_CITIES_FOR_TREE, greedy_tour
from gpuga.cells.partition import Partition
from gpuga.cells.schedule import (
    Pass,
    count_cells,
    ends_of_long_edges,
    has_converged,
    passes_of,
    rotated,
)
from gpuga.executors.tasks import Executor, run_batches
from gpuga.schemes.host import open_host
from gpuga.search.batches import BatchResult, RunBatch
from gpuga.search.checkpoint import Arrays
from gpuga.search.monitor import Monitor, RunMonitor
from gpuga.search.planner import RunGroup, plan_batches, runs_per_batch
from gpuga.settings.job import Job

logger = logging.getLogger("gpuga")


def solve_by_cells(job: Job, seed: int, executor: Executor, monitor: RunMonitor) -> BatchResult:
    """Return the result as a batch of one run, in which each round counts as a generation."""
    with open_host(executor.local_device, monitor.clock) as host:
        search = _CellSearch(job, seed, FullInstance(job.encoding, host), executor, monitor)
        search.run()
    return search.result()


class _CellSearch:
    """The state of one run.

    `tour`, `lengths` and `evaluations` change only when a round is complete. A round that is
    stopped changes only `best`, so that a resumed run can repeat that round exactly.
    """

    tour: Tour
    best: Tour

    def __init__(
        self, job: Job, seed: int, instance: FullInstance, executor: Executor, monitor: RunMonitor
    ) -> None:
        self.job, self.settings, self.seed, self.instance = job, job.settings, seed, instance
        self.executor, self.monitor = executor, monitor
        self.device = executor.local_device.name if executor.local_device else "cpu"
        self.lengths: list[int] = []  # of the initial tour, and after each round
        self.evaluations = self.round_evaluations = 0

    def run(self) -> None:
        monitor = self.monitor
        if not self.initialise():
            return
        # The monitor gets copies, so that a `Progress` that the user keeps goes on showing its
        # tour.
        monitor.after_generation(copy(self))
        with monitor.stopping_on_error():
            while monitor.keep_going() and not self.meets_stop_condition():
                monitor.save(self, only_if_due=True)
                if not self.run_round():
                    break
                monitor.after_generation(copy(self))
        monitor.save(self)

    def initialise(self) -> bool:
        """Find the initial tour. Return False if no round can follow."""
        instance, initial, keep_going = self.instance, self.job.initial, self.monitor.keep_going
        if len(instance.points) < MIN_CITIES_FOR_TREE:
            self.monitor.stop_reason, has_neighbours = "trivial", False
            tours = list(map(instance.tour_from_positions, permutations(range(instance.cities))))
        elif saved := self.monitor.saved_state():
            self.restore(saved)
            instance.find_neighbours(keep_going)
            return True
        elif has_neighbours := instance.find_neighbours(keep_going):
            tours = [greedy_tour(instance)]
        else:
            tours = [instance.tour_from_positions(np.arange(instance.cities))]
        if initial is not None:
            tours.insert(0, instance.import_tour(instance.encoding.encode_tour(initial)))
        self.tour = self.best = min(tours, key=lambda tour: tour.length)
        if not has_neighbours and initial is None and len(instance.points) >= MIN_CITIES_FOR_TREE:
            logger.warning(
                "The search was stopped before it had built its first tour. The result only lists "
                "the cities region by region, and may be several times as long as the optimum."
            )
        self.lengths, self.evaluations = [self.tour.length], 1
        return has_neighbours

    def run_round(self) -> bool:
        """Run the passes of the next round. Return False if it was stopped before its end."""
        number, tour = len(self.lengths), self.tour
        rng = np.random.Generator(np.random.Philox(key=self.seed, counter=[0, 0, number, 0]))
        self.round_evaluations = 0
        for step in passes_of(number, self.instance.cities, self.settings):
            if not self.monitor.keep_going() or self.has_reached_target():
                return False
            tour = self.run_pass(tour, step, rng)
            self.best = tour if tour.length <= self.best.length else self.best
            if self.monitor.stop_reason:
                return False
        # Each round counts at least one evaluation, so that a limit on them always ends the run.
        self.tour, self.evaluations = tour, self.evaluations + max(1, self.round_evaluations)
        self.round_evaluations = 0
        self.lengths.append(tour.length)
        return True

    def run_pass(self, tour: Tour, step: Pass, rng: np.random.Generator) -> Tour:
        """Partition the tour, solve the cells, and return the merged tour."""
        instance, monitor = self.instance, self.monitor
        chosen, neighbours = np.arange(len(instance.points), dtype=np.int32), instance.neighbours
        if step.long_edges:
            chosen = ends_of_long_edges(instance, tour, step.long_edges, rng)
            neighbours = instance.neighbours_among(chosen)
        points = rotated(instance.points[chosen], self.seed, step.rotations)
        count = count_cells(len(chosen), step.cell_size)
        partition = Partition(instance, tour, chosen, neighbours, points, count, rng)
        cells, settings = partition.improvable_cells, step.settings
        if not len(cells):
            return tour
        if self.settings.evaluations:
            left = self.settings.evaluations - self.evaluations - self.round_evaluations
            if left < len(cells) * settings.population:
                monitor.stop_reason = "evaluations"
                return tour
            settings = replace(settings, evaluations=left // len(cells))
        seeds = rng.integers(2**63, size=len(cells))
        group = RunGroup(None, len(cells), partition.numbers_per_cell)
        size = runs_per_batch(len(cells), self.executor.workers, self.executor.local_device)
        slices = [part for ((_, part),) in plan_batches([group], size)]

        def batches() -> Iterator[RunBatch]:
            for part in slices:
                problems = partition.problem_batch(cells[part])
                yield RunBatch(problems, settings, np.arange(len(problems)), seeds[part])

        batch_monitor = Monitor(
            lambda: not monitor.keep_going(), lambda _: monitor.show_progress(self), monitor.clock
        )
        is_out_of_evaluations = False
        with monitor.stopping_on_error():  # the cells that were finished are still merged
            for index, result in run_batches(self.executor, batches(), batch_monitor):
                partition.receive(cells[slices[index]], result)
                self.round_evaluations += int(result.evaluations.sum())
                self.device = result.device
                is_out_of_evaluations |= "evaluations" in result.stop_reasons
        if is_out_of_evaluations:
            monitor.stop_reason = monitor.stop_reason or "evaluations"
        return partition.merged()

    def has_reached_target(self) -> bool:
        target = self.settings.target
        if target is not None and self.best.length <= self.job.encoding.to_search(target):
            self.monitor.stop_reason = "target"
        return self.monitor.stop_reason is not None

    def meets_stop_condition(self) -> bool:
        settings, monitor, rounds = self.settings, self.monitor, len(self.lengths) - 1
        limits = (settings.time_limit, settings.generations, settings.stall, settings.evaluations)
        if self.has_reached_target():
            return True
        if settings.generations is not None and rounds >= settings.generations:
            monitor.stop_reason = "generations"
        elif settings.stall and rounds - self.lengths.index(self.lengths[-1]) >= settings.stall:
            monitor.stop_reason = "stall"
        elif self.evaluations >= (settings.evaluations or inf):
            monitor.stop_reason = "evaluations"
        elif self.instance.has_one_tour or (
            all(limit is None for limit in limits)
            and has_converged(self.lengths, self.instance.cities, settings)
        ):
            monitor.stop_reason = "converged"
        return monitor.stop_reason is not None

    # The next four methods make this an `ObservableRun`, whose population is its one tour.

    def statistics(self) -> tuple[int, float, float]:
        return len(self.lengths) - 1, self.best.length, self.best.length

    def best_tour(self) -> NDArray[Any]:
        return self.instance.export_tour(self.best).astype(np.uint32)

    def population(self) -> NDArray[Any]:
        return self.best_tour()[None]

    def snapshot(self) -> Arrays:
        return {
            "tours": self.instance.export_tour(self.tour)[None].astype(np.uint32),
            "best_tours": self.best_tour(),
            "history": self.history_rows(self.lengths),
            "generations": np.array(len(self.lengths)),
            "evaluations": np.array(self.evaluations),
        }

    def restore(self, arrays: Arrays) -> None:
        self.tour = self.instance.import_tour(arrays["tours"][0])
        self.best = self.instance.import_tour(arrays["best_tours"])
        self.lengths, self.evaluations = (
            arrays["history"][:, 0].tolist(),
            int(arrays["evaluations"]),
        )

    def history_rows(self, lengths: list[int]) -> NDArray[np.int64]:
        """Return history rows in which the mean length equals the best."""
        return np.outer(lengths, [1, self.settings.population or 1, 0])

    def result(self) -> BatchResult:
        # An incomplete round appears in the history only if it shortened the tour.
        incomplete = [self.best.length] * (self.best.length < self.lengths[-1])
        return BatchResult.of_one_run(
            self.best_tour(),
            self.history_rows(self.lengths + incomplete),
            str(self.monitor.stop_reason),
            self.evaluations + self.round_evaluations,
            self.device,
        )
