"""The public function `solve_many`, and the `PreparedSolveMany` that it shares with the command."""

import logging
import secrets
from collections.abc import Callable, Hashable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from numbers import Number
from typing import Any, Self, TypedDict, Unpack

import numpy as np

from gpuga.api.outputs import Files, UnsavedError
from gpuga.bounds.request import Request
from gpuga.cuda.foreign_arrays import to_host
from gpuga.errors import GpugaError, InputError
from gpuga.executors.config import ExecutorConfig
from gpuga.executors.tasks import Executor
from gpuga.many.checkpoint import ManyCheckpoint
from gpuga.many.exports import check_export, export
from gpuga.many.groups import PerProblemOptions, ProblemGrouper
from gpuga.many.inputs import Inputs
from gpuga.many.result_buffer import ResultBuffer
from gpuga.many.results import Results
from gpuga.many.search import ManySearch, OnProgress
from gpuga.problem.arrays import host_array
from gpuga.search.checkpoint import open_checkpoint
from gpuga.search.interrupts import Interrupts
from gpuga.settings.options import READING, FilePath, Options
from gpuga.words import plural

SINGLE_PROBLEM_OPTIONS = ("history", "plot", "callback")
MAX_FAILURE_WARNINGS = 5

logger = logging.getLogger("gpuga")


class SolveManyOptions(TypedDict, total=False):
    """The keywords of `solve_many`, for type checkers. `solve` documents them."""

    preset: str | None
    selection: str | Callable[..., Any] | None
    crossover: str | Callable[..., Any] | None
    mutation: str | Callable[..., Any] | None
    survival: str | Callable[..., Any] | None
    objective: str | Callable[..., Any] | None
    measures: str | Sequence[str | Callable[..., Any]] | None
    local_search: str | None
    population: int | None
    crossover_rate: float | None
    mutation_rate: float | None
    patience: int | None
    restarts: bool | None
    exact: bool | None
    merge: bool | None
    duals: bool | None
    split: str | None
    initial: Any
    seed: int | None
    diversity: bool | None
    generations: int | None
    time_limit: float | None
    target: Any
    stall: int | None
    evaluations: int | None
    bound: bool | None
    prove: bool | None
    open: bool | None
    start: Hashable
    end: Hashable
    metric: str | None
    columns: Any
    sheet: str | int | None
    separator: str | None
    no_edge: float | str | None
    revisit: bool | None
    stops: Any
    device: str
    threads: int | None
    workers: int | None
    scheduler: str | None
    output: FilePath | None
    checkpoint: FilePath | None
    checkpoint_interval: float | None


def solve_many(
    problems: Any, *, progress: OnProgress | None = None, **options: Unpack[SolveManyOptions]
) -> Results:
    """Find a short tour of each of many problems, searching many of them at a time.

    Parameters
    ----------
    problems : array, path or iterable
        An array of shape (problems, cities, 2 or 3) for coordinates or (problems, cities, cities)
        for distances; a file of many problems; a folder of files; or an iterable of anything that
        `solve` takes. The problems may differ in size and kind.
    progress : callable, optional
        Called several times a second with the number of finished problems and the total.
    **options
        The keywords of `solve`, except `callback`, `history` and `plot`.
        Some have another meaning here:

        - `population` and `patience` have smaller defaults, which depend on the problem's size.
        - `seed` is the seed of the first problem. Problem k gets ``seed + k``.
        - `time_limit` is for the whole call. Problems that it leaves no time to search get a
          nearest-neighbour tour, with a warning.
        - `checkpoint` stores the finished problems, so that the same call solves only the rest.
        - `prove` without a time limit gives each problem 60 s.
        - `target` and `initial` may be one value for all, or a sequence with one for each problem.
          An `initial` of shape (problems, k, cities) gives each problem k tours.
        - `output` is a .csv, .jsonl, .npz or .txt file for all the results.

    Returns
    -------
    Results
        A `Result` for each problem, in the order of the input. A problem with no tour does not
        raise an error: it is listed in `Results.failures`.

    Raises
    ------
    InputError
        If a problem or an option is invalid. This is checked before any search.
    DeviceError
        If the GPU that was asked for is missing or faulty.
    Interrupted
        On Ctrl-C. Its `result` holds every problem that had a tour by then.
    GpugaError
        If a file cannot be written, or the cluster is lost. Like any other error that ends the
        search once a problem is solved, it has the attribute `result`, with the results so far.

    Examples
    --------
    >>> import numpy as np, gpuga
    >>> points = np.random.default_rng(0).random((50, 20, 2))
    >>> results = gpuga.solve_many(points, seed=1)
    >>> results.lengths.shape, results.tours.shape, results[7].seed
    ((50,), (50, 20), 8)
    """
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of (done, total), not {progress!r}.")
    with (
        PreparedSolveMany(problems, dict(options)) as prepared,
        prepared.executor_config.open() as executor,
        Interrupts() as interrupts,
    ):
        prepared.search(executor, interrupts, progress)
        prepared.finish()
    interrupts.reraise(prepared.results)
    return prepared.results


class PreparedSolveMany:
    """A call of `solve_many` whose problems, options and files have all been checked.

    It is a context manager, which holds the checkpoint's lock.
    """

    def __init__(self, problems: Any, arguments: dict[str, Any]) -> None:
        for name in SINGLE_PROBLEM_OPTIONS:
            if arguments.pop(name, None) is not None:
                raise InputError(f"{name} is for one problem: solve_many does not take it.")
        own = {name: arguments.pop(name, None) for name in ("target", "initial")}
        options = Options.of(arguments)
        self.executor_config = ExecutorConfig.of(options)
        inputs = Inputs(problems, options.given(READING))
        files = Files(options.output, checkpoint=options.checkpoint)
        for path in (None, *inputs.files):
            files.check_distinct(path, None)
        with ExitStack() as stack:
            file = stack.enter_context(open_checkpoint(options))
            self._checkpoint = ManyCheckpoint(file, inputs, options) if file else None
            self._options = self._checkpoint.options if self._checkpoint else options
            self._prepare(inputs, own)
            self._lock = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.close()

    def _prepare(self, inputs: Inputs, own: dict[str, Any]) -> None:
        options = self._options
        per_problem = _per_problem_options(replace(options, time_limit=None), len(inputs), **own)
        grouper = ProblemGrouper(inputs, per_problem)
        self._groups = grouper.groups
        problems = [group.job.encoding.problem for group in self._groups]
        problems += map(inputs.problem, grouper.infeasible)
        self._request = Request.of(options)
        if self._request:
            self._request.prepare(group.job for group in self._groups)
            self._options = self._request.for_search(options)
        if options.output is not None:
            check_export(options.output, problems, bool(options.open) or options.end is not None)
        seed = secrets.randbits(31) if options.seed is None else options.seed
        seeds = (seed + np.arange(len(inputs))) & (2**63 - 1)
        if self._checkpoint:
            self._checkpoint.start(per_problem, seed)
        self._buffer = ResultBuffer(inputs, per_problem, seeds, grouper.sizes)
        for position, error in grouper.infeasible.items():
            self._buffer.fail(position, error)
        logger.info("Read %s.", inputs.summary(grouper.sizes, problems))

    def search(
        self, executor: Executor, interrupts: Interrupts, progress: OnProgress | None
    ) -> None:
        """Search the problems. Once one is solved, an error is only recorded in `interrupts`."""
        groups, buffer, request = self._groups, self._buffer, self._request
        # A problem that is to get a bound or a proof is not finished when its search is.
        searched = (lambda _, total: progress(0, total)) if progress and request else progress
        search = ManySearch(buffer, executor, interrupts, searched, self._checkpoint)
        search.run(groups, self._options.time_limit)
        if request:
            from gpuga.many.proofs import certify_all

            with interrupts.catching():
                certify_all(
                    groups, buffer, executor, request, interrupts, progress, self._checkpoint
                )
        if self._checkpoint:
            self._checkpoint.save(buffer.seconds + buffer.proof_seconds)
        # Empty results must not replace an earlier output file.
        if not np.isfinite(buffer.lengths).any():
            interrupts.raise_error(self.results)

    @cached_property
    def results(self) -> Results:
        """The results. They are built on first use, so read this only after `search`."""
        return Results(self._buffer)

    def finish(self) -> None:
        """Warn about unfinished problems, and write the output file."""
        self._warn()
        failures = [self._checkpoint and self._checkpoint.file.failure]
        if self._options.output is not None:
            try:
                export(self._options.output, self.results, self._buffer.inputs)
            except GpugaError as error:
                failures.append(error)
        if any(failures):
            raise UnsavedError("\n".join(str(each) for each in failures if each), self.results)

    def _warn(self) -> None:
        failures = [reason for _, reason in sorted(self.results.failures.items())]
        for reason in failures[:MAX_FAILURE_WARNINGS]:
            logger.warning("%s", reason)
        if len(failures) > MAX_FAILURE_WARNINGS:
            logger.warning("In all, %s had no tour.", plural(len(failures), "problem"))
        if self._buffer.unsearched:
            logger.warning(
                "The time limit left %s with no search, and only a nearest-neighbour tour, which "
                "is typically 25%% longer than the optimum.",
                plural(self._buffer.unsearched, "problem"),
            )
        if self._checkpoint and (left := int(np.isnan(self._buffer.lengths).sum())):
            logger.warning(
                "Stopped with %s not started. The same command resumes from %s.",
                plural(left, "problem"),
                self._checkpoint.file.path,
            )


def _per_problem_options(
    options: Options, count: int, target: Any, initial: Any
) -> PerProblemOptions:
    """Interpret `target` and `initial`, which may be given once for all or for each problem."""
    targets = initial_tours = None
    target, initial = to_host(target), to_host(initial)
    if _is_list(target) or getattr(target, "ndim", 0) > 0:
        targets = host_array(target, "target").astype(np.float64)
        in_range = np.isfinite(targets) & ((targets >= 0) | bool(options.objective))
        if targets.shape != (count,) or not in_range.all():
            raise InputError(f"target must be one length, or {count:,} numbers of at least 0.")
    elif target is not None:
        options = replace(options, target=target)
        targets = np.full(count, options.target)
    if hasattr(initial, "shape"):
        initial = host_array(initial, "initial")
    if not _is_sequence_of_tours(initial):
        options = replace(options, initial=initial)
    elif len(initial) != count:
        raise InputError(f"initial has {plural(len(initial), 'tour')} for {count:,} problems.")
    else:
        initial_tours = list(map(to_host, initial)) if _is_list(initial) else initial
    return PerProblemOptions(options, targets, initial_tours)


def _is_list(value: Any) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str)


def _is_sequence_of_tours(initial: Any) -> bool:
    if isinstance(initial, np.ndarray):
        return initial.ndim >= 2
    if not _is_list(initial) or not initial:
        return False
    return not isinstance(initial[0], Number) and getattr(initial[0], "ndim", 1) > 0
