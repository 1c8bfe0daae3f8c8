"""`solve_many`: from many problems and keyword arguments to a result for each."""

import logging
import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np

from gpuga.api.outputs import Files, UnsavedError
from gpuga.api.places import open_place
from gpuga.cells.rounds import solve_by_cells
from gpuga.clock import Clock
from gpuga.cluster.place import Place
from gpuga.errors import GpugaError, InputError
from gpuga.many.exports import check_export, export
from gpuga.many.inputs import Inputs
from gpuga.many.ledger import INTERRUPTED, OUT_OF_TIME, Ledger
from gpuga.many.loads import Budget, load_of, pack
from gpuga.many.lots import Lot, Sorter, Wishes
from gpuga.many.results import Results
from gpuga.problem.arrays import host_array
from gpuga.search.interrupts import Interrupts
from gpuga.search.loop import Controls, try_every_tour
from gpuga.search.stream import Load
from gpuga.settings.options import READING, Options
from gpuga.words import plural

ONLY_FOR_ONE = ("checkpoint", "checkpoint_interval", "history", "plot", "callback")
MOST_FAILURES_TOLD = 5

Watcher = Callable[[int, int], object]

logger = logging.getLogger("gpuga")


class ManySolves:
    """A call whose problems, settings and output have all been checked."""

    def __init__(self, problems: Any, arguments: dict[str, Any]) -> None:
        for name in ONLY_FOR_ONE:
            if arguments.pop(name, None) is not None:
                raise InputError(f"{name} is for one problem: solve_many does not take it.")
        own = {name: arguments.pop(name, None) for name in ("target", "initial")}
        self.options = options = Options.of(arguments)
        inputs = Inputs(problems, options.given(READING))
        self._wishes = _wishes(replace(options, time_limit=None), len(inputs), **own)
        sorter = Sorter(inputs, self._wishes)
        self._lots = sorter.lots
        if options.output is not None:
            for file in (None, *inputs.files):
                Files(options.output).check_distinct(file, None)
            problems = [lot.job.encoding.problem for lot in self._lots]
            problems += map(inputs.problem, sorter.failures)
            check_export(options.output, problems, bool(options.open) or options.end is not None)
        seed = secrets.randbits(31) if options.seed is None else options.seed
        seeds = (seed + np.arange(len(inputs))) & (2**63 - 1)
        self._ledger = Ledger(inputs, self._wishes, seeds, sorter.sizes)
        for position, reason in sorter.failures.items():
            self._ledger.fail(position, reason)
        logger.info("Read %s.", plural(len(inputs), "problem"))

    def run(self, place: Place, interrupted: Callable[[], bool], watch: Watcher | None) -> None:
        ledger, clock = self._ledger, Clock()
        budget, done = Budget(self.options.time_limit, clock, self._lots), len(ledger.failures)
        packs = pack([lot for lot in self._lots if lot.is_searched_in_batches], place.workers)
        units: list[Any] = []

        def show(ended: int) -> None:
            if watch:
                watch(done + ended, len(ledger.inputs))

        def loads() -> Iterator[Load]:
            for lots in packs:
                load = load_of(lots, self._wishes, ledger.seeds, budget.take(lots, place.workers))
                units.append(load.stack.units)
                yield load

        for index, answers in place.solve(loads(), lambda: not interrupted(), show, clock):
            cut = INTERRUPTED if interrupted() else OUT_OF_TIME
            ledger.add_load(packs[index], units[index], answers, cut)
        done += sum(len(lot) for lots in packs for lot in lots)
        for lot in self._lots:
            if not lot.is_searched_in_batches and not interrupted():
                self._solve_alone(lot, place, Controls(interrupted=interrupted), budget.take([lot]))
                done += 1
                show(0)
        ledger.seconds = clock.seconds()

    def _solve_alone(self, lot: Lot, place: Place, controls: Controls, seconds: float) -> None:
        ledger, position = self._ledger, int(lot.positions[0])
        seed = int(ledger.seeds[position])
        if lot.job.settings.split:
            ledger.add(position, solve_by_cells(lot.job, seed, place, controls, seconds))
            return
        try:
            ledger.add(position, try_every_tour(lot.job, seed, "cpu"))
        except GpugaError as error:
            ledger.fail(position, f"{ledger.inputs.describe(position)}: {error}")

    @cached_property
    def results(self) -> Results:
        """Once it has run."""
        return Results(self._ledger)

    def finish(self) -> None:
        """Write the output, and tell of the problems that have no tour."""
        failures = [reason for _, reason in sorted(self.results.failures.items())]
        for reason in failures[:MOST_FAILURES_TOLD]:
            logger.warning("%s", reason)
        if len(failures) > MOST_FAILURES_TOLD:
            logger.warning("In all, %s had no tour.", plural(len(failures), "problem"))
        if self.options.output is not None:
            try:
                export(self.options.output, self.results, self._ledger.inputs)
            except GpugaError as error:
                raise UnsavedError(str(error), self.results) from None


def _wishes(options: Options, count: int, target: Any, initial: Any) -> Wishes:
    """A target or a first tour may be given once for all, or for each problem."""
    targets = initials = None
    if _is_list(target) or getattr(target, "ndim", 0) > 0:
        targets = host_array(target, "target").astype(np.float64)
        if targets.shape != (count,) or not (np.isfinite(targets) & (targets >= 0)).all():
            raise InputError(f"target must be one length, or {count:,} numbers of at least 0.")
    elif target is not None:
        options = replace(options, target=target)
        targets = np.full(count, options.target)
    if hasattr(initial, "shape"):
        initial = host_array(initial, "initial")
    if not _holds_tours(initial):
        options = replace(options, initial=initial)
    elif len(initial) != count:
        raise InputError(f"initial has {plural(len(initial), 'tour')} for {count:,} problems.")
    else:
        initials = initial
    return Wishes(options, targets, initials)


def _is_list(thing: Any) -> bool:
    return isinstance(thing, Sequence) and not isinstance(thing, str)


def _holds_tours(initial: Any) -> bool:
    """Anything else is checked as one tour."""
    if isinstance(initial, np.ndarray):
        return initial.ndim == 2
    if not _is_list(initial) or not initial:
        return False
    return not isinstance(initial[0], Number) and getattr(initial[0], "ndim", 1) > 0


def solve_many(problems: Any, *, progress: Watcher | None = None, **options: Any) -> Results:
    """Find a short tour of each problem, many at a time.

    `problems` is an array of shape (problems, cities, 2 or 3) or (problems, cities, cities), a file
    or a folder, or a sequence of what `solve` takes. The options are those of `solve`, but
    `time_limit` is for the whole call, and `target` and `initial` may have one value a problem.
    `progress` is told how many problems are done, and of how many. Ctrl-C raises Interrupted, whose
    `result` holds all that were finished.
    """
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of (done, total), not {progress!r}.")
    call = ManySolves(problems, options)
    with open_place(call.options) as place, Interrupts() as interrupts:
        call.run(place, interrupts, progress)
        call.finish()
    interrupts.take_course(call.results)
    return call.results
