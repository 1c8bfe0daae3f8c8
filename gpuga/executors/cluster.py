"""Starts a Dask cluster on this machine, or joins a running one, for `ExecutorConfig.open`."""

import logging
import os
import secrets
import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from multiprocessing import resource_tracker
from tempfile import TemporaryDirectory
from typing import Any

import dask
from distributed import Client, LocalCluster, Nanny

from gpuga.cuda.gpus import count_gpus, isolating_environment
from gpuga.errors import GpugaError, InputError
from gpuga.executors.dask_executor import DaskExecutor
from gpuga.executors.worker import WorkerConfig
from gpuga.resources import usable_cores
from gpuga.version import VERSION
from gpuga.words import plural

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 5
DASK_LOGGERS = ("distributed", "distributed.client")  # Dask gives each its own level
CLIENT_CONFIG = {
    "distributed.comm.timeouts.connect": f"{CONNECT_SECONDS}s",
    # Problems are sent through the scheduler on purpose, so that they outlive any worker.
    "distributed.admin.large-graph-warning-threshold": "1TB",
}
LOCAL_CONFIG = {
    "distributed.worker.multiprocessing-method": "spawn",  # CUDA does not survive a fork
    # Dask opens an HTTP port even with no dashboard. With no routes it serves nothing.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}

logger = logging.getLogger("gpuga")


@contextmanager
def open_cluster(
    workers: int | None, scheduler: str | None, device: str, threads: int | None
) -> Iterator[DaskExecutor]:
    """Join the cluster at the address `scheduler`, or else start `workers` workers here."""
    gpus = 0
    if scheduler:
        connection = join_cluster(scheduler)
    else:
        workers = workers or 1
        gpus = count_gpus() if device in ("auto", "cuda") else 0
        threads = threads or max(1, usable_cores() // workers)
        hardware = plural(gpus, "GPU") if gpus else f"{plural(threads, 'thread')} each"
        logger.info("Starting %s, with %s.", plural(workers, "worker"), hardware)
        connection = _start_cluster(workers, _worker_environments(device, gpus))
    config = WorkerConfig(secrets.token_hex(8), VERSION, device, threads, gpus)
    with connection as client, closing(DaskExecutor(client, config)) as executor:
        yield executor


@contextmanager
def join_cluster(address: str) -> Iterator[Any]:
    with dask.config.set(CLIENT_CONFIG), _dask_silenced():
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except ValueError as error:
            raise InputError(
                f"{address!r} is not a scheduler's address ({error}). Give tcp://HOST:PORT."
            ) from None
        except Exception as error:
            raise GpugaError(
                f"cannot reach a Dask scheduler at {address} ({error}). Check that it is "
                "running, and that the address is the one it printed."
            ) from None
        with client:
            logger.info("Joined the scheduler at %s.", address)
            yield client


@contextmanager
def _start_cluster(workers: int, environments: list[dict[str, str]]) -> Iterator[Any]:
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(CLIENT_CONFIG | LOCAL_CONFIG))
        stack.enter_context(_dask_silenced())
        stack.enter_context(_environment_restored())
        scratch = stack.enter_context(TemporaryDirectory("gpuga", ignore_cleanup_errors=True))
        try:
            with _stop_signals_blocked():
                cluster = stack.enter_context(_local_cluster(workers, scratch, environments))
        except (OSError, RuntimeError) as error:
            raise GpugaError(
                f"the workers did not start: {error} In a script, call gpuga under "
                '`if __name__ == "__main__":`, since each worker imports the script.'
            ) from None
        yield stack.enter_context(Client(cluster, set_as_default=False))


def _worker_environments(device: str, gpus: int) -> list[dict[str, str]]:
    """Return variables that hide all GPUs but one. The workers take these in rotation."""
    if device.startswith("cuda:") and (index := int(device.partition(":")[2])) < count_gpus():
        return [isolating_environment(index)]
    return [isolating_environment(index) for index in range(gpus)] or [{}]


def _local_cluster(workers: int, scratch: str, environments: list[dict[str, str]]) -> Any:
    class IsolatingNanny(Nanny):  # type: ignore[misc]
        """Starts and restarts a worker with its own environment, as dask-cuda does."""

        def __init__(self, *arguments: Any, name: int, **options: Any) -> None:
            env = environments[name % len(environments)]
            super().__init__(*arguments, name=name, env=env, **options)

    return LocalCluster(
        worker_class=IsolatingNanny,
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host=LOOPBACK,  # left out, Dask may look up a public address to learn its own
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
        memory_limit=0,  # a batch checks its own memory, which Dask could not spill anyway
        local_directory=scratch,
        silence_logs=logging.CRITICAL,
    )


@contextmanager
def _environment_restored() -> Iterator[None]:
    """Reset the variables, such as OMP_NUM_THREADS, that Dask sets for workers to inherit."""
    names = [
        "PYTHONHASHSEED",
        "__DASK_PARENT_PID",
        *dask.config.get("distributed.nanny.pre-spawn-environ"),
    ]
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for each lost connection. Those that matter reach us as errors."""
    loggers = list(map(logging.getLogger, DASK_LOGGERS))
    levels = [each.level for each in loggers]
    for each in loggers:
        each.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for each, level in zip(loggers, levels, strict=True):
            each.setLevel(level)


@contextmanager
def _stop_signals_blocked() -> Iterator[None]:
    """Make the workers that start inside this block ignore the signals that stop a command.

    A terminal, `timeout` and SLURM signal the whole process group. The workers must outlive the
    signal, so that the client can collect their results before it shuts them down.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it later would undo the mask
    before = signal.pthread_sigmask(
        signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP, signal.SIGTERM}
    )
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
