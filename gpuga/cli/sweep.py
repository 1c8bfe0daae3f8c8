"""The `gpuga sweep` command, and the flags and progress display that `reproduce` shares with it."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

import click

from gpuga.cli.console import logger, quiet_option, shows_progress, tell
from gpuga.cli.exits import FAILED
from gpuga.cli.flags import Decorator
from gpuga.cli.garbage import seldom_collecting
from gpuga.cli.progress import live_bar
from gpuga.cli.report import write_and_print

if TYPE_CHECKING:
    from gpuga.sweeps.forecast import SweepProgress
    from gpuga.sweeps.spec import Spec

LOG_SECONDS = 30  # between lines of progress, where there is no terminal for a bar


def sweep_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    flags: list[Decorator] = [
        click.option("--out", required=True, metavar="DIR", help="The folder for the results."),
        click.option(
            "--workers",
            type=int,
            metavar="N",
            help="Start N Dask workers on this machine. Use one for each GPU.",
        ),
        click.option(
            "--scheduler",
            metavar="ADDRESS",
            help="Run on the Dask cluster whose scheduler has this address.",
        ),
        click.option(
            "--device",
            default="auto",
            metavar="NAME",
            help="The device to run on: auto, cpu, cuda or cuda:K.",
        ),
        click.option("--threads", type=int, metavar="N", help="CPU threads for each process."),
        quiet_option,
    ]
    for flag in reversed(flags):
        command = flag(command)
    return command


@click.command()
@click.argument("spec", metavar="SPEC.toml")
@sweep_flags
def sweep(spec: str, out: str, **execution: Any) -> None:
    """Run a grid of settings with many seeds, and report.

    SPEC.toml lists the instances, the settings and the number of runs. The --out folder gets
    results.csv, report.html and a database of the runs. Repeating the command makes only the runs
    that are missing.
    """
    from gpuga.sweeps.spec import read_spec

    run_and_report(read_spec(spec), Path(out), execution)


@seldom_collecting()
def run_and_report(spec: "Spec", out: Path, execution: dict[str, Any]) -> None:
    from gpuga.executors.config import ExecutorConfig
    from gpuga.sweeps.execution import run_spec

    with _progress() as watcher:
        result = run_spec(spec, out, ExecutorConfig(**execution), watcher)
    write_and_print(out)
    for failure in result.failures:
        tell(f"Error: {failure}")
    if result.failures:
        sys.exit(FAILED)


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
