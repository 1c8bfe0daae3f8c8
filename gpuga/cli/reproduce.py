"""The `gpuga reproduce` command, which runs the sweep of a published experiment."""

from pathlib import Path
from typing import Any

import click

from gpuga.cli.sweep import run_and_report, sweep_flags
from gpuga.settings.presets import PAPERS


@click.command()
@click.argument("paper", type=click.Choice(PAPERS))
@click.option("--quick", is_flag=True, help="Run only a few of the instances and seeds.")
@sweep_flags
def reproduce(paper: str, quick: bool, out: str, **execution: Any) -> None:
    """Run a paper's experiment, and test its claims.

    enhanced-sus, entropy and collaborative each reproduce a paper on a selection method. enhanced-p
    tests whether the best p of enhanced selection depends on the population size.
    """
    from gpuga.papers.specs import paper_spec

    run_and_report(paper_spec(paper, quick), Path(out), execution)
