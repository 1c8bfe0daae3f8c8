"""`run_job` chooses how one problem is solved, and `solve_job` also decodes the outcome.

    Problem + Options -> Job -> RunBatch -> Executor -> Engine -> BatchResult -> Result

`solve`, `solve_many` and sweeps call this module for work on a single problem. Many problems at a
time go from the batch planner straight to `run_batches`.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import permutations

import numpy as np

from gpuga.cells.rounds import solve_by_cells
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.executors.tasks import Executor, run_batches
from gpuga.problem.arrays import Array
from gpuga.search.batches import BatchResult, RunBatch
from gpuga.search.decoder import decode_results
from gpuga.search.driver import run_batch
from gpuga.search.monitor import Observers, RunMonitor
from gpuga.search.result import Result
from gpuga.settings.job import Job
from gpuga.settings.settings import resolve
from gpuga.state.plan import Device
from gpuga.weights.equal_points import MergedEncoding
from gpuga.weights.forced import missing_edges

# The genetic operators need at least four cities. With fewer, every tour is tried.
MAX_TRIVIAL_CITIES = 3


def can_share_batch(job: Job) -> bool:
    """Return whether the job's runs can be part of a `RunBatch`."""
    settings = job.settings
    return job.encoding.cities > MAX_TRIVIAL_CITIES and not (settings.split or settings.merge)


def solve_job(
    job: Job, seeds: Sequence[int], executor: Executor, observers: Observers | None = None
) -> list[Result]:
    """Return a `Result` for each seed. The observers see the first run."""
    return decode_results(job, run_job(job, seeds, executor, observers), seeds)


def run_job(
    job: Job,
    seeds: Sequence[int],
    executor: Executor,
    observers: Observers | None = None,
    max_seconds: float = np.inf,
) -> BatchResult:
    """Run the job once for each seed. There may be several seeds only if `can_share_batch`.

    `max_seconds` can only shorten a search, whereas the job's time limit also prolongs it.
    """
    given = job
    job, expand = _with_equal_points_merged(given)
    # The batch is built first, since its table of weights does not count as search time.
    batch = RunBatch.of(job, seeds) if can_share_batch(job) else None
    monitor = RunMonitor(given, seeds[0], observers, expand)
    monitor.deadline = min(monitor.deadline, max_seconds)
    if batch:
        ((_, result),) = run_batches(executor, [batch], monitor)
    elif job.settings.split:
        result = solve_by_cells(job, seeds[0], executor, monitor)
    else:
        device = executor.local_device
        result = _try_every_tour(job, seeds[0], device.name if device else "cpu")
    result.seconds = monitor.clock.seconds() / len(seeds)
    result.tours = expand(result.tours)
    return result


def _with_equal_points_merged(job: Job) -> tuple[Job, Callable[[Array], Array]]:
    """Return the job to search, and a function that converts its tours to the given job's."""
    if not job.settings.merge:
        return job, lambda tours: tours
    merged = MergedEncoding.of(job.encoding)
    initial = tuple(map(merged.reduce, job.initial_tours)) or None
    return Job(merged.encoding, replace(job.settings, merge=None), initial), merged.expand


def _try_every_tour(job: Job, seed: int, device: str) -> BatchResult:
    encoding, settings = job.encoding, job.settings
    table = encoding.table().astype(np.int64)
    length, tour = min(
        (int(table[tour, np.roll(tour, -1)].sum()), tour)
        for tour in permutations(range(encoding.cities))
        if not missing_edges(np.array(tour), encoding.forced, encoding.symmetric)
    )
    history = np.array([[length, length * job.settings.population, 0]])
    if settings.objective or settings.measures:
        every = np.array(list(permutations(range(encoding.cities))) * 2, np.uint16)
        with closing(CpuDevice(1)) as cpu:
            called = apply_functions(RunBatch.of(job, [seed]), encoding.repaired(every)[None], cpu)
        if settings.objective:
            tour, history = tuple(called.tours[0]), called.history_rows
        else:
            history = np.hstack([history, called.history_rows[:, history.shape[1] :]])
    return BatchResult.of_one_run(tour, history, "trivial", 0, device)


def apply_functions(batch: RunBatch, tours: Array, device: Device) -> BatchResult:
    """Apply the objective and the measures to tours of shape (runs, at least 2, cities).

    Each run's tours form the initial population of a classic GA that runs for no generation.
    """
    runs, members, cities = tours.shape
    own = {name: getattr(batch.settings, name) for name in ("objective", "measures", "diversity")}
    settings = resolve(own | {"crossover": "ox", "population": members, "generations": 0}, cities)
    problems = replace(
        batch.problems, has_initial=np.full(runs, members), initial_tours=tours.reshape(runs, -1)
    )
    return run_batch(replace(batch, problems=problems, settings=settings), device)
