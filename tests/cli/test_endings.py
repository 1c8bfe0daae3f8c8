"""Signals, full disks and closed pipes, in real processes."""

import json
import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest

from tests.cli.running import (
    CLASSIC,
    EXAMPLE,
    PATIENCE,
    QUICK,
    finished,
    gpuga,
    solved,
    started,
    wait_for,
)

pytestmark = pytest.mark.slow

SIGNALS = pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGHUP, 129)]
)
ENDLESS = [*CLASSIC, "--generations", 10**12, "--checkpoint", "run", "--checkpoint-interval", 0]
needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


def saved_tour():
    return json.loads(Path("best.json").read_text(encoding="utf-8"))["tour"]


@SIGNALS
def test_a_signal_prints_and_saves_the_best_so_far(number, code):
    with started("solve", EXAMPLE, *ENDLESS, "--json", "-o", "best.json") as process:
        wait_for(Path("run"), process)
        process.send_signal(number)
        printed, said = process.communicate(timeout=PATIENCE)
    assert process.returncode == code, said
    assert "Traceback" not in said
    result = json.loads(printed)
    assert result["stop_reason"] == "interrupted"
    assert saved_tour() == result["tour"]
    resumed = solved(EXAMPLE, "--checkpoint", "run", "--generations", 0)
    assert (resumed["generations"], resumed["tour"]) == (result["generations"], result["tour"])


@SIGNALS
def test_a_signal_before_the_search_ends_quietly(number, code):
    with started("solve", "-", stdin=subprocess.PIPE) as process:
        # More than a pipe holds, so this returns only once the command is reading.
        process.stdin.write("1 2\n" * 100_000)
        process.stdin.flush()
        process.send_signal(number)
        printed, said = process.communicate(timeout=PATIENCE)
    assert (process.returncode, printed) == (code, "")
    assert "Traceback" not in said


def test_ctrl_c_in_a_pipeline_still_saves(closed_pipe):
    with started("solve", EXAMPLE, *ENDLESS, "-o", "best.json", stdout=closed_pipe) as process:
        wait_for(Path("run"), process)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    assert len(saved_tour()) == 1000


def test_a_closed_pipe_is_silent_and_files_are_still_written(closed_pipe):
    files = ["-o", "best.json", "--plot", "best.svg"]
    outcome = finished("solve", "towns.csv", *QUICK, *files, "--quiet", stdout=closed_pipe)
    assert (outcome.returncode, outcome.stderr) == (1, "")
    assert saved_tour() == solved("towns.csv", *QUICK)["tour"]
    assert "</svg>" in Path("best.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", ["--help", "operators"])
def test_other_commands_tolerate_a_closed_pipe(command, closed_pipe):
    outcome = finished(command, stdout=closed_pipe)
    assert (outcome.returncode, outcome.stderr) == (1, "")


def test_no_standard_output_at_all_still_writes_files():
    outcome = finished("solve", "towns.csv", *QUICK, "-o", "best.json", setup=lambda: os.close(1))
    assert outcome.returncode == 1
    assert len(saved_tour()) == 9


def test_a_closed_standard_error_does_not_affect_the_result(closed_pipe):
    for options in ({"stderr": closed_pipe}, {"setup": lambda: os.close(2)}):
        outcome = finished("solve", "towns.csv", *QUICK, "--json", **options)
        assert outcome.returncode == 0
        assert json.loads(outcome.stdout)["cities"] == 9


@needs_full_device
def test_a_full_standard_output_is_reported_and_files_are_still_written():
    with Path("/dev/full").open("w") as full:
        outcome = finished("solve", "towns.csv", *QUICK, "-o", "best.json", stdout=full)
    assert outcome.returncode == 1
    assert "Error: standard output: No space left" in outcome.stderr
    assert len(saved_tour()) == 9


@needs_full_device
def test_one_failed_file_loses_neither_the_others_nor_the_result():
    Path("full.tour").symlink_to("/dev/full")
    outcome = gpuga("solve", "towns.csv", *QUICK, "-o", "full.tour", "--history", "h.csv", code=1)
    assert "Length:" in outcome.stdout
    assert "could not write full.tour: No space left" in outcome.stderr
    assert len(Path("h.csv").read_text().splitlines()) == 22


@pytest.mark.parametrize(
    "files", [["--checkpoint", "run"], ["-o", "a.tour", "--plot", "a.png", "--history", "a.csv"]]
)
def test_a_disk_that_fills_destroys_no_earlier_file(files, folder):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    solved("towns.csv", *QUICK, *files)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    # Python's own cache files would be cut short, too.
    options = {"setup": fill_disk, "env": os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}}
    arguments = ["towns.csv", *CLASSIC, "--generations", 30, "--json", *files]
    outcome = finished("solve", *arguments, **options)
    assert outcome.returncode == 1
    assert json.loads(outcome.stdout)["generations"] == 30
    message = outcome.stderr.partition("Error: ")[2]
    assert all(f"could not write {name}" in message for name in files[1::2])
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
