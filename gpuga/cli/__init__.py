"""The command line: parsing and printing only.

Help must be quick, so a command imports NumPy, Rich and all that needs them when it runs.
"""

import click

from gpuga.cli.examining import doctor
from gpuga.cli.exits import Commands
from gpuga.cli.listing import operators
from gpuga.cli.measuring import length
from gpuga.cli.reporting import report
from gpuga.cli.solving import solve
from gpuga.cli.sweeping import reproduce, sweep
from gpuga.version import VERSION


@click.group(
    "gpuga",
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit codes: 0 done, 2 bad input, 1 any other failure, 130 SIGINT, 143 SIGTERM.",
)
@click.version_option(VERSION, message="gpuga %(version)s")
def main() -> None:
    """A genetic algorithm for the travelling salesman problem, on the GPU or the CPU."""


for command in (solve, length, operators, sweep, report, reproduce, doctor):
    main.add_command(command)
