"""`ExecutorConfig` holds the user's choice of device and cluster, and opens the executor for it."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from gpuga.devices.choose import open_device
from gpuga.errors import InputError
from gpuga.executors.local_executor import LocalExecutor
from gpuga.executors.tasks import Executor
from gpuga.settings.options import DEVICE, THREADS, WORKERS, Options


@dataclass(frozen=True)
class ExecutorConfig:
    workers: int | None = None
    scheduler: str | None = None
    device: str = "auto"
    threads: int | None = None

    def __post_init__(self) -> None:
        for name, kind in (("device", DEVICE), ("threads", THREADS), ("workers", WORKERS)):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, kind.check(name, value))
        if not isinstance(self.scheduler, str | None):
            raise InputError(f"scheduler must be an address, not {self.scheduler!r}.")
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError("the scheduler's address is empty. Give tcp://HOST:PORT.")
        if self.workers and self.scheduler:
            raise InputError("--workers starts a cluster and --scheduler joins one: give just one.")

    @classmethod
    def of(cls, options: Options) -> "ExecutorConfig":
        return cls(options.workers, options.scheduler, options.device or "auto", options.threads)

    @property
    def is_cluster(self) -> bool:
        return bool(self.workers or self.scheduler)

    @contextmanager
    def open(self) -> Iterator[Executor]:
        if not self.is_cluster:
            with closing(open_device(self.device, self.threads)) as device:
                yield LocalExecutor(device)
            return
        # Imported here, since Dask takes a second to load.
        from gpuga.executors.cluster import open_cluster

        with open_cluster(self.workers, self.scheduler, self.device, self.threads) as executor:
            yield executor
