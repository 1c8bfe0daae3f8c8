"""Checks the problems of `solve_many`, and sorts them into groups that are prepared as arrays.

Encoding each problem by itself would cost more than searching it, when there are thousands of small
problems. So problems that need no special treatment share one `Job`, and are encoded and decoded
together with NumPy.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuga.errors import InputError, NoTourError
from gpuga.many.inputs import Inputs
from gpuga.pipeline import MAX_TRIVIAL_CITIES, can_share_batch
from gpuga.problem import limits
from gpuga.problem.arrays import Array, noise_level
from gpuga.problem.metrics import EXPLICIT, METRICS, Floats
from gpuga.problem.model import Problem
from gpuga.problem.route import resolve_route, warn_if_ambiguous
from gpuga.search.decoder import DecodedTours, decode_tours
from gpuga.settings.job import Job, make_job
from gpuga.settings.operators import EAX
from gpuga.settings.options import Options
from gpuga.settings.sizing import solve_many_defaults
from gpuga.state.struct import I64
from gpuga.weights.problem_batch import ProblemBatch
from gpuga.weights.vectorised import classify_problems, encode_plain_batch, float_values

NUMBERS_PER_BLOCK = 2**18  # keeps NumPy's temporary arrays small
EFFORT_OPTIONS = ("population", "generations", "evaluations", "stall")
RETRY_FACTOR, LARGEST_RETRY_POPULATION = 4, 4096
UNGROUPED = -1  # the group id of a problem that must be prepared by itself


@dataclass(frozen=True, eq=False)
class PerProblemOptions:
    """The options of each problem. They leave out the time limit, which is for the whole call."""

    common: Options
    targets: Floats | None
    initial_tours: Array | Sequence[Any] | None  # None unless each problem has its own

    def of(self, position: int) -> Options:
        own: dict[str, Any] = {}
        if self.targets is not None:
            own["target"] = float(self.targets[position])
        if self.initial_tours is not None:
            own["initial"] = self.initial_tours[position]
        return replace(self.common, **own) if own else self.common


@dataclass(frozen=True, eq=False)
class ProblemGroup:
    """Problems of equal size and settings, prepared together as one array.

    A problem that needs special treatment, such as one with fixed or forbidden edges, forms a group
    of its own, in which `items` and `rows` are None.
    """

    job: Job  # the job of the group's first problem
    options: PerProblemOptions
    positions: I64  # of the problems, in the order of the input
    items: Any = None  # the array or the list that holds the problems
    rows: I64 | None = None  # of the problems, in `items`

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, chosen: Any) -> "ProblemGroup":
        rows = None if self.rows is None else self.rows[chosen]
        return replace(self, positions=self.positions[chosen], rows=rows)

    def with_more_effort(self) -> "ProblemGroup | None":
        """Return the group with the settings of a retry, or None if the user chose the effort."""
        settings = self.job.settings
        if settings.scheme != EAX or self.options.common.given().keys() & EFFORT_OPTIONS:
            return None
        population = min(RETRY_FACTOR * settings.population, LARGEST_RETRY_POPULATION)
        patience = settings.patience and 2 * settings.patience
        settings = replace(settings, population=population, patience=patience)
        return replace(self, job=replace(self.job, settings=settings))

    def problem_batch(self) -> ProblemBatch:
        job, problem, targets = self.job, self.job.encoding.problem, self.options.targets
        # An encoding caches its table of weights. Using a copy frees the table with the batch.
        first = replace(job, encoding=replace(job.encoding)).problem_batch
        if self.items is None:
            return first
        targets = None if targets is None else targets[self.positions]
        values, lengths = self._values(), None if job.settings.objective else targets
        problems = encode_plain_batch(first, values, problem.metric, problem.integral, lengths)
        problems = job.for_functions(problems, values, targets)
        if isinstance(self.options.initial_tours, np.ndarray):
            problems.initial_tours[:, : problem.cities] = self.options.initial_tours[self.positions]
        return problems

    def decode(self, search_tours: Array) -> DecodedTours:
        """Decode one tour of the search for each problem."""
        if self.items is None:
            return decode_tours(self.job, search_tours)
        values = self._values().astype(self.job.encoding.problem.values.dtype, copy=False)
        initial = None if self.job.initial is None else self.problem_batch().initial_tours
        return decode_tours(self.job, search_tours, values, initial)

    def _values(self) -> Floats:
        assert self.rows is not None
        return float_values(_gather(self.items, self.rows), self.job.encoding.problem.metric)


class ProblemGrouper:
    """Builds the groups. It raises InputError for the first problem that is malformed."""

    def __init__(self, inputs: Inputs, options: PerProblemOptions) -> None:
        self._inputs, self._options = inputs, options
        self.groups: list[ProblemGroup] = []
        self.infeasible: dict[int, NoTourError] = {}  # by position
        self.sizes: I64 = np.zeros(len(inputs), np.int64)
        for items, rows, positions in inputs.shapes():
            ids = self._group_ids(items, rows, positions)
            for position in positions[ids == UNGROUPED].tolist():
                self._add(np.array([position]))
            for each in np.unique(ids[ids != UNGROUPED]):
                self._add(positions[ids == each], items, rows[ids == each])

    def _add(self, positions: I64, items: Any = None, rows: I64 | None = None) -> None:
        position = int(positions[0])
        problem = self._inputs.problem(position)
        self.sizes[positions] = problem.cities
        try:
            job = _job_for_batch(problem, self._options.of(position))
        except NoTourError as error:
            self.infeasible[position] = error
            return
        except InputError:
            with self._inputs.naming_errors(position):
                raise
        if items is None or can_share_batch(job):
            self.groups.append(ProblemGroup(job, self._options, positions, items, rows))
        else:
            for single in positions[:, None]:
                self._add(single)

    def _group_ids(self, items: Any, rows: I64, positions: I64) -> I64:
        """Return an id for each of some problems of one shape. Equal ids can share a job."""
        ids, metric = np.full(len(rows), UNGROUPED), self._metric_of(items[rows[0]])
        if metric is None or len(rows) == 1:
            return ids
        if metric == EXPLICIT and not isinstance(first := items[rows[0]], Problem):
            with self._inputs.naming_errors(int(positions[0])):
                limits.check_table(len(first), 20, "a distance matrix")
        step = max(1, NUMBERS_PER_BLOCK // _gather(items, rows[:1]).size)
        for block in (slice(top, top + step) for top in range(0, len(rows), step)):
            values = float_values(_gather(items, rows[block]), metric)
            found = classify_problems(values, metric)
            groupable = found.plain & self._has_simple_initial(positions[block], values.shape[1])
            if metric == EXPLICIT and not isinstance(items[rows[0]], Problem):
                noise = max(map(noise_level, _dtypes(items, rows[block])))
                groupable &= ~_may_be_read_otherwise(values, noise)
            ids[block] = np.where(groupable, 2 * found.integral + found.symmetric, UNGROUPED)
        if isinstance(items[rows[0]], Problem):
            for index, (row, position) in enumerate(zip(rows, positions, strict=True)):
                ids[index] = self._id_with_route(items[row], position, ids[index])
        return ids

    def _metric_of(self, item: Any) -> str | None:
        """Return the item's metric, or None if only the readers can tell."""
        if isinstance(item, Problem):
            return item.metric
        inputs = self._inputs
        if item.dtype.kind not in "iuf" or len(item) <= MAX_TRIVIAL_CITIES:
            return None
        if inputs.are_points(item.shape):
            metric = inputs.metric or "euclidean"
            return metric if item.shape[1] in METRICS[metric].axes else None
        is_matrix = item.shape[0] == item.shape[1] and inputs.reading.keys() <= {"metric"}
        return EXPLICIT if is_matrix and inputs.metric in (None, EXPLICIT) else None

    def _id_with_route(self, problem: Problem, position: int, group_id: int) -> int:
        """Refine an id by the start and end, since a label may be another city in each problem."""
        options = self._options.common
        has_tour_file = isinstance(options.initial, str | os.PathLike)
        if group_id == UNGROUPED or problem.fixed_edges or has_tour_file:
            return UNGROUPED
        with self._inputs.naming_errors(position):
            route = resolve_route(problem, bool(options.open), options.start, options.end)
        return group_id + 4 * ((route.start or 0) * problem.cities + (route.end or 0))

    def _has_simple_initial(self, positions: I64, cities: int) -> Any:
        """Return whether each problem's initial tour can be used as it is, with no repair."""
        tours, options = self._options.initial_tours, self._options.common
        if tours is None:
            return True
        has_ends = options.end is not None or (options.open and options.start is not None)
        if has_ends or not isinstance(tours, np.ndarray) or tours.shape[1:] != (cities,):
            return False
        return (np.sort(tours[positions], axis=1) == np.arange(cities)).all(axis=1)


def _may_be_read_otherwise(matrices: Floats, noise: float) -> Array:
    """Return whether the readers might take each matrix for a triangle, or make it symmetric.

    Only the first and last rows and columns are inspected for zeros, which clears nearly every
    matrix. `noise` is the relative rounding error that the readers remove.
    """
    has_upper = matrices[:, 0].any(axis=1) | matrices[:, :, -1].any(axis=1)
    has_lower = matrices[:, :, 0].any(axis=1) | matrices[:, -1].any(axis=1)
    with np.errstate(all="ignore"):
        gaps = np.abs(matrices - matrices.transpose(0, 2, 1)).max(axis=(1, 2))
        is_noisy = (gaps > 0) & (gaps <= noise * (1 + matrices.max(axis=(1, 2))))
    return np.asarray(is_noisy | ~(has_upper & has_lower))


def _dtypes(items: Any, rows: I64) -> set[np.dtype[Any]]:
    return {items.dtype} if isinstance(items, np.ndarray) else {items[row].dtype for row in rows}


def _gather(items: Any, rows: I64) -> Array:
    if isinstance(items, np.ndarray):
        return np.asarray(items[rows])
    chosen = [items[row] for row in rows.tolist()]
    return np.stack([each.values for each in chosen] if isinstance(chosen[0], Problem) else chosen)


def _job_for_batch(problem: Problem, options: Options) -> Job:
    """Make the job with the smaller default population and patience that `solve_many` uses."""
    warn_if_ambiguous(problem, start=options.start, end=options.end)
    # A given population already means that there are no restarts.
    is_settled = options.restarts is not None or options.population is not None
    job = make_job(problem, options if is_settled else replace(options, restarts=False))
    if job.settings.has_functions:
        job = replace(job, settings=job.settings.shared())
    if job.settings.scheme != EAX or job.settings.split:
        return job
    effort = solve_many_defaults(problem.cities, problem.symmetric) | options.given()
    own: dict[str, Any] = {name: effort.get(name) for name in ("population", "patience")}
    return replace(job, settings=replace(job.settings, **own))
