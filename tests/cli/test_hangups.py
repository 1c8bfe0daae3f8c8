"""A terminal that goes away, as when an SSH connection is lost."""

import fcntl
import json
import os
import pty
import signal
import subprocess
import sys
import termios
from pathlib import Path

import pytest

from tests.cli.running import EXAMPLE, PATIENCE, started, wait_for
from tests.cli.test_endings import ENDLESS, saved_tour

pytestmark = pytest.mark.slow


def test_a_closed_terminal_still_gets_its_files_written(folder):
    ours, theirs = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    options = {"start_new_session": True, "setup": lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0)}
    with started("solve", EXAMPLE, *ENDLESS, "-o", "best.json", **streams, **options) as process:
        os.close(theirs)
        while not Path("run").exists():
            os.read(ours, 4096)  # the bar keeps drawing
        os.close(ours)
        assert process.wait(PATIENCE) == 129
    assert len(saved_tour()) == 1000
    assert {path.name for path in folder.iterdir()} == {"towns.csv", "run", "best.json"}


def test_under_nohup_the_search_goes_on():
    def nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    with started("solve", EXAMPLE, *ENDLESS, "--json", setup=nohup) as process:
        wait_for(Path("run"), process)
        process.send_signal(signal.SIGHUP)
        for _ in range(3):  # a search that had stopped would save once more at most
            Path("run").unlink()
            wait_for(Path("run"), process)
        process.terminate()
        printed, _ = process.communicate(timeout=PATIENCE)
    assert (process.returncode, json.loads(printed)["cities"]) == (143, 1000)


def test_a_script_saves_and_then_dies_of_the_signal(folder):
    code = (
        "import gpuga, signal; signal.signal(signal.SIGHUP, signal.SIG_DFL);"
        "gpuga.solve('towns.csv', crossover='ox', output='best.json', checkpoint='run',"
        " callback=lambda _: signal.raise_signal(signal.SIGHUP))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == -signal.SIGHUP
    assert len(saved_tour()) == 9
    assert {path.name for path in folder.iterdir()} == {"towns.csv", "run", "best.json"}
