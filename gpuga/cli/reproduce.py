"""`gpuga reproduce`."""

from pathlib import Path
from typing import Any

import click

from gpuga.cli.sweep import run_and_report, sweep_flags
from gpuga.settings.presets import PAPERS


@click.command()
@click.argument("paper", type=click.Choice(PAPERS))
@click.option("--quick", is_flag=True, help="Fewer instances and runs: seconds, not minutes.")
@sweep_flags
def reproduce(paper: str, quick: bool, out: str, **venue: Any) -> None:
    """Run a paper's experiment, and judge its claims.

    enhanced-p is the sweep of p against the population that the enhanced-SUS paper leaves open.
    """
    from gpuga.papers.specs import paper_spec

    run_and_report(paper_spec(paper, quick), Path(out), venue)
