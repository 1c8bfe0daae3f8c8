"""From a spec to its cells. Whatever can be refused is refused here, before anything runs."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from gpuga.errors import InputError
from gpuga.formats.downloads import locate
from gpuga.formats.reader import read
from gpuga.problem import catalogue
from gpuga.problem.model import Problem
from gpuga.problem.route import Route, known_optimum
from gpuga.settings.job import make_job
from gpuga.settings.options import ROUTE, names_of
from gpuga.settings.settings import Settings, resolve
from gpuga.sweeps.contents import Cell, Plan, describe_axes
from gpuga.sweeps.grid import Point, expand
from gpuga.sweeps.spec import READING_KEYS, Source, Spec
from gpuga.sweeps.user_code import Hashes, hash_code, importing_from


@dataclass(frozen=True)
class Recipe:
    """A job without its encoding, which can be large and is built where it runs."""

    settings: Settings
    route: Route
    initial: tuple[int, ...] | None


@dataclass(frozen=True)
class Order:
    """A cell, with what it takes to run it."""

    cell: Cell
    problem: Problem
    recipe: Recipe
    batch: bool
    former_key: str | None = None  # in gpuga 0.1.0, if the cell has a user's selector


def make_plan(spec: Spec) -> tuple[Plan, list[Order]]:
    problems = [_read(source, spec.folder) for source in spec.sources]
    names = _names(spec.sources, problems)
    orders: dict[str, Order] = {}
    with importing_from(spec.folder):
        points = expand(spec)
        hashed: dict[str, Hashes] = {}  # by the function's name
        for source, problem, name in zip(spec.sources, problems, names, strict=True):
            for order in _orders(source, problem, name, points, spec.folder, hashed):
                orders.setdefault(order.cell.key, order)  # two spellings of one setting run once
    cells = [order.cell for order in orders.values()]
    return Plan(spec.title, spec.paper, spec.seeds, cells), list(orders.values())


def _is_named(source: Source) -> bool:
    return source.path.lower() in catalogue.instances()


def _read(source: Source, folder: Path) -> Problem:
    path = folder / Path(source.path).expanduser()
    if _is_named(source) and not path.is_file():
        path = locate(catalogue.instances()[source.path.lower()])
    return read(path, **source.reading)


def _names(sources: list[Source], problems: list[Problem]) -> list[str]:
    first_with: dict[str, Source] = {}
    for source, problem in zip(sources, problems, strict=True):
        if (first := first_with.setdefault(problem.digest, source)) is not source:
            raise InputError(
                f"the instances {first.path} and {source.path} are the same problem. Leave one out."
            )
    own = [
        source.name or (source.path if _is_named(source) else problem.name)
        for source, problem in zip(sources, problems, strict=True)
    ]
    counts = Counter(own)
    names = [
        name if counts[name] == 1 or source.name else source.path
        for source, name in zip(sources, own, strict=True)
    ]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(
            f'{count} instances are called {name}. Give each its own: {{path = "…", name = "…"}}.'
        )
    return names


def _orders(
    source: Source,
    problem: Problem,
    name: str,
    points: list[Point],
    folder: Path,
    hashed: dict[str, Hashes],
) -> Iterator[Order]:
    routes: dict[str, tuple[Route, tuple[int, ...] | None]] = {}
    for point in points:
        given = {key: point.options.get(key) for key in names_of(ROUTE)}
        rest = {key: value for key, value in point.options.items() if key not in given}
        try:
            settings = resolve(rest, problem.cities, problem.symmetric)
            if repr(given) not in routes:
                job = make_job(problem, rest | _as_typed(given, folder))
                routes[repr(given)] = job.encoding.route, job.initial
        except InputError as error:
            where = ", ".join(filter(None, [name, describe_axes(point.axes)]))
            raise InputError(f"{where}: {error}") from None
        recipe = Recipe(settings, *routes[repr(given)])
        labelled = None if recipe.route.open else source.optimum
        own = settings.own_choices
        for stage, choice in own.items():
            if choice.name not in hashed:
                hashed[choice.name] = hash_code(stage, choice)
        hashes = {stage: hashed[choice.name] for stage, choice in own.items()}
        cell = Cell(
            key=_key(problem, recipe, code={stage: vars(each) for stage, each in hashes.items()}),
            instance=name,
            source=source.path,
            digest=problem.digest,
            cities=problem.cities,
            optimum=labelled or known_optimum(problem, recipe.route),
            settings=settings.as_dict()
            | _flags(given, recipe.route)
            | {key: source.reading.get(key) for key in READING_KEYS},
            axes=point.axes,
        )
        former = None
        if list(hashes) == ["selection"]:
            former = _key(problem, recipe, selector=hashes["selection"].source)
        yield Order(cell, problem, recipe, point.batch, former)


def _as_typed(given: dict[str, Any], folder: Path) -> dict[str, Any]:
    """`start = 1` means what `--start 1` does, and a tour's path starts at the spec."""
    cities = {key: str(given[key]) for key in ("start", "end") if given[key] is not None}
    initial = given["initial"]
    path = {"initial": folder / initial} if isinstance(initial, str | PathLike) else {}
    return given | cities | path


def _flags(given: dict[str, Any], route: Route) -> dict[str, Any]:
    texts = {
        key: fspath(value) if isinstance(value, PathLike) else str(value)
        for key, value in given.items()
        if value is not None
    }
    return dict.fromkeys(given) | texts | {"open": route.open}


def _key(problem: Problem, recipe: Recipe, **code: object) -> str:
    """Stores hold it, so it must never change. Unset values are left out for that reason: a
    setting that a later version adds, and that is off by default, leaves old keys as they are."""
    facts = recipe.settings.as_dict() | vars(recipe.route)
    facts |= {"problem": problem.digest, "initial": recipe.initial}
    facts |= {name: hashes for name, hashes in code.items() if hashes}
    kept = {key: value for key, value in facts.items() if value is not None and value is not False}
    return hashlib.sha256(json.dumps(kept, sort_keys=True).encode()).hexdigest()[:32]
