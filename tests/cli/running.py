"""Helpers that run the command in this process, which is fast, or in a subprocess."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from click.testing import CliRunner

from gpuga.cli import main

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests/formats/samples"
EXAMPLE = ROOT / "examples/galaxy1000.tsp"
COMMAND = [sys.executable, "-m", "gpuga"]
CLASSIC = ["--crossover", "ox", "--population", "32", "--seed", "1"]
QUICK = [*CLASSIC, "--generations", "20"]
PATIENCE = 120  # seconds; enough to compile on a busy machine


def gpuga(*arguments, code=0, input=None):
    """Run the command in this process and check its exit code. An uncaught exception fails."""
    outcome = CliRunner().invoke(main, list(map(str, arguments)), input, catch_exceptions=False)
    assert outcome.exit_code == code, outcome.stderr
    return outcome


def solved(*arguments, **options):
    return json.loads(gpuga("solve", *arguments, "--json", **options).stdout)


def rows_of(text):
    """Parse the text output of `solve` into a dict keyed by each line's title."""
    pairs = (line.split(":", 1) for line in text.splitlines())
    return {title: value.strip() for title, value in pairs}


@contextmanager
def started(*arguments, setup=lambda: None, **options):
    def prepare_child():
        # A background job may inherit these as ignored, which a user's terminal does not.
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)
        setup()

    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    command = [*COMMAND, *map(str, arguments)]
    with subprocess.Popen(command, preexec_fn=prepare_child, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def finished(*arguments, **options):
    with started(*arguments, **options) as process:
        printed, errors = process.communicate(timeout=PATIENCE)
    assert "Traceback" not in (errors or "")
    assert "Exception ignored" not in (errors or "")
    return subprocess.CompletedProcess(process.args, process.returncode, printed, errors)


def wait_for(path, process):
    deadline = time.monotonic() + PATIENCE
    while not path.exists():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.02)
