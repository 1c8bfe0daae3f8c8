"""The command `gpuga solve`: what `gpuga.solve` does, with a progress bar and printed output."""

import sys
from typing import Any

import click

from gpuga.cli import flags
from gpuga.cli.console import emit, quiet_option
from gpuga.cli.exits import code_of_signal
from gpuga.cli.garbage import seldom_collecting
from gpuga.cli.summary import result_as_json, result_as_text
from gpuga.settings.options import Options


@click.command(cls=flags.SectionedCommand, short_help="Find a short tour.")
@click.argument("source", metavar="INPUT")
@flags.option_flags()
@flags.json_flag
@quiet_option
@seldom_collecting()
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

    with (
        prepare(source, Options(**arguments)) as prepared,
        prepared.executor_config.open() as executor,
        Interrupts() as interrupts,
    ):
        with progress_bar(prepared.job.settings) as observers:
            result = prepared.search(executor, interrupts, observers)
        # Save before printing, since the reader of standard output may block or have exited.
        prepared.outputs.save(result)
        try:
            problem = prepared.job.encoding.problem
            emit(result_as_json(result) if as_json else result_as_text(problem, result))
        except BrokenPipeError:
            if not interrupts():  # Ctrl-C ends the rest of a pipeline too
                raise
        finally:
            prepared.outputs.draw(result)
            prepared.raise_failures(result)
    if interrupts.signal is not None:
        sys.exit(code_of_signal(interrupts.signal))
    interrupts.raise_error(result)
