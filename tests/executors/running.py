"""A Dask cluster for the tests. Everything here stays on the loopback interface."""

import json
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

from gpuga.executors.cluster import join_cluster
from tests.sweeps.helpers import wait_until

# Left to their defaults, Dask's commands listen on every interface.
LOOPBACK_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask_command(folder, *arguments):
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK_ONLY]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def running_cluster(folder, count=2):
    """A scheduler and its workers, in a folder that holds neither instances nor selectors."""
    note = folder / "scheduler.json"
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            dask_command(folder, "scheduler", "--port", "0", "--scheduler-file", str(note))
        )
        wait_until(lambda: note.exists() and note.read_text().endswith("}"))
        address = json.loads(note.read_text())["address"]
        flags = ["--no-nanny", "--nthreads", "1", "--local-directory", str(folder)]
        workers = [
            stack.enter_context(dask_command(folder, "worker", address, *flags))
            for _ in range(count)
        ]
        with join_cluster(address) as client:
            wait_until(lambda: len(client.nthreads()) == count)
        by_id = {worker.pid: worker for worker in workers}
        yield SimpleNamespace(address=address, scheduler=scheduler, workers=by_id)
