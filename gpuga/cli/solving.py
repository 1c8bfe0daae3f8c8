"""`gpuga solve`."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import click

from gpuga.cli import flags
from gpuga.cli.console import emit, quiet_option
from gpuga.cli.exits import code_of_signal
from gpuga.cli.results import result_as_json, result_as_text

OBJECTS_BETWEEN_COLLECTIONS = 100_000


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Looking for garbage among Numba's modules, as they load and at exit, slows a small solve."""
    atexit.register(gc.freeze)
    thresholds = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@click.command(cls=flags.SectionedCommand, short_help="Find a short tour.")
@click.argument("source", metavar="INPUT")
@flags.input_flags
@flags.search_flags
@flags.stop_flags
@flags.device_flags
@flags.file_flags
@flags.json_flag
@quiet_option
@_seldom_collecting()
def solve(source: str, as_json: bool, device: str | None, **arguments: Any) -> None:
    """Find a short tour of INPUT: a file, - for standard input, or a TSPLIB name such as berlin52.

    Ctrl-C prints and saves the best tour so far.

    \b
      gpuga solve berlin52
      gpuga solve towns.csv --start Paris --output route.geojson --plot route.png
      gpuga solve pa561 --preset enhanced-sus --population 4096 --seed 1
    """
    from gpuga.cli.progress import progress_bar
    from gpuga.search.devices import open_device
    from gpuga.search.interrupts import Interrupts
    from gpuga.search.loop import Controls, run_batch
    from gpuga.search.solving import prepare

    run = prepare(source, arguments)
    opened = open_device("auto" if device is None else device, arguments["threads"])
    with closing(opened), Interrupts() as interrupts:
        with progress_bar(run.job.settings) as watcher:
            controls = Controls(watcher=watcher, interrupted=interrupts, checkpoint=run.checkpoint)
            (result,) = run_batch(run.job, [run.seed], opened, controls)
        # The files come first: a reader of standard output may keep us waiting, or be gone.
        run.outputs.save(result)
        try:
            emit((result_as_json if as_json else result_as_text)(run.job.encoding.problem, result))
        except BrokenPipeError:
            if not interrupts():  # Ctrl-C ends the rest of a pipeline too
                raise
        finally:
            run.outputs.draw(result)
            run.check_written(result)
    if interrupts.signal is not None:
        sys.exit(code_of_signal(interrupts.signal))
