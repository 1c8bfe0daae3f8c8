"""Sort checked problems into lots: those of one shape and one job, handled as arrays."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpuga.errors import GpugaError, NoTourError
from gpuga.many.inputs import Inputs
from gpuga.problem.arrays import Array
from gpuga.problem.metrics import EXPLICIT, METRICS, Floats
from gpuga.problem.model import Problem
from gpuga.problem.route import resolve_route
from gpuga.search.loop import LARGEST_TRIVIAL
from gpuga.settings.effort import batch_effort
from gpuga.settings.job import Job, make_job
from gpuga.settings.operators import EAX
from gpuga.settings.options import Options
from gpuga.state.struct import I64
from gpuga.weights.decoding import measure, orient
from gpuga.weights.plain import batch_like, plain_values, screen
from gpuga.weights.problem_batch import ProblemBatch, batch_of

NUMBERS_PER_BLOCK = 2**18  # keeps NumPy's temporaries small


@dataclass(frozen=True, eq=False)
class Wishes:
    """What was asked of each problem. The time limit is the whole call's, and is not in it."""

    options: Options
    targets: Floats | None
    initials: Array | Sequence[Any] | None  # if each has its own

    def options_for(self, position: int) -> Options:
        own: dict[str, Any] = (
            {} if self.targets is None else {"target": float(self.targets[position])}
        )
        own |= {} if self.initials is None else {"initial": self.initials[position]}
        return replace(self.options, **own) if own else self.options


@dataclass(frozen=True, eq=False)
class Lot:
    """`job` is the first problem's. With no `items` it is alone, and may be of any kind."""

    job: Job
    positions: I64
    items: Any = None
    rows: I64 | None = None  # in `items`

    def __len__(self) -> int:
        return len(self.positions)

    def part(self, chosen: Any) -> "Lot":
        rows = None if self.rows is None else self.rows[chosen]
        return replace(self, positions=self.positions[chosen], rows=rows)

    @property
    def is_searched_in_batches(self) -> bool:
        return self.job.encoding.cities > LARGEST_TRIVIAL and not self.job.settings.split

    def stack(self, wishes: Wishes) -> ProblemBatch:
        job, problem = self.job, self.job.encoding.problem
        # A copy, which does not keep its table once the stack is done with.
        model = batch_of(replace(job.encoding), job.initial, job.settings.target)
        if self.items is None:
            return model
        targets = None if wishes.targets is None else wishes.targets[self.positions]
        stack = batch_like(model, self.values(), problem.metric, problem.integral, targets)
        if wishes.initials is not None:
            stack.initial_tours[:, : problem.cities] = self._initials(wishes)
        return stack

    def values(self) -> Floats:
        assert self.rows is not None
        return plain_values(_gather(self.items, self.rows), self.job.encoding.problem.metric)

    def decode(self, tours: Array, wishes: Wishes) -> tuple[Array, Array]:
        """The user's tours and their lengths, for a lot that has `items`."""
        encoding, values = self.job.encoding, self.values()
        problem, route = encoding.problem, encoding.route
        exact = values.astype(np.int64) if problem.values.dtype.kind == "i" else values

        def measured(search_tours: Array) -> tuple[Array, Array]:
            found = orient(search_tours.astype(np.int32), route, encoding.symmetric)
            return found, np.array(measure(exact, problem.metric, found, route.open))

        found, lengths = measured(tours[:, : encoding.cities])
        if route.open and any(
            end is not None and (found[:, place] != end).any()
            for place, end in ((0, route.start), (-1, route.end))
        ):
            raise GpugaError("the search produced a broken tour: it leaves out a fixed end.")
        if self.job.initial is not None:  # which rounded weights can misjudge by a hair
            given, given_lengths = measured(self.stack(wishes).initial_tours)
            better = given_lengths < lengths
            found[better], lengths[better] = given[better], given_lengths[better]
        return found, lengths

    def _initials(self, wishes: Wishes) -> Array:
        assert isinstance(wishes.initials, np.ndarray)
        return np.asarray(wishes.initials[self.positions])


class Sorter:
    """Checks every problem, and refuses the first bad one."""

    def __init__(self, inputs: Inputs, wishes: Wishes) -> None:
        self._inputs, self._wishes = inputs, wishes
        self.lots: list[Lot] = []
        self.failures: dict[int, str] = {}
        self.sizes: I64 = np.zeros(len(inputs), np.int64)
        for items, rows, positions in inputs.shapes():
            kinds = self._kinds(items, rows, positions)
            for position in positions[kinds < 0].tolist():
                self._add(np.array([position]))
            for kind in np.unique(kinds[kinds >= 0]):
                self._add(positions[kinds == kind], items, rows[kinds == kind])

    def _add(self, positions: I64, items: Any = None, rows: I64 | None = None) -> None:
        position = int(positions[0])
        problem = self._inputs.problem(position)
        self.sizes[positions] = problem.cities
        try:
            with self._inputs.blaming(position):
                job = _with_effort(problem, self._wishes.options_for(position))
        except NoTourError as error:
            self.failures[position] = str(error)
            return
        lot = Lot(job, positions, items, rows)
        if items is None or lot.is_searched_in_batches:
            self.lots.append(lot)
        else:
            for alone in positions[:, None]:
                self._add(alone)

    def _kinds(self, items: Any, rows: I64, positions: I64) -> I64:
        """Problems of one kind can share a job. -1 is for one that must be looked at alone."""
        kinds, metric = np.full(len(rows), -1), self._metric_of(items[rows[0]])
        if metric is None or len(rows) == 1:
            return kinds
        step = max(1, NUMBERS_PER_BLOCK // _gather(items, rows[:1]).size)
        for block in (slice(top, top + step) for top in range(0, len(rows), step)):
            values = plain_values(_gather(items, rows[block]), metric)
            found = screen(values, metric)
            plain = found.plain & self._has_plain_initials(positions[block], values.shape[1])
            if metric == EXPLICIT and not isinstance(items[rows[0]], Problem):
                plain &= ~_may_be_read_otherwise(values)
            kinds[block] = np.where(plain, 2 * found.integral + found.symmetric, -1)
        if isinstance(items[rows[0]], Problem):
            for index, (row, position) in enumerate(zip(rows, positions, strict=True)):
                kinds[index] = self._kind_with_route(items[row], position, kinds[index])
        return kinds

    def _metric_of(self, item: Any) -> str | None:
        if isinstance(item, Problem):
            return item.metric
        inputs = self._inputs
        if item.dtype.kind not in "iuf" or len(item) <= LARGEST_TRIVIAL:
            return None
        if inputs.are_points(item.shape):
            metric = inputs.metric or "euclidean"
            return metric if item.shape[1] in METRICS[metric].axes else None
        is_matrix = item.shape[0] == item.shape[1] and inputs.reading.keys() <= {"metric"}
        return EXPLICIT if is_matrix and inputs.metric in (None, EXPLICIT) else None

    def _kind_with_route(self, problem: Problem, position: int, kind: int) -> int:
        """Labels may put the start and the end at other places in each problem."""
        options = self._wishes.options
        if kind < 0 or problem.fixed_edges or isinstance(options.initial, str | os.PathLike):
            return -1
        with self._inputs.blaming(position):
            route = resolve_route(problem, bool(options.open), options.start, options.end)
        return kind + 4 * ((route.start or 0) * problem.cities + (route.end or 0))

    def _has_plain_initials(self, positions: I64, cities: int) -> Any:
        initials, options = self._wishes.initials, self._wishes.options
        if initials is None:
            return True
        has_ends = options.end is not None or (options.open and options.start is not None)
        if has_ends or not isinstance(initials, np.ndarray) or initials.shape[1] != cities:
            return False
        return (np.sort(initials[positions], axis=1) == np.arange(cities)).all(axis=1)


def _may_be_read_otherwise(matrices: Floats) -> Array:
    """The readers take a half of zeros for a triangle, and leave out a last column of totals.

    Only the margins are looked at, which is quick, and enough to clear nearly every matrix.
    """
    has_upper = matrices[:, 0].any(axis=1) | matrices[:, :, -1].any(axis=1)
    has_lower = matrices[:, :, 0].any(axis=1) | matrices[:, -1].any(axis=1)
    with np.errstate(all="ignore"):
        sums = matrices[:, :2, :-1].sum(axis=2)
        has_totals = np.isclose(sums, matrices[:, :2, -1], rtol=1e-5, atol=0).all(axis=1)
    return np.asarray(has_totals | ~(has_upper & has_lower))


def _gather(items: Any, rows: I64) -> Array:
    if isinstance(items, np.ndarray):
        return np.asarray(items[rows])
    chosen = [items[row] for row in rows.tolist()]
    return np.stack([each.values for each in chosen] if isinstance(chosen[0], Problem) else chosen)


def _with_effort(problem: Problem, options: Options) -> Job:
    job = make_job(problem, options)
    if job.settings.scheme != EAX or job.settings.split:
        return job
    effort = batch_effort(problem.cities, problem.symmetric) | options.given()
    own: dict[str, Any] = {name: effort.get(name) for name in ("population", "patience")}
    return replace(job, settings=replace(job.settings, **own))
