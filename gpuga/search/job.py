"""Everything that decides a run's answer, but for its seed."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gpuga.problem.arrays import checked_tour
from gpuga.problem.encoding import Encoding, encode
from gpuga.problem.model import Problem
from gpuga.problem.route import resolve_route
from gpuga.search.checks import FLAG
from gpuga.search.settings import NAMES, Settings, resolve

ROUTE_NAMES = ("open", "start", "end", "initial")
OPTION_NAMES = (*NAMES, *ROUTE_NAMES)


@dataclass(frozen=True)
class Job:
    encoding: Encoding
    settings: Settings
    initial: tuple[int, ...] | None = None


def make_job(problem: Problem, options: Mapping[str, Any]) -> Job:
    is_open, start, end, initial = (options.get(name) for name in ROUTE_NAMES)
    rest = {name: value for name, value in options.items() if name not in ROUTE_NAMES}
    settings = resolve(rest, problem.cities, problem.symmetric)
    route = resolve_route(problem, FLAG.check("open", is_open or False), start, end)
    if isinstance(initial, str | os.PathLike):
        from gpuga.problem.tours import read_tour

        initial = read_tour(initial, problem)
    if initial is not None:
        initial = tuple(checked_tour(initial, problem.cities).tolist())
    return Job(encode(problem, route), settings, initial)
