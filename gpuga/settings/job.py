"""Everything that decides a run's answer, but for its seed."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gpuga.problem.arrays import checked_tour
from gpuga.problem.model import Problem
from gpuga.problem.route import resolve_route
from gpuga.settings.options import Options
from gpuga.settings.settings import Settings, resolve
from gpuga.weights.encoding import Encoding, encode


@dataclass(frozen=True)
class Job:
    encoding: Encoding
    settings: Settings
    initial: tuple[int, ...] | None = None


def make_job(problem: Problem, options: Options | Mapping[str, Any]) -> Job:
    options = Options.of(options)
    settings = resolve(options, problem.cities, problem.symmetric)
    route = resolve_route(problem, bool(options.open), options.start, options.end)
    initial = options.initial
    if isinstance(initial, str | os.PathLike):
        from gpuga.formats.tours import read_tour

        initial = read_tour(initial, problem)
    if initial is not None:
        initial = tuple(checked_tour(initial, problem.cities).tolist())
    return Job(encode(problem, route), settings, initial)
