"""`Job`: an encoded problem with its resolved settings.

`solve`, `solve_many` and sweeps call `make_job` to turn a problem and options into a job.
"""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gpuga.problem.arrays import checked_tour
from gpuga.problem.limits import SEARCH_CITIES
from gpuga.problem.metrics import EXPLICIT
from gpuga.problem.model import Problem
from gpuga.problem.route import resolve_route
from gpuga.settings.options import Options
from gpuga.settings.settings import Settings, resolve
from gpuga.weights.encoding import Encoding, encode
from gpuga.weights.problem_batch import ProblemBatch, batch_of


@dataclass(frozen=True)
class Job:
    """Everything that determines a run's result, except the seed.

    `initial` is the warm-start tour, in the problem's own 0-based cities.
    """

    encoding: Encoding
    settings: Settings
    initial: tuple[int, ...] | None = None

    @cached_property
    def problem_batch(self) -> ProblemBatch:
        return batch_of(self.encoding, self.initial, self.settings.target)


def settings_for(problem: Problem, options: Options | Mapping[str, Any]) -> Settings:
    """Resolve the settings without encoding the problem, which can be slow."""
    options = Options.of(options)
    cities = problem.cities
    if cities == SEARCH_CITIES and (options.open or options.end is not None):
        cities += 1  # an open path's dummy city takes the problem past the limit
    return resolve(options, cities, problem.symmetric, problem.metric != EXPLICIT)


def make_job(problem: Problem, options: Options | Mapping[str, Any]) -> Job:
    options = Options.of(options)
    route = resolve_route(problem, bool(options.open), options.start, options.end)
    settings = settings_for(problem, options)
    initial = options.initial
    if isinstance(initial, str | os.PathLike):
        from gpuga.formats.tours import read_tour

        initial = read_tour(initial, problem)
    if initial is not None:
        initial = tuple(checked_tour(initial, problem.cities).tolist())
    return Job(encode(problem, route), settings, initial)
