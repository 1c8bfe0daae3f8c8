"""The command `gpuga solve-many`: `gpuga.solve_many`, with a progress bar and printed output."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from gpuga.cli import flags
from gpuga.cli.console import emit, printable, quiet_option, shows_progress
from gpuga.cli.exits import FAILED, code_of_signal
from gpuga.cli.progress import live_bar
from gpuga.settings.options import OPTION_INFO

LINES_PER_WRITE = 256


@click.command("solve-many", cls=flags.SectionedCommand, short_help="Solve many problems at once.")
@click.argument("sources", metavar="INPUT...", nargs=-1, required=True)
@flags.option_flags(
    [name for name in OPTION_INFO if name not in ("plot", "history", "diversity")],
    population="The number of tours for each problem. The default depends on the problem's size.",
    seed="The seed of the first problem. Problem k gets seed + k. By default a seed is drawn.",
    time_limit="The time for all the problems together. Every problem still gets a tour.",
    target="Stop the search of a problem as soon as its tour is at most this long.",
    output="Write the results as .csv, .jsonl, .npz, or .txt with one problem and tour a line.",
    checkpoint="Save the finished problems to FILE periodically. If FILE exists, solve the rest.",
)
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object a line, in order.")
@quiet_option
def solve_many(sources: tuple[str, ...], as_json: bool, **arguments: Any) -> None:
    """Find a short tour of every problem in INPUT: files, folders, a 3-D .npy or .npz, or text with
    one problem a line, as x1 y1 x2 y2 ... optionally followed by `output` and a reference tour.

    Whatever stops the command, it writes the results so far. The exit code is 1 if some problem has
    no tour.

    \b
      gpuga solve-many tsp100_test.txt --output tours.txt
      gpuga solve-many routes/ --start depot --output lengths.csv
    """
    from gpuga.api.solve_many import PreparedSolveMany
    from gpuga.search.interrupts import Interrupts

    with (
        PreparedSolveMany(sources, arguments) as prepared,
        prepared.executor_config.open() as executor,
        Interrupts() as interrupts,
    ):
        with _progress() as progress:
            prepared.search(executor, interrupts, progress)
        try:
            prepared.finish()  # save before printing, since standard output may block
        finally:
            try:
                (_print_objects if as_json else _print_summary)(prepared.results)
            except BrokenPipeError:
                if not interrupts():  # Ctrl-C ends the rest of a pipeline too
                    raise
    if interrupts.signal is not None:
        sys.exit(code_of_signal(interrupts.signal))
    interrupts.raise_error(prepared.results)
    if prepared.results.failures:
        sys.exit(FAILED)


def _print_summary(results: Any) -> None:
    emit("\n".join(f"{name + ':':<11}{printable(text)}" for name, text in results.facts().items()))


def _print_objects(results: Any) -> None:
    from gpuga.many.exports import result_record

    for first in range(0, len(results), LINES_PER_WRITE):
        positions = range(len(results))[first : first + LINES_PER_WRITE]
        emit("\n".join(json.dumps(result_record(results, position)) for position in positions))


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None] | None]:
    if not shows_progress():
        yield None
        return
    with live_bar("starting") as show:
        yield lambda done, total: show(f"{done:,} of {total:,} problems", done, total)
