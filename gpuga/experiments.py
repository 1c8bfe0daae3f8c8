"""The public functions `sweep`, `report` and `reproduce`.

They connect the packages `sweeps`, `reports` and `papers`.
"""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from gpuga.executors.config import ExecutorConfig
from gpuga.formats.files import PathLike
from gpuga.papers.specs import paper_spec
from gpuga.sweeps.execution import OnSweepProgress, run_spec
from gpuga.sweeps.results import SweepResult
from gpuga.sweeps.spec import Spec, SpecLike, read_spec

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
    progress: OnSweepProgress | None = None,
) -> SweepResult:
    """Run a grid of settings on several instances with several seeds, and write a report.

    Runs that `out` already holds are not repeated, so the same call resumes an interrupted sweep or
    extends a finished one. A run that fails does not stop the others.

    Parameters
    ----------
    spec : str, path or dict
        A TOML file, or a dictionary of the same shape, with the keys `instances`, `runs`, `seed`,
        `title`, `history_points`, `prove`, `proof_time_limit`, `settings` and `grid`.
        docs/guides/sweeps.md describes them.
    out : str or path
        The folder for the store (sweep.sqlite), results.csv and report.html. It is created if
        need be.
    workers : int, optional
        Start this many Dask workers on this machine, and run the sweep on them. The calling script
        then needs an ``if __name__ == "__main__":`` guard.
    scheduler : str, optional
        The address of a running Dask cluster to use instead.
    device : str, default "auto"
        "auto", "cpu", "cuda" or "cuda:K".
    threads : int, optional
        CPU threads for each process. By default the sweep uses all available cores.
    progress : callable, optional
        Called as the sweep advances, with an object that has the counts of runs `total`,
        `finished` and `failed`, and `seconds_left`, which is None until a run has been timed.

    Returns
    -------
    SweepResult
        The counts of runs, the failures, and access to each stored run.

    Raises
    ------
    InputError
        If the spec or an instance is invalid, or `out` is unusable or in use by another sweep.
    DeviceError
        If the requested device cannot be used.
    KeyboardInterrupt
        After Ctrl-C, once the finished runs and the checkpoints are saved.

    Examples
    --------
    >>> import gpuga
    >>> spec = {
    ...     "instances": ["berlin52"],
    ...     "runs": 10,
    ...     "settings": {"crossover": "ox", "generations": 100},
    ...     "grid": {"selection": ["tournament", "random"]},
    ... }
    >>> gpuga.sweep(spec, "answer").finished  # doctest: +SKIP
    20
    """
    config = ExecutorConfig(workers, scheduler, device, threads)
    result = run_spec(read_spec(spec), Path(out), config, progress)
    for failure in result.failures:
        logger.warning("%s", failure)
    report(out)
    return result


def report(
    folder: PathLike, *, export: PathLike | None = None, figure_width: float | str | None = None
) -> "Report":
    """Analyse the runs that a sweep has stored so far, and write report.html in its folder.

    The sweep may still be running. If the folder is read-only, a warning is logged and the report
    is still returned.

    Parameters
    ----------
    folder : str or path
        The `out` folder of a sweep.
    export : str or path, optional
        A folder in which to write each table as LaTeX and CSV, each chart as PDF and SVG, and the
        points of the curves as convergence.csv.
    figure_width : float or str, optional
        The width of the exported charts, from 2.5 to 20 inches: a number of inches, or text with
        a unit, such as "89mm" or "252pt". By default they are 10 inches wide.

    Returns
    -------
    Report
        The conclusion, the tables and the tests.

    Raises
    ------
    InputError
        If `folder` holds no readable store, `export` cannot be written to, or `figure_width` is
        invalid or is given without `export`.

    Examples
    --------
    >>> import gpuga
    >>> gpuga.report("answer", export="figures").best  # doctest: +SKIP
    ['tournament']
    """
    # Imported here, since SciPy and Matplotlib take seconds to load.
    from gpuga.papers.evaluators import evaluate
    from gpuga.reports.build import write_report

    return write_report(
        Path(folder), evaluate, None if export is None else Path(export), figure_width
    )


def reproduce(
    paper: str,
    out: PathLike,
    *,
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    device: str = "auto",
    threads: int | None = None,
    progress: OnSweepProgress | None = None,
) -> SweepResult:
    """Run a published experiment as a sweep, and test the paper's claims.

    The verdicts are written to report.html and verdicts.md, and `report` returns them.

    Parameters
    ----------
    paper : str
        "enhanced-sus", "entropy", "collaborative" or "enhanced-p".
    out : str or path
        The folder for the results.
    quick : bool, default False
        Run only a few configurations with fewer seeds. A later full run reuses those runs.
    workers, scheduler, device, threads, progress
        As for `sweep`.

    Returns
    -------
    SweepResult
        The counts of runs, the failures, and access to each stored run.

    Raises
    ------
    InputError
        If the paper is unknown, and in the cases that `sweep` lists.
    GpugaError
        If a TSPLIB instance is not on this machine and cannot be downloaded.

    Examples
    --------
    >>> import gpuga
    >>> result = gpuga.reproduce("entropy", "entropy", quick=True)  # doctest: +SKIP
    >>> for claim in gpuga.report(result.folder).reproduction.claims:  # doctest: +SKIP
    ...     print(claim.verdict, claim.text)
    """
    return sweep(
        paper_spec(paper, quick),
        out,
        workers=workers,
        scheduler=scheduler,
        device=device,
        threads=threads,
        progress=progress,
    )
