"""The command `gpuga doctor`, which prints the findings of `devices.diagnosis`."""

import json
import sys
from contextlib import nullcontext
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from gpuga.cli import flags
from gpuga.cli.console import emit, quiet_option, shows_progress
from gpuga.cli.exits import FAILED
from gpuga.cli.progress import live_bar
from gpuga.version import VERSION

if TYPE_CHECKING:
    from gpuga.cli.doctor_bench import JobTiming


@click.command(short_help="Check the CPU and the GPUs, and explain any problem.")
@click.option("--bench", is_flag=True, help="Also time four jobs on each device (about 1 minute).")
@flags.json_flag
@quiet_option
def doctor(bench: bool, as_json: bool) -> None:
    """Check the CPU and the GPUs, and explain any problem.

    Solves a small problem on the CPU, then runs every kernel on each GPU and compares the results
    with the CPU's. The exit code is 1 only if a device is present and faulty. Having no GPU is not
    an error.
    """
    from gpuga.cli.doctor_bench import describe_machine, time_jobs
    from gpuga.devices.diagnosis import examine

    with live_bar("checking the devices") if shows_progress() else nullcontext():
        findings = examine()
    report: dict[str, Any] = {"version": VERSION, "devices": list(map(asdict, findings))}
    if not as_json:
        emit(f"gpuga {VERSION}, Python {sys.version.split()[0]}, {sys.platform}")
        for finding in findings:
            verdict = "FAULTY" if finding.faulty else "works" if finding.works else "unavailable"
            emit(f"{finding.device:<8}{verdict:<13}{finding.detail}")
    timings, working = [], [finding.device for finding in findings if finding.works]
    if bench and working:
        with live_bar("timing the devices") if shows_progress() else nullcontext():
            timings = list(time_jobs(working))
        machine = describe_machine(working)
        report |= {"machine": machine, "bench": list(map(asdict, timings))}
        if not as_json:
            emit(", ".join(f"{name} {value}" for name, value in machine.items()))
            emit(f"\n{_as_table(working, timings)}")
    if as_json:
        emit(json.dumps(report))
    if any(each.faulty for each in findings) or not all(each.agree for each in timings):
        sys.exit(FAILED)


def _as_table(devices: list[str], timings: list["JobTiming"]) -> str:
    """Format the timings as a Markdown table, aligned so that it also reads well as plain text."""
    rows = [["Job", "Size", *(f"{device}, s" for device in devices), "Tours"]]
    for each in timings:
        seconds = (f"{each.seconds[device]:.2f}" for device in devices)
        rows.append([each.job, each.size, *seconds, "agree" if each.agree else "DIFFER"])
    if len(devices) == 1:  # no second device to compare tours with
        rows = [row[:-1] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
