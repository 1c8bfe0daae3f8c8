"""`Job`: an encoded problem with its resolved settings.

`solve`, `solve_many` and sweeps call `make_job` to turn a problem and options into a job.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gpuga.errors import InputError
from gpuga.problem.arrays import Array, checked_tour, host_array
from gpuga.problem.limits import SEARCH_CITIES, check_table
from gpuga.problem.metrics import EXPLICIT
from gpuga.problem.model import Problem
from gpuga.problem.route import resolve_route
from gpuga.settings.options import Options
from gpuga.settings.settings import Settings, resolve
from gpuga.settings.split import is_population
from gpuga.state.objective import NO_TARGET, to_keys
from gpuga.weights.encoding import Encoding, encode
from gpuga.weights.equal_points import count_repeats
from gpuga.weights.problem_batch import ProblemBatch, batch_of
from gpuga.weights.user_problem import UserProblem


@dataclass(frozen=True)
class Job:
    """Everything that determines a run's result, except the seed.

    `initial` is the warm-start tour in the problem's own 0-based cities, or a tuple of several.
    """

    encoding: Encoding
    settings: Settings
    initial: tuple[Any, ...] | None = None

    def __post_init__(self) -> None:
        count, size = len(self.initial_tours), self.settings.population
        if count > max(1, size):
            raise InputError(f"initial has {count:,} tours, and the population only {size:,}.")
        if self.settings.requests("distances"):
            check_table(self.encoding.cities, 8, "a function that takes `distances`")

    @property
    def initial_tours(self) -> tuple[tuple[int, ...], ...]:
        if self.initial is None:
            return ()
        return self.initial if isinstance(self.initial[0], tuple) else (self.initial,)

    @cached_property
    def problem_batch(self) -> ProblemBatch:
        target = None if self.settings.objective else self.settings.target
        batch = batch_of(self.encoding, self.initial_tours, target)
        return self.for_functions(batch, self.encoding.problem.values[None], self.settings.target)

    def for_functions(self, batch: ProblemBatch, values: Array, targets: Any) -> ProblemBatch:
        """Add what the user's functions need to a batch of problems that are like the job's.

        `values` has each problem's `Problem.values`. `targets` is None, one target, or one each.
        """
        if self.settings.objective:
            keys = NO_TARGET if targets is None else to_keys(targets)
            batch = replace(batch, targets=np.full(len(batch), keys, np.int64))
        elif not self.settings.requests("distances"):
            return batch
        problem, route = self.encoding.problem, self.encoding.route
        problems = [UserProblem(problem.metric, each, route, problem.symmetric) for each in values]
        return replace(batch, user_problems=np.array(problems, object))


def settings_for(problem: Problem, options: Options | Mapping[str, Any]) -> Settings:
    """Resolve the settings without encoding the problem, which can be slow."""
    options = Options.of(options)
    cities = problem.cities
    if cities == SEARCH_CITIES and (options.open or options.end is not None):
        cities += 1  # an open path's dummy city takes the problem past the limit
    repeats = 0
    if cities <= SEARCH_CITIES:
        repeats = int(count_repeats(problem.values[None], problem.metric)[0])
    return resolve(options, cities, problem.symmetric, problem.metric != EXPLICIT, repeats)


def make_job(problem: Problem, options: Options | Mapping[str, Any]) -> Job:
    options = Options.of(options)
    route = resolve_route(problem, bool(options.open), options.start, options.end)
    settings = settings_for(problem, options)
    initial = options.initial
    if hasattr(initial, "shape"):
        initial = host_array(initial, "initial")
    if isinstance(initial, str | os.PathLike):
        from gpuga.formats.tours import read_tour

        initial = read_tour(initial, problem)
    if is_population(initial):
        tours = tuple(_initial_member(row, each, problem) for row, each in enumerate(initial))
        initial = tours[0] if len(tours) == 1 else tours or None
    elif initial is not None:
        initial = tuple(checked_tour(initial, problem.cities).tolist())
    return Job(encode(problem, route), settings, initial)


def _initial_member(row: int, tour: Any, problem: Problem) -> tuple[int, ...]:
    try:
        return tuple(checked_tour(tour, problem.cities).tolist())
    except InputError as error:
        raise InputError(f"row {row} of initial: {error}") from None
