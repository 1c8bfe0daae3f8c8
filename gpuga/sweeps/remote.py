"""What runs on a Dask worker. All that it needs comes with the task, and all goes back."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from distributed import get_worker

from gpuga.api.devices import open_device
from gpuga.cluster.terms import Terms
from gpuga.errors import DeviceError, GpugaError
from gpuga.problem.model import Problem
from gpuga.sweeps.runner import Outcome, Runner, Task, describe_error
from gpuga.version import VERSION

# One batch at a time has the device, on one thread, however many threads Dask gives the worker.
_device_thread = ThreadPoolExecutor(1, thread_name_prefix="gpuga-sweep")
_runners: dict[str, Runner] = {}  # by sweep
_ended: set[str] = set()


@dataclass(frozen=True)
class Parcel:
    """The task stays pickled until it runs, so that a function that will not load fails alone."""

    task: bytes
    seeds: list[int]
    checkpoint: bytes | None


def work(terms: Terms, parcel: Parcel, problem: Problem) -> tuple[Outcome, bytes | None]:
    """Return the outcome, and the checkpoint of a run that is not yet over."""
    worker = get_worker()
    if terms.version != VERSION:
        raise GpugaError(
            f"the worker {worker.address} has gpuga {VERSION} and this sweep {terms.version}, "
            "so their runs would differ. Install the same version everywhere."
        )
    try:
        task: Task = pickle.loads(parcel.task)
    except Exception as error:
        message = (
            f"a worker could not load your function ({describe_error(error)}). Only its own "
            "file and those beside it are sent: install what else it imports on the workers."
        )
        return Outcome(failures=dict.fromkeys(parcel.seeds, message)), None
    device = f"cuda:{int(worker.name) % terms.cards}" if terms.cards else terms.device

    def run() -> tuple[Outcome, bytes | None]:
        if terms.sweep in _ended:
            return Outcome(), None
        if terms.sweep not in _runners:
            _runners[terms.sweep] = _open(device, terms, terms.threads or worker.state.nthreads)
        with TemporaryDirectory(dir=worker.local_directory) as folder:
            return _take_turn(terms.sweep, task, problem, parcel.checkpoint, Path(folder))

    return _device_thread.submit(run).result()


def end(sweep: str) -> None:
    """Stop the sweep's batch at its next chunk, and then free the device."""
    _ended.add(sweep)
    _device_thread.submit(_close, sweep)


def _open(device: str, terms: Terms, threads: int) -> Runner:
    try:
        return Runner(open_device(device, threads))
    except DeviceError:
        if terms.device != "auto":
            raise
        return Runner(open_device("cpu", threads))


def _close(sweep: str) -> None:
    if runner := _runners.pop(sweep, None):
        runner.device.close()


def _take_turn(
    sweep: str, task: Task, problem: Problem, saved: bytes | None, folder: Path
) -> tuple[Outcome, bytes | None]:
    path = task.checkpoint(folder)
    if saved:
        path.write_bytes(saved)
    outcome = _runners[sweep].run(task, problem, folder, lambda: sweep in _ended, task.timing.turn)
    if outcome.runs or outcome.failures:
        return outcome, None
    latest = path.read_bytes() if path.exists() else None
    if outcome.unsaved:  # or the run would start the same turn again for ever
        outcome.failures[task.seeds[0]] = f"on a worker, {outcome.unsaved}"
    return outcome, latest
