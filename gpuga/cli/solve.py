"""`gpuga solve`."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from gpuga.cli import flags
from gpuga.cli.console import emit, quiet_option
from gpuga.cli.exits import code_of_signal
from gpuga.cli.summary import result_as_json, result_as_text
from gpuga.settings.options import Options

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
@flags.option_flags()
@flags.json_flag
@quiet_option
@_seldom_collecting()
def solve(source: str, as_json: bool, **arguments: Any) -> None:
    """Find a short tour of INPUT: a file, - for standard input, or a TSPLIB name such as berlin52.

    Ctrl-C prints and saves the best tour so far.

    \b
      gpuga solve berlin52
      gpuga solve towns.csv --start Paris --output route.geojson --plot route.png
      gpuga solve pa561 --preset enhanced-sus --population 4096 --seed 1
    """
    from gpuga.api.solve import prepare
    from gpuga.cli.progress import progress_bar
    from gpuga.search.interrupts import Interrupts
    from gpuga.search.loop import Controls

    options = Options(**arguments)
    with (
        prepare(source, options) as run,
        run.open_place(options) as place,
        Interrupts() as interrupts,
    ):
        with progress_bar(run.job.settings) as watcher:
            result = run.search(place, Controls(watcher=watcher, interrupted=interrupts))
        # The files come first: a reader of standard output may keep us waiting, or be gone.
        run.outputs.save(result)
        try:
            problem = run.job.encoding.problem
            emit(result_as_json(result) if as_json else result_as_text(problem, result))
        except BrokenPipeError:
            if not interrupts():  # Ctrl-C ends the rest of a pipeline too
                raise
        finally:
            run.outputs.draw(result)
            run.check_written(result)
    if interrupts.signal is not None:
        sys.exit(code_of_signal(interrupts.signal))
