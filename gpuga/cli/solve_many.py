"""`gpuga solve-many`."""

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
from gpuga.settings.options import ABOUT, FILES

LINES_PER_WRITE = 256


@click.command("solve-many", cls=flags.SectionedCommand, short_help="Solve many problems at once.")
@click.argument("sources", metavar="INPUT...", nargs=-1, required=True)
@flags.option_flags(
    [*(name for name, about in ABOUT.items() if about.section != FILES), "output"],
    population="The number of tours for each problem; by default it goes by size.",
    seed="The first problem's; each next one's is one more. By default one is drawn.",
    time_limit="For the whole search. Every problem still gets a tour.",
    target="A problem's run stops at a tour this short.",
    output="Write the results as .csv, .jsonl, .npz, or .txt with one problem and tour a line.",
)
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object a line, in order.")
@quiet_option
def solve_many(sources: tuple[str, ...], as_json: bool, **arguments: Any) -> None:
    """Find a short tour of every problem in INPUT: files, folders, a 3-D .npy or .npz, or text with
    one problem a line, as x1 y1 x2 y2 ... and perhaps `output` and a tour to compare with.

    Ctrl-C keeps all that are finished. The exit code is 1 if some problem has no tour.

    \b
      gpuga solve-many tsp100_test.txt --output tours.txt
      gpuga solve-many routes/ --start depot --output lengths.csv
    """
    from gpuga.api.places import open_place
    from gpuga.api.solve_many import ManySolves
    from gpuga.search.interrupts import Interrupts

    call = ManySolves(sources, arguments)
    with open_place(call.options) as place, Interrupts() as interrupts:
        with _progress() as watch:
            call.run(place, interrupts, watch)
        try:
            call.finish()  # first, as a reader of standard output may keep us waiting
        finally:
            try:
                (_print_objects if as_json else _print_summary)(call.results)
            except BrokenPipeError:
                if not interrupts():  # Ctrl-C ends the rest of a pipeline too
                    raise
    if interrupts.signal is not None:
        sys.exit(code_of_signal(interrupts.signal))
    if call.results.failures:
        sys.exit(FAILED)


def _print_summary(results: Any) -> None:
    emit("\n".join(f"{name + ':':<11}{printable(text)}" for name, text in results.facts().items()))


def _print_objects(results: Any) -> None:
    from gpuga.many.exports import as_object

    for first in range(0, len(results), LINES_PER_WRITE):
        positions = range(len(results))[first : first + LINES_PER_WRITE]
        emit("\n".join(json.dumps(as_object(results, position)) for position in positions))


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None] | None]:
    if not shows_progress():
        yield None
        return
    with live_bar("starting") as show:
        yield lambda done, total: show(f"{done:,} of {total:,} problems", done, total)
