"""What `solve_many` returns. It keeps arrays, and makes a `Result` when one is asked for."""

import math
import operator
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, overload

import numpy as np

from gpuga.errors import GpugaError
from gpuga.many.inputs import Inputs
from gpuga.many.lots import Lot, Wishes
from gpuga.problem.arrays import Array
from gpuga.problem.metrics import Floats
from gpuga.problem.model import Problem
from gpuga.problem.route import known_optimum
from gpuga.search.result import (
    HISTORY,
    STOP_REASONS,
    Result,
    facts_as_html,
    make_history,
    make_result,
)
from gpuga.search.stream import Answers
from gpuga.settings.choice import Choice
from gpuga.settings.options import ROUTE, SEARCH
from gpuga.state.struct import I64
from gpuga.weights.decoding import measure
from gpuga.words import plural

NO_TOUR, INTERRUPTED = "infeasible", "interrupted"
ROWS_PER_BLOCK = 4096


class Results(Sequence[Result]):
    """A `Result` for each problem, in order.

    A problem with no tour has the length inf, and its reason in `failures`. One that Ctrl-C came
    before has the length NaN. Both have an empty tour.
    """

    def __init__(self, inputs: Inputs, wishes: Wishes, seeds: I64, sizes: I64) -> None:
        self.inputs, self._wishes = inputs, wishes
        self.seeds, self.cities = seeds, sizes
        self.failures: dict[int, str] = {}
        self.seconds = 0.0
        self._starts = np.cumsum(sizes) - sizes
        self._tours = np.full(sizes.sum(), -1, np.int32)
        self._lengths: Floats = np.full(len(sizes), np.nan)
        self._alone: dict[int, Result] = {}
        # For the others: a lot with its load's answers, and the problem's row in those.
        self._sources: list[tuple[Lot, Answers, Floats, str]] = []
        self._places = np.full((len(sizes), 2), -1)

    def __len__(self) -> int:
        return len(self.seeds)

    @overload
    def __getitem__(self, index: int) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...

    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        position = range(len(self))[operator.index(index)]
        problem = self.inputs.problem(position)
        result = self._alone.get(position) or self._from_arrays(position, problem)
        settings = result.settings | self._for_replay(position, problem)
        return replace(result, name=self.inputs.name(position), settings=settings)

    @property
    def lengths(self) -> Floats:
        return _read_only(self._lengths)

    @cached_property
    def tours(self) -> Array | list[Array]:
        """One array if all the problems have one size. A problem with no tour has a row of -1."""
        tours = _read_only(self._tours)
        if (self.cities == self.cities[0]).all():
            return tours.reshape(len(self), -1)
        return np.split(tours, self._starts[1:])

    @cached_property
    def references(self) -> Floats:
        """The length of each tour that came with its problem, or NaN."""
        lengths, metric = np.full(len(self), np.nan), self.inputs.metric or "euclidean"
        options = self._wishes.options
        for part in [] if options.open or options.end is not None else self.inputs.parts:
            own = lengths[part.first : part.first + len(part.items)]
            if isinstance(part.tours, np.ndarray) and isinstance(part.items, np.ndarray):
                for top in range(0, len(own), ROWS_PER_BLOCK):
                    rows = slice(top, top + ROWS_PER_BLOCK)
                    own[rows] = measure(part.items[rows], metric, part.tours[rows], False)
                continue
            for row, tour in enumerate([] if part.tours is None else part.tours):
                if tour is not None:
                    own[row] = self.inputs.problem(part.first + row).length(tour)
        return lengths

    def facts(self) -> dict[str, str]:
        """A short summary, in words."""
        solved, low, high = np.isfinite(self._lengths), self.cities.min(), self.cities.max()
        sizes = f"{low:,}" if low == high else f"{low:,} to {high:,}"
        facts = {"Problems": f"{len(self):,}, of {sizes} cities"}
        if not solved.all():
            unbegun = int(np.isnan(self._lengths).sum())
            counts = {"with no tour": len(self.failures), "not begun": unbegun}
            others = "".join(f", {count:,} {what}" for what, count in counts.items() if count)
            facts["Solved"] = f"{solved.sum():,}{others}"
        if solved.any():
            lengths = self._lengths[solved]
            facts["Length"] = (
                f"mean {lengths.mean():.8g}, from {lengths.min():.8g} to {lengths.max():.8g}"
            )
        if (compared := solved & (self.references > 0)).any():
            gaps = 100 * (self._lengths[compared] / self.references[compared] - 1)
            shorter, longer = (gaps < -1e-9).sum(), (gaps > 1e-9).sum()
            facts["Gap"] = (
                f"{gaps.mean():+.4f}% on average, against {plural(len(gaps), 'given tour')}: "
                f"{shorter:,} shorter, {len(gaps) - shorter - longer:,} equal, {longer:,} longer"
            )
        devices = {answers.device for _, answers, _, _ in self._sources}
        devices |= {result.device for result in self._alone.values()}
        facts["Search"] = f"{self.seconds:.2f} s" + f" on {', '.join(sorted(devices))}" * bool(
            devices
        )
        if cut := self._count_cut():
            facts["Stopped"] = f"{plural(cut, 'run')} cut short"
        return facts | {"Seed": f"{self.seeds[0]}, and one more for each next problem"}

    def __repr__(self) -> str:
        shown = (f"{name}: {text}" for name, text in self.facts().items())
        return f"Results({'; '.join(shown)})"

    def _repr_html_(self) -> str:
        return facts_as_html(self.facts())

    def add(self, position: int, result: Result) -> None:
        self._alone[position] = result
        self._store(np.array([position]), np.array([result.tour]), np.array([result.length]))

    def fail(self, position: int, reason: str) -> None:
        self.failures[position], self._lengths[position] = reason, math.inf

    def add_load(self, lots: list[Lot], units: Floats, answers: Answers, cut: str) -> None:
        """`cut` is the stop reason of runs that were cut short."""
        first = 0
        for lot in lots:
            rows = first + np.arange(len(lot))
            first, begun = first + len(lot), answers.counts[rows] > 0
            if not begun.any():
                continue
            lot, rows = lot.part(begun), rows[begun]
            self._places[lot.positions] = np.column_stack([[len(self._sources)] * len(rows), rows])
            self._sources.append((lot, answers, units, cut))
            if lot.items is not None:
                self._store(lot.positions, *lot.decode(answers.tours[rows], self._wishes))
                continue
            position, row = int(lot.positions[0]), int(rows[0])
            try:
                tour = answers.tours[row, : lot.job.encoding.cities]
                result = make_result(
                    lot.job, tour, answers.history(row), **self._facts_of(position)
                )
                self._store(lot.positions, np.array([result.tour]), np.array([result.length]))
            except GpugaError as error:
                self._places[position] = -1
                if answers.status[row] in STOP_REASONS or cut != INTERRUPTED:
                    self.fail(position, f"{self.inputs.describe(position)}: {error}")
        answers.tours = answers.tours[:0].copy()

    def _store(self, positions: I64, tours: Array, lengths: Array) -> None:
        self._tours[self._starts[positions, None] + np.arange(tours.shape[1])] = tours
        self._lengths[positions] = lengths

    def _count_cut(self) -> int:
        loads = {id(answers): answers for _, answers, _, _ in self._sources}.values()
        return sum(
            int((~np.isin(each.status, [*STOP_REASONS]) & (each.counts > 0)).sum())
            for each in loads
        )

    def _facts_of(self, position: int) -> dict[str, Any]:
        source, row = self._places[position].tolist()
        _, answers, _, cut = self._sources[source]
        return {
            "evaluations": int(answers.evaluations[row]),
            "seconds": answers.seconds,
            "seed": int(self.seeds[position]),
            "device": answers.device,
            "stop_reason": STOP_REASONS.get(answers.status[row], cut),
        }

    def _from_arrays(self, position: int, problem: Problem) -> Result:
        source, row = self._places[position].tolist()
        if source < 0:
            return self._without_tour(position, problem)
        lot, answers, units, _ = self._sources[source]
        route, settings, entries = lot.job.encoding.route, lot.job.settings, answers.history(row)
        tour = self._tours[self._starts[position] :][: problem.cities].tolist()
        length, facts = problem.length(tour, route.open), self._facts_of(position)
        # A run that the clock cut short is replayed by its number of generations.
        cut = {} if answers.status[row] in STOP_REASONS else {"generations": len(entries) - 1}
        return Result(
            name=problem.name,
            length=length,
            tour=tour,
            optimum=known_optimum(problem, route),
            generations=len(entries) - 1,
            settings=settings.as_dict() | vars(route) | cut,
            history=make_history(entries, units[row], settings, length),
            problem=problem,
            **facts,
        )

    def _without_tour(self, position: int, problem: Problem) -> Result:
        given = self._wishes.options.given(SEARCH, ROUTE)
        return Result(
            name=problem.name,
            length=float(self._lengths[position]),
            tour=[],
            optimum=None,
            generations=0,
            evaluations=0,
            seconds=0.0,
            seed=int(self.seeds[position]),
            device="none",
            stop_reason=NO_TOUR if position in self.failures else INTERRUPTED,
            settings={"open": False, "diversity": False}
            | {
                name: str(each) if isinstance(each, Choice) else each
                for name, each in given.items()
            },
            history=np.empty(0, HISTORY),
            problem=problem,
        )

    def _for_replay(self, position: int, problem: Problem) -> dict[str, Any]:
        """What `solve` needs besides its own settings, to take the problem as it was taken here."""
        options, item = self._wishes.options_for(position), self.inputs.item(position)
        extra = self.inputs.reading | {"target": options.target}
        if options.initial is not None:
            is_path = isinstance(options.initial, str | os.PathLike)
            extra["initial"] = (
                os.fspath(options.initial) if is_path else np.asarray(options.initial).tolist()
            )
        # Alone, a first column of whole numbers might be taken for ids.
        is_array = isinstance(item, np.ndarray) and self.inputs.are_points(item.shape)
        if is_array and item.shape[1] == 3 and not (item[:, 0] % 1).any():
            extra |= {"columns": "1,2,3", "metric": problem.metric}
        return extra


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
