"""Turn a spec into configurations, each with its key in the store and its job.

`execution.run_spec` makes a plan first, so that a bad spec is refused before anything runs.
"""

import hashlib
import json
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path
from typing import Any, NamedTuple

from gpuga.errors import InputError
from gpuga.problem.limits import SEARCH_CITIES
from gpuga.problem.metrics import EXPLICIT
from gpuga.problem.model import Problem
from gpuga.problem.route import Route, known_optimum, resolve_route
from gpuga.settings.former_defaults import former_settings_for
from gpuga.settings.job import Job, make_job, settings_for
from gpuga.settings.options import ROUTE, Options, option_names
from gpuga.settings.settings import Settings
from gpuga.sweeps.contents import (
    Configuration,
    OptimumBounds,
    ProblemKey,
    SweepPlan,
    describe_axes,
    problem_key,
)
from gpuga.sweeps.grid import GridPoint, expand
from gpuga.sweeps.instances import SweepInstance, read_instances
from gpuga.sweeps.spec import READING_KEYS, Spec
from gpuga.sweeps.user_code import CodeHashes, hash_code, importing_from
from gpuga.weights.encoding import Encoding, encode

ROUTE_KEYS = option_names(ROUTE)

EncodedRoute = tuple[Encoding, tuple[int, ...] | None]  # an encoding and its initial tour
KnownBounds = Mapping[ProblemKey, OptimumBounds] | None  # None until the proofs have been tried

logger = logging.getLogger("gpuga")


class _Optimum(NamedTuple):
    length: float | None
    lower_bound: float | None = None  # only if a proof did not finish


@dataclass(frozen=True)
class SweepJob:
    """A configuration, with the job that runs it."""

    configuration: Configuration
    job: Job  # do not read its problem_batch, which would cache a distance table per instance
    batch: bool
    former_key: str | None = None  # its key in gpuga 0.1.0, if it has a user's selection
    # The job that gpuga 0.1.0 ran, as one population, for an instance that is now split by default.
    unsplit: "SweepJob | None" = None


class Planner:
    """Reads a spec's instances once, and plans from them both before and after any proofs."""

    def __init__(self, spec: Spec, former_defaults: bool = False) -> None:
        """`former_defaults` selects the defaults of gpuga 0.2.0."""
        resolve = former_settings_for if former_defaults else settings_for
        hashed: dict[str, CodeHashes] = {}  # by the function's name
        with importing_from(spec.folder):
            points = expand(spec)
        self._templates = [_Template(point, spec.folder, hashed, resolve) for point in points]
        self._spec, self._instances = spec, read_instances(spec, len(points))

    def plan(self, bounds: KnownBounds = None) -> tuple[SweepPlan, list[SweepJob]]:
        """Return the plan and its jobs. With `prove` but no `bounds`, the plan must not be run."""
        spec, sweep_jobs = self._spec, list[SweepJob]()
        if spec.proof_time_limit is None:
            bounds = {}
        with importing_from(spec.folder):
            for instance in self._instances:
                sweep_jobs += _distinct(_sweep_jobs(instance, self._templates, bounds))
        configurations = [sweep_job.configuration for sweep_job in sweep_jobs]
        names = {configuration.name for configuration in configurations}
        for name in (template.point.name for template in self._templates):
            if name and name not in names and bounds is not None:
                logger.warning("%s is left out: it repeats another setting.", name)
        plan = SweepPlan(spec.title, spec.paper, spec.seeds, configurations, spec.history_points)
        return plan, sweep_jobs


def _distinct(sweep_jobs: Iterable[SweepJob]) -> list[SweepJob]:
    """Merge one instance's jobs that are spellings of one setting, and refuse ambiguous names."""
    by_key: dict[str, SweepJob] = {}
    for sweep_job in sweep_jobs:
        configuration = sweep_job.configuration
        first = by_key.setdefault(configuration.key, sweep_job)
        if configuration.name and not first.configuration.name:  # prefer the named spelling
            by_key[configuration.key] = sweep_job
    labels = Counter(each.configuration.label for each in by_key.values())
    for each in by_key.values():
        if labels[each.configuration.name or ""] > 1:
            raise InputError(
                f"several settings are called {each.configuration.name!r}. Give each [[grid]] a "
                "name of its own."
            )
    return list(by_key.values())


def _sweep_jobs(
    instance: SweepInstance, templates: list["_Template"], bounds: KnownBounds
) -> Iterator[SweepJob]:
    routes: dict[str, EncodedRoute] = {}
    for template in templates:
        try:
            if template.route_name not in routes:
                routes[template.route_name] = template.encoded(instance.problem)
            yield template.sweep_job(instance, routes[template.route_name], bounds)
        except InputError as error:
            where = ", ".join(
                filter(
                    None, [instance.name, template.point.name or describe_axes(template.point.axes)]
                )
            )
            raise InputError(f"{where}: {error}") from None


class _Template:
    """One point of the grid, which caches what its configurations share across instances."""

    def __init__(
        self,
        point: GridPoint,
        folder: Path,
        hashed: dict[str, CodeHashes],
        resolve: Callable[[Problem, Options], Settings],
    ) -> None:
        self.point, self._hashed, self._resolve = point, hashed, resolve
        given = {key: point.options.get(key) for key in ROUTE_KEYS}
        self.route_name, self._flags = repr(given), _flags(given)
        self._typed = point.options | _as_typed(given, folder)
        self._settings: dict[tuple[object, ...], Settings] = {}

    @cached_property
    def _options(self) -> Options:
        return Options.of(self._typed)

    def encoded(self, problem: Problem) -> EncodedRoute:
        options = self._options
        if options.initial is not None:
            job = make_job(problem, options)
            return job.encoding, job.initial
        route = resolve_route(problem, bool(options.open), options.start, options.end)
        return encode(problem, route), None

    def sweep_job(
        self, instance: SweepInstance, encoded: EncodedRoute, bounds: KnownBounds
    ) -> SweepJob:
        (encoding, initial), problem, options = encoded, instance.problem, self._options
        # The shortest tour says nothing about the optimum of a user's objective.
        optimum = (
            _Optimum(None) if options.objective else _optimum(instance, encoding.route, bounds)
        )
        if (gap := self.point.target_gap) is not None:
            options = replace(options, target=_target(optimum, gap, bounds is None))
        kind = (problem.cities, problem.symmetric, problem.metric == EXPLICIT, options.target)
        if kind not in self._settings:
            self._settings[kind] = self._resolve(problem, options).shared()
        sweep_job = self._sweep_job(instance, Job(encoding, self._settings[kind], initial), optimum)
        if (
            sweep_job.job.settings.split
            and options.split is None
            and encoding.cities <= SEARCH_CITIES
        ):
            whole = self._resolve(problem, replace(options, split="none")).shared()
            return replace(
                sweep_job, unsplit=self._sweep_job(instance, Job(encoding, whole, initial), optimum)
            )
        return sweep_job

    def _sweep_job(self, instance: SweepInstance, job: Job, optimum: _Optimum) -> SweepJob:
        problem, source, route = instance.problem, instance.source, job.encoding.route
        hashes = {}
        for role, choice in job.settings.user_operators.items():
            if choice.name not in self._hashed:
                self._hashed[choice.name] = hash_code(choice.role, choice)
            hashes[role] = self._hashed[choice.name]
        configuration = Configuration(
            key=_key(job, code={role: vars(each) for role, each in hashes.items()}),
            instance=instance.name,
            source=source.path,
            digest=problem.digest,
            cities=problem.cities,
            optimum=optimum.length,
            settings=job.settings.as_dict()
            | self._flags
            | {"open": route.open}
            | {key: source.reading.get(key) for key in READING_KEYS}
            | {"target_gap": self.point.target_gap},
            axes=self.point.axes,
            name=self.point.name,
            measures=job.settings.measure_names,
            lower_bound=optimum.lower_bound,
        )
        former = None
        if list(hashes) == ["selection"]:
            former = _key(job, selector=hashes["selection"].source)
        return SweepJob(configuration, job, self.point.batch, former)


def _optimum(instance: SweepInstance, route: Route, bounds: KnownBounds) -> _Optimum:
    """Prefer an optimum that the spec gives or that TSPLIB publishes. Both are of closed tours."""
    given = None if route.open else instance.source.optimum
    known = given or known_optimum(instance.problem, route)
    found = bounds.get(problem_key(instance.problem.digest, route)) if bounds else None
    if known is not None or found is None:
        return _Optimum(known)
    return _Optimum(found.upper_bound) if found.proved else _Optimum(None, found.lower_bound)


def _target(optimum: _Optimum, gap: float, is_provisional: bool) -> float:
    reference = optimum.lower_bound if optimum.length is None else optimum.length
    if reference is None:
        if not is_provisional:
            raise InputError(
                "target_gap needs the optimum, which is not known for this problem. Find it with "
                "prove = true, or for a closed tour give it in the spec: "
                'instances = [{path = "…", optimum = 1234}].'
            )
        reference = 1.0  # any value lets the other settings be checked before the proof
    return reference + reference * gap / 100


def _as_typed(given: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Read `start` and `end` as the command line does, and `initial` from the spec's folder."""
    cities = {key: str(given[key]) for key in ("start", "end") if given[key] is not None}
    initial = given["initial"]
    path = {"initial": folder / initial} if isinstance(initial, str | PathLike) else {}
    return given | cities | path


def _flags(given: dict[str, Any]) -> dict[str, Any]:
    texts = {
        key: fspath(value) if isinstance(value, PathLike) else str(value)
        for key, value in given.items()
        if value is not None
    }
    return dict.fromkeys(given) | texts


def _key(job: Job, **code: object) -> str:
    """Return the hash that identifies a configuration in a store. It must never change.

    Unset values are left out, so that a later version can add a setting that is off by default and
    keep the existing keys.
    """
    facts = job.settings.as_dict() | vars(job.encoding.route)
    facts |= {"problem": job.encoding.problem.digest, "initial": job.initial}
    # gpuga 0.2.0 did not count the evaluations of mutated members, so its runs went over budget.
    facts["counts_mutants"] = job.settings.mutates_members and job.settings.evaluations is not None
    facts |= {name: hashes for name, hashes in code.items() if hashes}
    kept = {key: value for key, value in facts.items() if value is not None and value is not False}
    return hashlib.sha256(json.dumps(kept, sort_keys=True).encode()).hexdigest()[:32]
