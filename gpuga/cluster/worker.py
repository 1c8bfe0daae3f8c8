"""What runs on a Dask worker. All that it needs comes with the errand, and all goes back."""

import math
import pickle
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from time import monotonic
from typing import Any

from distributed import get_worker

from gpuga.clock import Clock
from gpuga.cluster.terms import TOPIC, ErrandError, News, Post, Terms
from gpuga.errors import GpugaError, describe_error
from gpuga.state.plan import Device
from gpuga.version import VERSION

NEWS_SECONDS = 0.1

# One errand at a time has the device, on one thread, however many threads Dask gives the worker.
_device_thread = ThreadPoolExecutor(1, thread_name_prefix="gpuga-device")
# By client: its device with what its errands keep, and the last errand that it has called off.
_opened: dict[str, tuple[Device, dict[Any, Any]]] = {}
_called_off: dict[str, float] = {}


class _Reporter(Clock):
    """An errand's clock, which tells the client of its pauses and of the runs that end."""

    def __init__(self, worker: Any, client: str, errand: int) -> None:
        super().__init__()
        self._worker, self._news, self._due = worker, News(client, errand, False, 0), 0.0

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._send(paused=True)
        with super().paused():
            yield
        self._send(paused=False)

    def watch(self, ended: int) -> None:
        if ended != self._news.ended and monotonic() >= self._due:
            self._due = monotonic() + NEWS_SECONDS
            self._send(ended=ended)

    def _send(self, **changes: Any) -> None:
        self._news = self._news._replace(**changes)
        self._worker.log_event(TOPIC, list(self._news))


def work(terms: Terms, errand: int, packed: bytes, shared: Any) -> Any:
    """The work stays pickled until now, so that a function that will not load fails alone."""
    worker, client = get_worker(), terms.client
    if terms.version != VERSION:
        raise GpugaError(
            f"the worker {worker.address} has gpuga {VERSION} and this command {terms.version}, "
            "so their runs would differ. Install the same version everywhere."
        )

    def keep_going() -> bool:
        return errand > _called_off.get(client, 0)

    def run() -> Any:
        if not keep_going():
            return None
        clock = _Reporter(worker, client, errand)
        with clock.paused():
            do = _unpack(packed)
            if client not in _opened:
                _opened[client] = _open(terms, worker), {}
        device, kept = _opened[client]
        return do(
            Post(device, keep_going, clock.watch, clock, worker.local_directory, kept, shared)
        )

    return _device_thread.submit(run).result()


def call_off(client: str, last: float) -> None:
    """Errands up to this one stop at their next chunk."""
    _called_off[client] = max(last, _called_off.get(client, 0))


def leave(client: str) -> None:
    """Stop all the client's errands, and then free its device."""
    call_off(client, math.inf)
    _device_thread.submit(_close, client)


def _unpack(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except Exception as error:
        raise ErrandError(
            f"a worker could not load your function ({describe_error(error)}). Only its own "
            "file and those beside it are sent: install what else it imports on the workers."
        ) from None


def _open(terms: Terms, worker: Any) -> Device:
    gpu = int(worker.name) % terms.gpus if terms.gpus else 0
    return terms.open_device(terms.device, terms.threads or worker.state.nthreads, gpu)


def _close(client: str) -> None:
    if opened := _opened.pop(client, None):
        opened[0].close()
