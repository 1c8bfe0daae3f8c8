"""`gpuga sweep`, `gpuga report` and `gpuga reproduce`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

import click

from gpuga.cli.console import (
    emit,
    logger,
    printable,
    quiet_option,
    rich_console,
    shows_progress,
    tell,
)
from gpuga.cli.exits import FAILED
from gpuga.cli.flags import Decorator
from gpuga.cli.progress import live_bar
from gpuga.sweeps.papers import PAPERS

if TYPE_CHECKING:
    from gpuga.sweeps.forecast import SweepProgress
    from gpuga.sweeps.report.building import Report
    from gpuga.sweeps.report.tables import Table
    from gpuga.sweeps.spec import Spec

LOG_SECONDS = 30  # between lines of progress, where there is no terminal for a bar
UNWRAPPED_WIDTH = 200


def _sweep_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    flags: list[Decorator] = [
        click.option("--out", required=True, metavar="DIR", help="The folder for the results."),
        click.option(
            "--workers", type=int, metavar="N", help="Start N Dask workers here, one a card."
        ),
        click.option("--scheduler", metavar="ADDRESS", help="Join a running Dask cluster."),
        click.option("--device", default="auto", metavar="NAME", help="auto, cpu, cuda or cuda:K."),
        click.option("--threads", type=int, metavar="N", help="CPU threads for each process."),
        quiet_option,
    ]
    for flag in reversed(flags):
        command = flag(command)
    return command


@click.command()
@click.argument("spec", metavar="SPEC.toml")
@_sweep_flags
def sweep(spec: str, out: str, **venue: Any) -> None:
    """Run a grid of settings, many seeds each, and report.

    DIR gets results.csv, report.html and a store. The same command again runs only what is missing.
    """
    from gpuga.sweeps.spec import read_spec

    _run(read_spec(spec), Path(out), venue)


@click.command()
@click.argument("folder", metavar="DIR")
@quiet_option
def report(folder: str) -> None:
    """Print a sweep's conclusion and tables, and write DIR/report.html."""
    _report(Path(folder))


@click.command()
@click.argument("paper", type=click.Choice(PAPERS))
@click.option("--quick", is_flag=True, help="Fewer instances and runs: seconds, not minutes.")
@_sweep_flags
def reproduce(paper: str, quick: bool, out: str, **venue: Any) -> None:
    """Run a paper's experiment, and judge its claims.

    enhanced-p is the sweep of p against the population that the enhanced-SUS paper leaves open.
    """
    from gpuga.sweeps.papers.reproducing import paper_spec

    _run(paper_spec(paper, quick), Path(out), venue)


def _run(spec: "Spec", out: Path, venue: dict[str, Any]) -> None:
    from gpuga.sweeps.running import Venue, run_spec

    with _progress() as watcher:
        result = run_spec(spec, out, Venue(**venue), watcher)
    _report(out)
    for failure in result.failures:
        tell(f"Error: {failure}")
    if result.failures:
        sys.exit(FAILED)


def _report(folder: Path) -> None:
    from gpuga.sweeps.report import building

    content = building.report(folder)
    _print_report(content)
    logger.info("The report is %s", content.page)


def _print_report(content: "Report") -> None:
    paper = content.reproduction
    headline, *grounds = paper.conclusion if paper else content.conclusion
    lines = [content.title, content.scope, *content.caveats, "", headline]
    emit("\n".join(map(printable, [*lines, *(f"- {line}" for line in grounds)])))
    if paper:
        claims = (f"{each.verdict:>13}  {each.wording} {each.tally}" for each in paper.claims)
        emit("\n".join(["", *map(printable, claims)]))
        tables = [*paper.tables, *(claim.evidence for claim in paper.claims)]
    else:
        tables = [*content.summaries, *filter(None, [content.standings])]
    for table in tables:
        _print_table(table)


def _print_table(content: "Table") -> None:
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, header in enumerate(map(printable, content.headers)):
        if place < content.text_columns:
            table.add_column(header, overflow="fold")
        else:
            # On a narrow terminal a cell may wrap, but never within a number.
            words = (word for row in content.rows for word in row[place].split())
            longest = max(map(len, words), default=0)
            table.add_column(header, justify="right", min_width=longest, overflow="fold")
    for place, row in enumerate(content.rows):
        table.add_row(*map(printable, row), style="bold" if place in content.strong else None)
    console = rich_console()
    if not console.is_terminal:
        console.width = UNWRAPPED_WIDTH
    with console.capture() as captured:
        console.print(table, crop=False)
    # A note on bold rows means nothing where there is no bold.
    note = content.note if console.is_terminal or not content.strong else ""
    emit(f"\n{printable(content.title)}\n{captured.get()}{note}".rstrip())


@contextmanager
def _progress() -> Iterator[Callable[["SweepProgress"], None]]:
    if not shows_progress():
        yield _logging_watcher()
        return
    with live_bar("checking the spec") as show:
        yield lambda now: show(_describe(now), now.finished + now.failed, now.total)


def _logging_watcher() -> Callable[["SweepProgress"], None]:
    due = 0.0

    def watch(progress: "SweepProgress") -> None:
        nonlocal due
        if progress.seconds_left is not None and monotonic() >= due:
            due = monotonic() + LOG_SECONDS
            logger.info("%s.", _describe(progress))

    return watch


def _describe(progress: "SweepProgress") -> str:
    parts = [f"{progress.finished:,} of {progress.total:,} runs"]
    if progress.failed:
        parts.append(f"{progress.failed:,} failed")
    if progress.seconds_left is not None:
        seconds = min(round(progress.seconds_left), timedelta.max.days)
        parts.append(f"about {timedelta(seconds=seconds)} left")
    return ", ".join(parts)
