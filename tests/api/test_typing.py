"""A type checker catches misspelt names and keywords of the public API."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from gpuga.api.solve_many import SINGLE_PROBLEM_OPTIONS, SolveManyOptions
from gpuga.settings.options import OPTION_INFO

PROGRAM = """import gpuga
gpuga.solve("a", population=3).length
gpuga.solve_many("a", population=3).lengths
report: gpuga.Report = gpuga.report("a")
gpuga.slove("a")
gpuga.solve("a", populaton=3)
gpuga.solve_many("a", populaton=3)
gpuga.reproduce("a", "b", wrkers=3)
"""


def test_solve_many_declares_every_option_that_it_takes():
    assert set(SolveManyOptions.__annotations__) == set(OPTION_INFO) - set(SINGLE_PROBLEM_OPTIONS)


@pytest.mark.slow
def test_mypy_rejects_exactly_the_misspelt_lines(tmp_path):
    program = tmp_path / "program.py"
    program.write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", program]
    output = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert re.findall(r"program\.py:(\d+): error", output.stdout) == ["5", "6", "7", "8"]
