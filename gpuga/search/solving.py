"""`solve`: from a problem and keyword arguments to one result."""

import secrets
import signal
from collections.abc import Callable, Mapping
from contextlib import closing
from typing import Any

from gpuga.errors import Interrupted
from gpuga.problem.model import Problem
from gpuga.problem.reading import as_problem
from gpuga.search.checkpoint import Checkpoint
from gpuga.search.checks import SEED
from gpuga.search.devices import open_device
from gpuga.search.interrupts import Interrupts
from gpuga.search.job import OPTION_NAMES, Job, make_job
from gpuga.search.loop import Controls, run_batch
from gpuga.search.outputs import FilePath, Outputs
from gpuga.search.result import Progress, Result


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
    output: FilePath | None = None,
    plot: FilePath | None = None,
    callback: Callable[[Progress], Any] | None = None,
) -> Result:
    """Find a short tour of a Problem, a file, a TSPLIB name or an array.

    The arguments are the command line's flags. `callback` sees each generation, and stops the run
    by returning True. Ctrl-C raises Interrupted, whose `result` is the best so far.
    """
    options = {name: value for name, value in locals().items() if name in OPTION_NAMES}
    problem = as_problem(problem, metric=metric, columns=columns)
    saved = None if checkpoint is None else Checkpoint(checkpoint)
    job, seed = settle(problem, options, seed, saved)
    outputs = Outputs(problem, output, plot)
    with closing(open_device(device, threads)) as opened, Interrupts() as interrupts:
        controls = Controls(callback=callback, interrupted=interrupts, checkpoint=saved)
        (result,) = run_batch(job, [seed], opened, controls)
        outputs.write(result)
    if interrupts.signal == signal.SIGTERM:
        signal.raise_signal(signal.SIGTERM)  # now that all is saved, as it would have been
    elif interrupts():
        raise Interrupted(result)
    return result
