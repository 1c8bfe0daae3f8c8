"""Kills parts of a cluster, or the whole command, at seeded random moments of each kind of job.

The command must either finish with the answers of a straight run, or end with a message and its
finished work saved. Given again, it must then reach those answers.
"""

import json
import os
import signal
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import pytest

import gpuga
from tests.cli.running import gpuga as command
from tests.cli.running import started
from tests.executors.running import running_cluster
from tests.sweeps.helpers import PATIENCE, answers, run, wait_until, write_spec

# The selector logs each call. The call whose number is in the file `pause` waits, with its process
# id in `paused`, until the test has struck. A moment is thus the same on a fast or a busy machine.
SELECTOR = """
import os
import time
from pathlib import Path

FOLDER = Path({folder!r})


def pick(lengths):
    with (FOLDER / "calls").open("a") as calls:
        number = calls.tell() + calls.write(".")
    for pause in FOLDER.glob("pause-*"):
        if number >= int(pause.name[6:]):
            (FOLDER / "paused").write_text(str(os.getpid()))
            while pause.exists():
                time.sleep(0.01)
    return 1 / lengths
"""
SETTINGS = ["--selection", "logged.pick", "--population", "6", "--patience", "2", "--seed", "1"]
SAVING = ["--checkpoint", "run.npz", "--checkpoint-interval", "0"]
JOBS = {
    "many": ["solve-many", "many.npy", *SETTINGS, *SAVING, "--output", "out.jsonl"],
    "cells": [
        *("solve", "one.npy", "--split", "cells:size=40", "--generations", "4"),
        *(*SETTINGS, *SAVING, "--output", "out.json"),
    ],
    "sweep": ["sweep", "spec.toml", "--out", "out"],
}
VICTIMS = ("the only worker", "all workers", "scheduler", "process group")


def write_inputs():
    rng = np.random.default_rng(0)
    Path("logged.py").write_text(SELECTOR.format(folder=str(Path.cwd())))
    np.save("many.npy", rng.random((60, 30, 2)))
    np.save("one.npy", rng.random((300, 2)))
    settings = {"selection": "logged.pick", "crossover": "ox", "population": 8, "generations": 20}
    grid = {"mutation_rate": [0.1, 0.2, 0.3]}
    write_spec({"instances": ["one.npy"], "runs": 6, "settings": settings, "grid": grid})


def run_here(job, arguments):
    """Run the job in this process, without the time that a sweep's report takes."""
    if job == "sweep":
        run("spec.toml", device="cpu", threads=1)
    else:
        command(*arguments)


def take_output(job):
    """Return what the command has written, and delete the tours so that they are written anew."""
    if job == "sweep":
        return answers()
    (path,) = Path().glob("out.json*")
    text = path.read_text()
    path.unlink()
    records = map(json.loads, text.splitlines() if job == "many" else [text])
    return [(each["tour"], each.get("evaluations"), each.get("stop_reason")) for each in records]


def strike(victim, process, cluster, rng):
    """Kill the victim, and return the exit code that the command should then have."""
    if victim == "the only worker":
        os.kill(int(Path("paused").read_text()), signal.SIGKILL)
        return 0
    if victim == "process group":
        number = int(rng.choice([signal.SIGTERM, signal.SIGKILL]))
        os.killpg(process.pid, number)
        return -number if number == signal.SIGKILL else 128 + number
    for each in [cluster.scheduler] if victim == "scheduler" else cluster.workers.values():
        each.kill()
    return 1


@pytest.mark.slow
@pytest.mark.parametrize("victim", VICTIMS)
@pytest.mark.parametrize("job", JOBS)
def test_a_kill_at_a_random_moment_loses_no_finished_work(
    job, victim, tmp_path_factory, monkeypatch
):
    rng = np.random.default_rng(
        [int(os.environ.get("GPUGA_KILL_SEED", 0)), *(job + victim).encode()]
    )
    write_inputs()
    monkeypatch.delitem(sys.modules, "logged", raising=False)
    arguments = [*JOBS[job], "--device", "cpu", "--threads", "1"]
    run_here(job, arguments)
    expected, calls = take_output(job), Path("calls").stat().st_size
    for path in filter(Path.exists, map(Path, ("calls", "run.npz", "out"))):
        path.rename(f"straight-{path}")
    pause = Path(f"pause-{int(calls * rng.uniform(0.55, 0.9))}")
    pause.touch()

    with ExitStack() as stack:
        cluster, where = None, ["--workers", "1"]
        if victim in ("all workers", "scheduler"):
            cluster = stack.enter_context(running_cluster(tmp_path_factory.mktemp("doomed"), 2))
            where = ["--scheduler", cluster.address]
        patience = {"DASK_GPUGA__WORKER_TIMEOUT": "1s"} if cluster else {}
        process = stack.enter_context(
            started(*arguments, *where, env=os.environ | patience, start_new_session=True)
        )
        wait_until(
            lambda: Path("paused").exists() and Path("paused").read_text(),
            lambda: process.poll() is None or pytest.fail(process.stderr.read()),
        )
        children = psutil.Process(process.pid).children(recursive=True)
        code = strike(victim, process, cluster, rng)
        pause.unlink()
        errors = process.communicate(timeout=PATIENCE)[1]
    assert (process.returncode, "Traceback" in errors) == (code, False), errors
    wait_until(lambda: all(map(has_ended, children)))

    if code == 1:
        assert ("scheduler" if victim == "scheduler" else "workers were lost") in errors
    if code > 0:  # even the unfinished command has written its output
        partial = take_output(job)
        assert (
            len(partial[0][0]) == 300 if job == "cells" else any(row in expected for row in partial)
        )
    if code:
        Path("calls").unlink()
        run_here(job, arguments)
        assert (Path("calls").stat().st_size if Path("calls").exists() else 0) < calls or code < 0
    assert take_output(job) == expected


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
def test_a_frozen_scheduler_does_not_outlast_the_time_limit(tmp_path_factory):
    points = np.random.default_rng(0).random((3000, 100, 2))
    with running_cluster(tmp_path_factory.mktemp("frozen"), 1) as cluster:

        def freeze(done, total):
            cluster.scheduler.send_signal(signal.SIGSTOP)

        with pytest.raises(gpuga.GpugaError, match="stopped answering") as caught:
            gpuga.solve_many(points, scheduler=cluster.address, time_limit=3, progress=freeze)
    assert len(caught.value.result) == len(points)


@pytest.mark.slow
def test_local_workers_leave_the_callers_environment_as_it_was(monkeypatch):
    for name in ("OMP_NUM_THREADS", "PYTHONHASHSEED", "MALLOC_TRIM_THRESHOLD_"):
        monkeypatch.delenv(name, raising=False)
    before = dict(os.environ)
    gpuga.solve_many(np.random.default_rng(0).random((4, 20, 2)), workers=1, device="cpu")
    assert dict(os.environ) == before
