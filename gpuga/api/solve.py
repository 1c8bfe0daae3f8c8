"""`solve`: from a problem and keyword arguments to one result."""

import logging
import secrets
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from typing import Any

from gpuga.api.outputs import Files, Outputs, UnsavedError
from gpuga.api.places import open_place
from gpuga.cells.rounds import solve_by_cells
from gpuga.cluster.place import Here, Place
from gpuga.errors import InputError
from gpuga.formats.reader import as_problem
from gpuga.search.checkpoint import SAVE_SECONDS, Checkpoint
from gpuga.search.checkpoint_lock import lock_checkpoint
from gpuga.search.interrupts import Interrupts
from gpuga.search.loop import Controls, run_batch
from gpuga.search.result import Progress, Result
from gpuga.settings.job import Job, make_job
from gpuga.settings.options import READING, FilePath, Options

logger = logging.getLogger("gpuga")


@dataclass(frozen=True)
class Prepared:
    """A solve whose input, settings and paths have all been checked."""

    job: Job
    seed: int
    checkpoint: Checkpoint | None
    outputs: Outputs

    def open_place(self, options: Options) -> AbstractContextManager[Place]:
        if not self.job.settings.split and (options.workers or options.scheduler):
            logger.warning("One population runs on one device: only --split cells uses workers.")
            options = replace(options, workers=None, scheduler=None)
        return open_place(options)

    def search(self, place: Place, controls: Controls) -> Result:
        controls = replace(controls, checkpoint=self.checkpoint)
        if self.job.settings.split:
            return solve_by_cells(self.job, self.seed, place, controls)
        assert isinstance(place, Here)
        return run_batch(self.job, [self.seed], place.device, controls)[0]

    def check_written(self, result: Result) -> None:
        """Raise one error for all the files that could not be written."""
        failures = [*self.outputs.failures, self.checkpoint and self.checkpoint.failure]
        if any(failures):
            raise UnsavedError("\n".join(str(each) for each in failures if each), result)


@contextmanager
def prepare(source: Any, options: Options) -> Iterator[Prepared]:
    """All that `solve` and the command do before the search. It holds the checkpoint's lock."""
    files = Files(options.output, options.history, options.plot, options.checkpoint)
    files.check_distinct(source, options.initial)
    problem = as_problem(source, **options.given(READING))
    outputs = Outputs(problem, files)
    with lock_checkpoint(options.checkpoint):
        checkpoint = _open_checkpoint(options)
        if checkpoint and checkpoint.about:
            job, seed = checkpoint.resume(problem, options)
        else:
            job = make_job(problem, options)
            seed = secrets.randbits(31) if options.seed is None else options.seed
        yield Prepared(job, seed, checkpoint, outputs)


def _open_checkpoint(options: Options) -> Checkpoint | None:
    interval = options.checkpoint_interval
    if options.checkpoint is not None:
        return Checkpoint(options.checkpoint, SAVE_SECONDS if interval is None else interval)
    if interval is not None:
        raise InputError(
            "checkpoint_interval (--checkpoint-interval) needs a file to save to: give one with "
            "--checkpoint."
        )
    return None


def solve(
    problem: Any,
    *,
    preset: str | None = None,
    selection: str | Callable[..., Any] | None = None,
    crossover: str | Callable[..., Any] | None = None,
    mutation: str | Callable[..., Any] | None = None,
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
    sheet: str | int | None = None,
    separator: str | None = None,
    no_edge: float | str | None = None,
    revisit: bool | None = None,
    seed: int | None = None,
    device: str = "auto",
    threads: int | None = None,
    checkpoint: FilePath | None = None,
    checkpoint_interval: float | None = None,
    output: FilePath | None = None,
    history: FilePath | None = None,
    plot: FilePath | None = None,
    patience: int | None = None,
    evaluations: int | None = None,
    split: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    callback: Callable[[Progress], Any] | None = None,
) -> Result:
    """Find a short tour of a Problem, a file, a TSPLIB name or an array.

    The arguments are the command line's flags. `callback` sees each generation, and stops the run
    by returning True. Ctrl-C raises Interrupted, whose `result` is the best so far. A file
    that cannot be written after the search raises a GpugaError that has a `result` too.
    """
    options = Options(
        preset=preset,
        selection=selection,
        crossover=crossover,
        mutation=mutation,
        survival=survival,
        local_search=local_search,
        population=population,
        crossover_rate=crossover_rate,
        mutation_rate=mutation_rate,
        generations=generations,
        time_limit=time_limit,
        target=target,
        stall=stall,
        diversity=diversity,
        open=open,
        start=start,
        end=end,
        initial=initial,
        metric=metric,
        columns=columns,
        sheet=sheet,
        separator=separator,
        no_edge=no_edge,
        revisit=revisit,
        seed=seed,
        device=device,
        threads=threads,
        checkpoint=checkpoint,
        checkpoint_interval=checkpoint_interval,
        output=output,
        history=history,
        plot=plot,
        patience=patience,
        evaluations=evaluations,
        split=split,
        workers=workers,
        scheduler=scheduler,
    )
    with (
        prepare(problem, options) as run,
        run.open_place(options) as place,
        Interrupts() as interrupts,
    ):
        result = run.search(place, Controls(callback=callback, interrupted=interrupts))
        run.outputs.save(result)
        run.outputs.draw(result)
    run.check_written(result)
    interrupts.take_course(result)
    return result
