"""`solve`: from a problem and keyword arguments to one result."""

import secrets
import signal
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from gpuga.errors import InputError, Interrupted
from gpuga.problem.model import Problem
from gpuga.problem.reading import as_problem
from gpuga.search.checkpoint import SAVE_SECONDS, Checkpoint
from gpuga.search.checks import SEED, number
from gpuga.search.devices import open_device
from gpuga.search.interrupts import Interrupts
from gpuga.search.job import OPTION_NAMES, Job, make_job
from gpuga.search.loop import Controls, run_batch
from gpuga.search.outputs import FilePath, Files, Outputs, UnsavedError
from gpuga.search.result import Progress, Result

INTERVAL = number("of seconds, at least 0", lambda seconds: seconds >= 0)


@dataclass(frozen=True)
class Prepared:
    """A solve whose input, settings and paths have all been checked."""

    job: Job
    seed: int
    checkpoint: Checkpoint | None
    outputs: Outputs

    def check_written(self, result: Result) -> None:
        """Raise one error for all the files that could not be written."""
        failures = [*self.outputs.failures, self.checkpoint and self.checkpoint.failure]
        if any(failures):
            raise UnsavedError("\n".join(str(each) for each in failures if each), result)


def prepare(source: Any, arguments: Mapping[str, Any]) -> Prepared:
    """All that `solve` and the command do before the search. `arguments` are those of `solve`."""
    files = Files(*(arguments[role] for role in ("output", "history", "plot", "checkpoint")))
    files.check_distinct(source, arguments["initial"])
    problem = as_problem(source, metric=arguments["metric"], columns=arguments["columns"])
    outputs = Outputs(problem, files)
    checkpoint = _open_checkpoint(files.checkpoint, arguments["checkpoint_interval"])
    options = {name: arguments[name] for name in OPTION_NAMES}
    return Prepared(*settle(problem, options, arguments["seed"], checkpoint), checkpoint, outputs)


def _open_checkpoint(path: FilePath | None, interval: Any) -> Checkpoint | None:
    name = "checkpoint_interval (--checkpoint-interval)"
    if path is not None:
        return Checkpoint(
            path, SAVE_SECONDS if interval is None else INTERVAL.check(name, interval)
        )
    if interval is not None:
        raise InputError(f"{name} needs a file to save to: give one with --checkpoint.")
    return None


def settle(
    problem: Problem, options: Mapping[str, Any], seed: int | None, checkpoint: Checkpoint | None
) -> tuple[Job, int]:
    """The job and the seed to run: as given, else as in the checkpoint, else by default."""
    seed = None if seed is None else SEED.check("seed", seed)
    if checkpoint and checkpoint.about:
        return checkpoint.resume(problem, options, seed)
    return make_job(problem, options), secrets.randbits(31) if seed is None else seed


def solve(
    problem: Any,
    *,
    preset: str | None = None,
    selection: str | Callable[..., Any] | None = None,
    crossover: str | None = None,
    mutation: str | None = None,
    survival: str | None = None,
    local_search: str | None = None,
    population: int | None = None,
    crossover_rate: float | None = None,
    mutation_rate: float | None = None,
    generations: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
    stall: int | None = None,
    diversity: bool | None = None,
    open: bool | None = None,
    start: int | str | None = None,
    end: int | str | None = None,
    initial: Any = None,
    metric: str | None = None,
    columns: Any = None,
    seed: int | None = None,
    device: str = "auto",
    threads: int | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_interval: float | None = None,
    output: FilePath | None = None,
    history: FilePath | None = None,
    plot: FilePath | None = None,
    callback: Callable[[Progress], Any] | None = None,
) -> Result:
    """Find a short tour of a Problem, a file, a TSPLIB name or an array.

    The arguments are the command line's flags. `callback` sees each generation, and stops the run
    by returning True. Ctrl-C raises Interrupted, whose `result` is the best so far. A file
    that cannot be written after the search raises a GpugaError that has a `result` too.
    """
    run = prepare(problem, locals())
    with closing(open_device(device, threads)) as opened, Interrupts() as interrupts:
        controls = Controls(callback=callback, interrupted=interrupts, checkpoint=run.checkpoint)
        (result,) = run_batch(run.job, [run.seed], opened, controls)
        run.outputs.save(result)
        run.outputs.draw(result)
    run.check_written(result)
    if interrupts.signal == signal.SIGTERM:
        signal.raise_signal(signal.SIGTERM)  # now that all is saved, as it would have been
    elif interrupts():
        raise Interrupted(result)
    return result
