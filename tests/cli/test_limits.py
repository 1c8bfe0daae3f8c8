"""Machines that allow fewer threads than were asked for."""

import json
import os
import resource
import subprocess
import sys
import threading
from contextlib import closing

import pytest

from gpuga.cpu.runtime.thread_pool import ThreadPool
from gpuga.devices.choose import open_device
from gpuga.resources import usable_cores
from tests.cli.running import EXAMPLE, finished, gpuga, solved
from tests.cli.test_progress import on_terminal

SHARED = [EXAMPLE, "--crossover", "ox", "--population", 256, "--generations", 5, "--seed", 1]


@pytest.fixture(scope="module")
def forbid_threads():
    """Make threads fail to start through a huge stack size. Root ignores a process limit."""

    def forbid():
        resource.setrlimit(resource.RLIMIT_STACK, (2**46, resource.RLIM_INFINITY))

    probe = [sys.executable, "-c", "import threading; threading.Thread().start()"]
    try:
        said = subprocess.run(probe, preexec_fn=forbid, capture_output=True).stderr
    except subprocess.SubprocessError:
        said = b""
    if b"can't start new thread" not in said:
        pytest.skip("threads cannot be forbidden here")
    return forbid


@pytest.mark.skipif(usable_cores() < 2, reason="needs two cores")
@pytest.mark.slow
def test_with_no_threads_a_solve_says_so_and_gives_the_same_tour(forbid_threads):
    expected = solved(*SHARED)["tour"]
    environment = {key: value for key, value in os.environ.items() if "NUM_THREADS" not in key}
    outcome = finished("solve", *SHARED, "--json", setup=forbid_threads, env=environment)
    assert (outcome.returncode, json.loads(outcome.stdout)["tour"]) == (0, expected)
    assert outcome.stderr.count("no more threads start, so the search goes on with 1") == 1


@pytest.mark.slow
def test_the_bar_is_drawn_with_no_thread_of_its_own(forbid_threads):
    _, shown = on_terminal("--crossover", "ox", "--time-limit", 0.5, setup=forbid_threads)
    assert len(set(shown.split("generation ")[1:])) > 1
    assert "Traceback" not in shown


def test_a_library_that_needs_a_thread_ends_in_a_message(monkeypatch):
    def fail():
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("gpuga.devices.diagnosis.examine", fail)
    assert "process limit" in gpuga("doctor", code=1).stderr


def test_threads_beyond_the_cores_are_not_used(caplog):
    device = open_device("cpu", 1024)
    assert device.width == usable_cores()
    assert "not 1024" in caplog.text


def test_a_thread_pool_keeps_the_threads_that_it_got_and_runs_each_call_once(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    ran, release = [], threading.Event()
    with closing(ThreadPool()) as thread_pool:
        busy = thread_pool.submit(release.wait)
        monkeypatch.setattr(threading.Thread, "start", refuse)
        thread_pool.submit(lambda: ran.append(threading.current_thread().name))
        release.set()
        busy.result()
        thread_pool.submit(lambda: ran.append(threading.current_thread().name)).result()
    assert ran == [threading.current_thread().name, "gpuga"]
