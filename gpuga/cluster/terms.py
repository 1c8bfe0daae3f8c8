"""What is agreed between a cluster's client and its workers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpuga.clock import Clock
from gpuga.errors import GpugaError
from gpuga.settings.settings import Settings
from gpuga.state.plan import Device, KeepGoing

TOPIC = "gpuga"  # one for all clients, since a scheduler never forgets a topic

Opener = Callable[[str, int | None, int], Device]


@dataclass(frozen=True)
class Terms:
    """What one client asks of all its workers."""

    client: str
    version: str
    open_device: Opener
    device: str
    threads: int | None  # None for as many as Dask gives the worker
    gpus: int = 0  # if the workers are ours and numbered, how many GPUs they share out


@dataclass(frozen=True)
class Post:
    """What an errand has at hand on its worker."""

    device: Device
    keep_going: KeepGoing
    watch: Callable[[int], object]  # tells the client how many runs have ended
    clock: Clock  # while it is paused, so is the client's
    scratch: str  # a folder
    kept: dict[Any, Any]  # from one errand to the next
    shared: Any


@dataclass(frozen=True)
class Errand:
    """Work for one device. It may be begun again on another worker."""

    ticket: Any  # stays with the client, and comes back with the answer
    work: Callable[[Post], Any]
    settings: Settings  # the user's functions in these travel as code
    shared: Any = None  # sent only once for errands in a row that have the same key
    shared_key: object = None


class News(NamedTuple):
    """From a worker, about an errand under way."""

    client: str
    errand: int
    paused: bool
    ended: int


class ErrandError(GpugaError):
    """One errand failed, and the cluster can go on with others."""


class WorkersDiedError(ErrandError):
    pass
