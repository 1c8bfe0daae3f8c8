"""A sweep that is killed or stopped goes on from where it was, to the same results."""

import os
import signal
from pathlib import Path

import psutil
import pytest

from tests.cli.running import started
from tests.sweeps.helpers import (
    PATIENCE,
    SETTINGS,
    SPEC,
    answers,
    csv_rows,
    holder,
    run,
    wait_until,
    write_spec,
)

# The second cell's end cannot be foretold, so its first run goes alone and keeps a checkpoint.
HELD = SPEC | {
    "instances": ["north.tsp"],
    "settings": SETTINGS | {"stall": 5000, "generations": 400},
    "grid": {"selection": ["tournament", "mine.by_power"]},
}


def checkpoints():
    return list(Path("out/checkpoints").glob("*.npz"))


def held_sweep(*flags):
    Path("hold").touch()
    return started("sweep", write_spec(HELD), "--out", "out", *flags, start_new_session=True)


def finish_and_compare():
    """Return the generation at which the selector was first called on resuming."""
    Path("hold").unlink()
    Path("generations").unlink()
    assert run("spec.toml").ran == 3
    first = int(Path("generations").read_text().split()[0])
    assert not checkpoints()
    run("spec.toml", "plain")
    assert answers() == answers("plain")
    return first


def stop_once_held(process, number):
    wait_until(holder, lambda: process.poll() is None)
    if number == signal.SIGKILL:
        wait_until(checkpoints)
    os.killpg(process.pid, number)  # the whole group, as a terminal does
    return process.communicate(timeout=PATIENCE)[1]


@pytest.mark.slow
def test_a_killed_sweep_keeps_its_rows_and_resumes_its_long_run():
    with held_sweep() as process:
        stop_once_held(process, signal.SIGKILL)
    assert finish_and_compare() > 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGHUP, 129)]
)
def test_a_signal_stops_a_sweep_cleanly(number, code):
    with held_sweep() as process:
        said = stop_once_held(process, number)
    assert process.returncode == code
    assert "Stopped with 3 of 6 runs stored" in said
    assert "Traceback" not in said
    assert len(csv_rows()) == 3
    assert finish_and_compare() > 1


@pytest.mark.slow
def test_ctrl_c_brings_checkpoints_home_and_leaves_no_worker():
    with held_sweep("--workers", "1") as process:
        worker = psutil.Process(wait_until(holder, lambda: process.poll() is None))
        said = stop_once_held(process, signal.SIGINT)
    assert process.returncode == 130
    assert "Traceback" not in said
    assert not worker.is_running()
    assert finish_and_compare() > 1


@pytest.mark.slow
def test_a_damaged_checkpoint_costs_only_its_own_run(caplog):
    with held_sweep() as process:
        stop_once_held(process, signal.SIGTERM)
    checkpoints()[0].write_bytes(b"torn")
    assert finish_and_compare() == 1
    assert "starts afresh" in caplog.text
