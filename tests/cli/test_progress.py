"""The progress bar appears only on a terminal, and estimates the time to the nearest stop."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path

import pytest

from gpuga.cli.progress import TimeEstimator
from tests.cli.running import CLASSIC, EXAMPLE, PATIENCE, QUICK, started, wait_for

TERMINAL = {"TERM": "xterm", "COLUMNS": "100", "TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1"}


def on_terminal(*arguments, variables=(), **options):
    """Solve with standard error on a terminal. Return the result and the terminal's output."""
    screen, device = os.openpty()
    options |= {"stderr": device, "env": os.environ | TERMINAL | dict(variables)}
    with started("solve", "towns.csv", "--json", *arguments, **options) as process:
        os.close(device)
        shown = b""
        with suppress(OSError):  # how Linux says that the other end has closed
            while piece := os.read(screen, 4096):
                shown += piece
        os.close(screen)
        return json.loads(process.stdout.read()), shown.decode()


@pytest.mark.slow
def test_a_terminal_sees_the_best_length_and_the_time_left():
    result, shown = on_terminal(*CLASSIC, "--time-limit", 0.3)
    assert re.search(rf"best {result['length']:,.7g}  0:00:0\d left", shown)
    assert shown.rfind("\x1b[?25h") > shown.rfind("\x1b[?25l"), "the cursor is left hidden"


@pytest.mark.slow
def test_a_first_solve_shows_its_compiling_and_so_does_one_with_an_emptied_cache(folder):
    variables = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    for _ in range(2):
        result, shown = on_terminal(*QUICK, variables=variables)
        assert re.search(r"compiling: \d+ of \d+ kernels", shown)
        assert result["generations"] == 20
        for path in (folder / "cache").glob("*/*"):
            path.write_bytes(b"")


@pytest.mark.slow
def test_quiet_draws_nothing():
    assert on_terminal(*QUICK, "--quiet")[1] == ""


@pytest.mark.slow
def test_losing_the_terminal_does_not_lose_the_result():
    screen, device = os.openpty()
    arguments = [*CLASSIC, "--generations", 10**12, "--checkpoint", "run", "--json"]
    with started("solve", EXAMPLE, *arguments, stderr=device, env=os.environ | TERMINAL) as process:
        os.close(device)
        wait_for(Path("run"), process)
        os.close(screen)
        process.terminate()
        printed, _ = process.communicate(timeout=PATIENCE)
    assert process.returncode == 143
    assert json.loads(printed)["cities"] == 1000


def test_speed_is_measured_from_where_a_run_resumed():
    estimator = TimeEstimator(generations=1000, time_limit=None)
    assert estimator.seconds_left(500, 9000.0) is None
    assert estimator.seconds_left(600, 9010.0) == 40


def test_the_nearer_stop_counts():
    estimator = TimeEstimator(generations=100, time_limit=30)
    assert estimator.seconds_left(0, 0.0) == 30
    assert estimator.seconds_left(1, 1.0) == 29
    assert estimator.seconds_left(50, 2.0) == 2
    assert estimator.seconds_left(60, 31.0) == 0


def test_there_is_no_estimate_without_a_generation_or_time_limit():
    estimator = TimeEstimator(generations=None, time_limit=None)
    assert [estimator.seconds_left(each, each) for each in (0, 5)] == [None, None]
