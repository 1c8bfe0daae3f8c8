"""`gpuga doctor`."""

import json
import sys
from contextlib import nullcontext

import click

from gpuga.cli import flags
from gpuga.cli.console import emit, quiet_option, shows_progress
from gpuga.cli.exits import FAILED
from gpuga.cli.progress import live_bar
from gpuga.version import VERSION


@click.command(short_help="Say which devices work, and if one does not, why.")
@flags.json_flag
@quiet_option
def doctor(as_json: bool) -> None:
    """Say which devices work, and if one does not, why.

    It solves a small problem on the CPU, and on a card runs every kernel against the CPU. Having no
    card is not a failure: the exit code is 1 only if a device is there and is faulty.
    """
    from gpuga.api.doctor import examine

    with live_bar("checking the devices") if shows_progress() else nullcontext():
        findings = examine()
    if as_json:
        fields = ("device", "works", "faulty", "detail")
        devices = [{name: getattr(finding, name) for name in fields} for finding in findings]
        emit(json.dumps({"version": VERSION, "devices": devices}))
    else:
        emit(f"gpuga {VERSION}, Python {sys.version.split()[0]}, {sys.platform}")
        for finding in findings:
            verdict = "FAULTY" if finding.faulty else "works" if finding.works else "unavailable"
            emit(f"{finding.device:<8}{verdict:<13}{finding.detail}")
    if any(each.faulty for each in findings):
        sys.exit(FAILED)
