"""`LocalExecutor` runs tasks one after another, on one device of this process."""

from collections.abc import Callable, Generator
from typing import Any

from gpuga.executors.tasks import GRACE_SECONDS, Task, WorkerContext
from gpuga.search.monitor import Monitor
from gpuga.state.plan import Device


class LocalExecutor:
    workers = 1

    def __init__(self, device: Device) -> None:
        self.local_device = device
        self._cache: dict[Any, Any] = {}

    def run(
        self,
        next_task: Callable[[], Task | None],
        monitor: Monitor,
        grace_seconds: float = GRACE_SECONDS,
    ) -> Generator[tuple[Any, Any], None, None]:
        # A followed run starts even if it is already told to stop, so that it has a tour.
        while (monitor.follows_one_run or monitor.keep_going()) and (task := next_task()):
            context = WorkerContext(self.local_device, monitor, self._cache, task.shared)
            yield task.tag, task.function(context)
