"""Sweeps on Dask. Everything here stays on the loopback interface."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from gpuga import GpugaError, InputError
from gpuga.executors import cluster as connection
from tests.cli.running import finished
from tests.emulator import emulated_environment
from tests.executors.running import running_cluster
from tests.sweeps.helpers import (
    HURRIED,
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

OWN_SELECTOR = SPEC | {"grid": {"selection": ["tournament", "mine.by_power"]}}


@contextmanager
def held_sweep(cluster):
    Path("hold").touch()
    with ThreadPoolExecutor(1) as pool:
        sweep = pool.submit(run, OWN_SELECTOR, scheduler=cluster.address)
        try:
            yield sweep, wait_until(holder, lambda: not sweep.done())
        finally:
            Path("hold").unlink()


@pytest.mark.slow
def test_two_local_workers_give_the_same_rows_and_listen_only_on_loopback():
    hosts = set()

    def note_hosts(_):
        for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
            hosts.update(each.laddr.ip for each in process.net_connections())

    run(OWN_SELECTOR, workers=2, progress=note_hosts)
    run(OWN_SELECTOR, "plain")
    assert answers() == answers("plain")
    assert hosts == {"127.0.0.1"}


@pytest.mark.slow
def test_a_long_run_goes_on_from_the_checkpoint_that_it_sent_home(cluster):
    settings = SETTINGS | {"selection": "mine.by_power", "stall": 99, "generations": 12}
    spec = {"instances": ["north.tsp"], "runs": 1, "settings": settings}
    saved = []
    run(
        spec,
        scheduler=cluster.address,
        limits=HURRIED,
        progress=lambda _: saved.extend(Path("out/checkpoints").glob("*.npz")),
    )
    assert saved
    assert Path("generations").read_text().split() == [str(each) for each in range(1, 13)]
    run(spec, "plain")
    assert answers() == answers("plain")


@pytest.mark.slow
def test_a_selector_takes_the_files_beside_it_along(cluster):
    Path("neighbour.py").write_text("def invert(lengths):\n    return 1 / lengths\n")
    Path("mine.py").write_text(
        "import neighbour\ndef pick(lengths):\n    return neighbour.invert(lengths)\n"
    )
    result = run(SPEC | {"grid": {"selection": ["mine.pick"]}}, scheduler=cluster.address)
    assert (result.finished, result.failures) == (6, [])


@pytest.mark.slow
def test_a_selector_that_needs_what_workers_lack_fails_alone_and_says_why(cluster):
    Path("private_library").mkdir()
    Path("private_library/__init__.py").write_text("POWER = -1.0\n")
    Path("mine.py").write_text(
        "import private_library\ndef pick(lengths):\n    return lengths**private_library.POWER\n"
    )
    result = run(SPEC | {"grid": {"selection": ["mine.pick", "sus"]}}, scheduler=cluster.address)
    assert result.finished == 6
    assert "No module named 'private_library'" in result.failures[0].message


def test_a_selector_that_cannot_be_pickled_is_refused_before_any_worker_starts():
    Path("mine.py").write_text(
        "import threading\nLOCK = threading.Lock()\n"
        "def pick(lengths):\n    with LOCK:\n        return 1 / lengths\n"
    )
    with pytest.raises(InputError, match="cannot be sent to workers"):
        run(SPEC | {"grid": {"selection": ["mine.pick"]}}, workers=2)


def test_workers_of_another_version_are_refused(cluster, monkeypatch):
    monkeypatch.setattr(connection, "VERSION", "0.0.1")
    with pytest.raises(GpugaError, match="same version everywhere"):
        run(SPEC, scheduler=cluster.address)
    assert not csv_rows()


@pytest.mark.slow
def test_a_killed_worker_loses_and_repeats_no_row_and_a_killed_scheduler_is_an_error(
    tmp_path_factory,
):
    with running_cluster(tmp_path_factory.mktemp("doomed")) as cluster:
        with held_sweep(cluster) as (sweep, worker):
            cluster.workers[worker].kill()
        assert (sweep.result().ran, sweep.result().failures) == (12, [])
        run(OWN_SELECTOR, "plain")
        assert answers() == answers("plain")

        Path("out").rename("first")
        Path("reached").unlink()
        with held_sweep(cluster) as (sweep, _):
            cluster.scheduler.kill()
            with pytest.raises(GpugaError, match="scheduler was lost"):
                sweep.result(PATIENCE)
    assert 0 < run(OWN_SELECTOR).ran < 12
    assert answers() == answers("plain")


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.5)
    with socket.create_server(("127.0.0.1", 0)) as closed:
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
    with pytest.raises(GpugaError, match=f"cannot reach a Dask scheduler at {address}"):
        run(SPEC, scheduler=address)


@pytest.mark.slow
@pytest.mark.cuda
def test_a_gpu_gives_the_rows_of_the_cpu():
    run(OWN_SELECTOR, device="cuda")
    run(OWN_SELECTOR, "plain", device="cpu")
    assert {row["device"] for row in csv_rows()} == {"cuda:0"}
    assert answers() == answers("plain")


@pytest.mark.slow
@pytest.mark.cuda
def test_two_workers_each_get_their_own_gpu():
    spec = write_spec(SPEC | {"instances": ["north.tsp"]})
    outcome = finished(
        "sweep",
        spec,
        "--out",
        "out",
        "--workers",
        "2",
        "--device",
        "cuda",
        env=emulated_environment(gpus=2),
    )
    assert outcome.returncode == 0, outcome.stderr
    assert {row["device"] for row in csv_rows()} == {"cuda:0", "cuda:1"}
    run(spec, "plain", device="cpu")
    assert answers() == answers("plain")
