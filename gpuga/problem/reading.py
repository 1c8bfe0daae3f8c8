"""From whatever the user has to a Problem. Content decides the format, never the extension."""

import os
from pathlib import Path
from typing import Any

from gpuga.problem import library, sources
from gpuga.problem.model import Problem
from gpuga.problem.tsplib import parse_tsplib


def read(
    source: str | os.PathLike[str], *, metric: str | None = None, columns: Any = None
) -> Problem:
    path = Path(source)
    if not path.exists() and str(source).lower() in library.instances():
        path = library.locate(library.instances()[str(source).lower()])
    with sources.naming(source):
        return parse_tsplib(sources.as_utf8(sources.load(path)), path.stem)


def as_problem(thing: Any, *, metric: str | None = None, columns: Any = None) -> Problem:
    if isinstance(thing, Problem):
        return thing
    if isinstance(thing, str | os.PathLike):
        return read(thing, metric=metric, columns=columns)
    if len(thing) == len(thing[0]) > 2:
        return Problem.from_matrix(thing)
    return Problem.from_coordinates(thing, metric)
