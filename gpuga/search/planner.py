"""The batch planner: decides which runs go into the same batch.

`solve_many`, cells and sweeps describe their runs as `RunGroup`s and call `plan_batches`. A run's
result never depends on its batch, so planning affects only speed and memory.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from gpuga.settings.job import Job
from gpuga.state.plan import Device
from gpuga.weights.problem_batch import has_table

# The limit on the coordinates or distances of a batch's problems, which bounds the host's memory.
MAX_NUMBERS_PER_BATCH = 2**21
# Every run of a batch takes the memory of the largest, so their sizes are kept within this ratio.
MAX_SIZE_RATIO = 1.25
# With several batches for each worker, the workers finish at about the same time.
BATCHES_PER_WORKER = 4

Owner = TypeVar("Owner")


@dataclass(frozen=True)
class RunGroup(Generic[Owner]):
    """Runs with equal settings, on problems of equal size. The planner may split the group."""

    owner: Owner  # the caller's own description of the runs, which is returned in the plan
    runs: int
    numbers: int  # the coordinates or distances of one problem
    shares_problem: bool = False  # whether all the runs search one problem, from different seeds


def batch_key(job: Job) -> Hashable:
    """Return a value that is equal for two jobs if their runs may share a batch."""
    cities, is_matrix = job.encoding.cities, job.encoding.points is None
    # The target is stored with each problem, so targets may differ within a batch.
    settings = job.settings.as_dict() | {"target": job.settings.target is not None}
    size_class = int(math.log(cities, MAX_SIZE_RATIO))
    return (*settings.values(), is_matrix, has_table(cities, is_matrix), size_class)


def runs_per_batch(runs: int, workers: int, local_device: Device | None) -> int:
    """Return the batch size that spreads this many runs evenly over the workers.

    A GPU of this process gets several batches too, so that the host can work on one while the GPU
    searches another. Each has enough runs to fill the GPU several times.
    """
    even = math.ceil(runs / (BATCHES_PER_WORKER * workers))
    if local_device and local_device.name != "cpu":
        batches = runs // max(even, local_device.width // 2, 1)
        return math.ceil(runs / max(1, batches))
    return runs if workers == 1 else even


def plan_batches(
    groups: Iterable[RunGroup[Owner]], max_runs: int | Callable[[Owner], int]
) -> Iterator[list[tuple[Owner, slice]]]:
    """Yield batches, each as a list of a group's owner and a slice of that group's runs.

    All the groups must have the same `batch_key`. They are consumed in order, and only as far as
    the batches that the caller has asked for. `max_runs` may be a function, which is called with
    the first owner of each batch.
    """
    batch: list[tuple[Owner, slice]] = []
    runs_left = numbers_left = 0
    for group in groups:
        first = 0
        while first < group.runs:
            if batch and (runs_left == 0 or numbers_left < group.numbers):
                yield batch
                batch = []
            if not batch:
                runs_left = max_runs(group.owner) if callable(max_runs) else max_runs
                numbers_left = MAX_NUMBERS_PER_BATCH
            count = min(group.runs - first, runs_left)
            if not group.shares_problem:
                count = min(count, max(1, numbers_left // group.numbers))
            batch.append((group.owner, slice(first, first + count)))
            first += count
            runs_left -= count
            numbers_left -= group.numbers * (1 if group.shares_problem else count)
    if batch:
        yield batch
