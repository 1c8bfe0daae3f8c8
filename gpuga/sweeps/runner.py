"""Run one batch of a cell on one device, in this process or in a worker's."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gpuga.errors import InputError, describe_error
from gpuga.problem.model import Problem
from gpuga.search.checkpoint import Checkpoint
from gpuga.search.loop import Controls, run_batch
from gpuga.search.result import Progress, Result
from gpuga.settings.job import Job
from gpuga.state.plan import Device
from gpuga.sweeps.batch_size import Guard, Timing, Turn, batch_size, foretell
from gpuga.sweeps.contents import TOUR, Run, history_type, kept_generations
from gpuga.sweeps.orders import Recipe
from gpuga.version import VERSION
from gpuga.weights.encoding import Encoding, encode

logger = logging.getLogger("gpuga")


@dataclass(frozen=True)
class Task:
    """An offer of seeds. The device takes as many as suit it, from the front."""

    key: str
    recipe: Recipe
    seeds: list[int]
    pace: float | None  # a run's share of the cell's latest batch, in seconds
    timing: Timing

    def checkpoint(self, folder: Path) -> Path:
        return checkpoint_path(folder, self.key, self.seeds[0])


@dataclass
class Outcome:
    """A seed that is in neither `runs` nor `failures` is still to do."""

    runs: list[Run] = field(default_factory=list)
    failures: dict[int, str] = field(default_factory=dict)
    pace: float | None = None
    appetite: int | None = None  # how many seeds the device would like next time
    spoiled: bool = False  # some run failed the whole batch, so each must be tried alone
    unsaved: str | None = None  # why an unfinished run's checkpoint could not be written


Tick = Callable[[Task, float, float], None]


class _WatcherError(Exception):
    """Carries an error of the caller's own past the handler for failed runs."""


def checkpoint_path(folder: Path, key: str, seed: int) -> Path:
    return folder / f"{key}-{seed}.npz"


class Runner:
    """`tick` hears, as a batch goes, the seconds spent on it and those foretold for each run."""

    def __init__(self, device: Device, tick: Tick = lambda *_: None) -> None:
        self.device, self._tick = device, tick
        self._encoding: Encoding | None = None

    def run(
        self,
        task: Task,
        problem: Problem,
        checkpoints: Path,
        stopped: Callable[[], bool],
        turn_seconds: float = math.inf,
    ) -> Outcome:
        seeds, outcome, foretold = task.seeds, Outcome(), 0.0
        guard, turn = Guard(task.recipe.settings, task.timing), Turn(turn_seconds)

        def cut_short() -> bool:
            return stopped() or turn.over or guard.overrun is not None

        def watch(progress: Progress) -> None:
            nonlocal foretold
            (turn if saved else guard).watch(progress)
            foretold = foretell(task.recipe.settings, progress)
            try:
                self._tick(task, progress.seconds, foretold / len(seeds))
            except Exception as error:
                raise _WatcherError from error

        try:
            job = self._job(task.recipe, problem)
            seeds = seeds[: batch_size(job, self.device, task.pace, task.timing)]
            saved = _checkpoint_for(task, checkpoints) if len(seeds) == 1 else None
            controls = Controls(watcher=watch, interrupted=cut_short, checkpoint=saved)
            results = run_batch(job, seeds, self.device, controls)
        except _WatcherError as error:
            raise (error.__cause__ or error) from None
        except Exception as error:  # whatever it is, the other cells go on
            if len(seeds) > 1:
                outcome.spoiled = not cut_short()
            elif not cut_short():  # an unfinished tour may well be infeasible
                outcome.failures[seeds[0]] = describe_error(error)
            outcome.pace = guard.overrun and guard.overrun / len(seeds)
            return outcome
        outcome.runs = [_record(each) for each in results if each.stop_reason != "interrupted"]
        is_whole = len(outcome.runs) == len(seeds)
        outcome.pace = results[0].seconds if is_whole else (guard.overrun or foretold) / len(seeds)
        outcome.unsaved = str(saved.failure) if saved and saved.failure else None
        outcome.appetite = batch_size(job, self.device, outcome.pace, task.timing)
        return outcome

    def _job(self, recipe: Recipe, problem: Problem) -> Job:
        """An instance's cells come one after another, and share its table of weights."""
        kept = self._encoding
        if kept is None or (kept.problem.digest, kept.route) != (problem.digest, recipe.route):
            kept = self._encoding = encode(problem, recipe.route)
        return Job(kept, recipe.settings, recipe.initial)


def _checkpoint_for(task: Task, folder: Path) -> Checkpoint | None:
    """None for a run that is expected to be short: saving would cost more than it protects."""
    path, limit = task.checkpoint(folder), task.recipe.settings.time_limit
    expected = min(math.inf if task.pace is None else task.pace, limit or math.inf)
    if expected < task.timing.shortest and not path.exists():
        return None
    try:
        checkpoint = Checkpoint(path)
        if checkpoint.about.get("version", VERSION) == VERSION:
            return checkpoint
    except InputError:
        if not path.exists():
            raise
    logger.warning("%s is damaged or from another version, so its run starts afresh.", path)
    path.unlink()
    return Checkpoint(path)


def _record(result: Result) -> Run:
    history = result.history[kept_generations(result.generations)]
    return Run(
        seed=result.seed,
        length=result.length,
        generations=result.generations,
        evaluations=result.evaluations,
        seconds=result.seconds,
        stop_reason=result.stop_reason,
        device=result.device,
        version=VERSION,
        tour=np.array(result.tour, TOUR),
        history=history.astype(history_type(result.settings["diversity"]), copy=False),
    )
