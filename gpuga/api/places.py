"""Open the place that the device's options name."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from gpuga.api.devices import open_device
from gpuga.cluster.place import Here, Place
from gpuga.settings.options import Options


@contextmanager
def open_place(options: Options) -> Iterator[Place]:
    with closing(open_device(options.device or "auto", options.threads)) as device:
        yield Here(device)
