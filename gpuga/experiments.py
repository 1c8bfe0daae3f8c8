"""`sweep`, `report` and `reproduce`: where sweeps, their reports and the papers meet."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpuga.cluster.venue import Venue
from gpuga.formats.files import PathLike
from gpuga.papers.specs import paper_spec
from gpuga.sweeps.results import SweepResult
from gpuga.sweeps.spec import Spec, SpecLike, read_spec
from gpuga.sweeps.sweep import Watcher, run_spec

if TYPE_CHECKING:
    from gpuga.reports.content import Report

logger = logging.getLogger("gpuga")


def sweep(
    spec: SpecLike | Spec,
    out: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    device: str = "auto",
    threads: int | None = None,
    progress: Watcher | None = None,
) -> SweepResult:
    """Run a spec (a TOML file or a dictionary), and leave its store, CSV and report in `out`.

    Runs that `out` already holds are not run again. One that fails does not stop the others, and
    is listed in the result's `failures`. `progress` is called as batches run and end.
    """
    venue = Venue(workers, scheduler, device, threads)
    result = run_spec(read_spec(spec), Path(out), venue, progress)
    for failure in result.failures:
        logger.warning("%s", failure)
    report(out)
    return result


def report(folder: PathLike, *, export: PathLike | None = None) -> "Report":
    """Write report.html for the runs that a sweep's folder holds so far, and return its content.

    `export` is a folder for each table as LaTeX and CSV, and each chart as PDF and SVG.
    """
    # Only now, since SciPy and Matplotlib take seconds to load.
    from gpuga.papers.judges import judge
    from gpuga.reports.analysis import write_report

    return write_report(Path(folder), judge, None if export is None else Path(export))


def reproduce(paper: str, out: PathLike, *, quick: bool = False, **options: Any) -> SweepResult:
    """Run a paper's experiment. The options are those of `sweep`; `report` gives the verdicts."""
    return sweep(paper_spec(paper, quick), out, **options)
