"""The `gpuga` command. This package only parses arguments and prints results.

To keep --help fast, each command imports NumPy, Rich and the solver only when it runs.
"""

import atexit
import gc
import os

import click

from gpuga.cli.doctor import doctor
from gpuga.cli.exits import CommandGroup
from gpuga.cli.length import length
from gpuga.cli.operators import operators
from gpuga.cli.report import report
from gpuga.cli.reproduce import reproduce
from gpuga.cli.solve import solve
from gpuga.cli.solve_many import solve_many
from gpuga.cli.sweep import sweep
from gpuga.version import VERSION


@click.group(
    "gpuga",
    cls=CommandGroup,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit codes: 0 success, 2 bad input, 1 any other failure, 129 SIGHUP, 130 SIGINT, "
    "143 SIGTERM.",
)
@click.version_option(VERSION, message="gpuga %(version)s")
def main() -> None:
    """A genetic algorithm for the travelling salesman problem, on the GPU or the CPU."""
    # When NumPy is imported, OpenBLAS starts a thread for each core, which gpuga never uses. If a
    # thread cannot be started, OpenBLAS sends the process a SIGINT.
    if "OMP_NUM_THREADS" not in os.environ:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Skip the slow garbage collection of Numba's and Matplotlib's objects at exit.
    atexit.register(gc.freeze)


for command in (solve, solve_many, length, operators, sweep, report, reproduce, doctor):
    main.add_command(command)
