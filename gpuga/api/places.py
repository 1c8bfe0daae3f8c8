"""Open the place that the device's options name."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from gpuga.cluster.place import Here, Place
from gpuga.cluster.venue import Venue
from gpuga.devices.choose import open_device
from gpuga.settings.options import Options


@contextmanager
def open_place(options: Options) -> Iterator[Place]:
    venue = Venue.of(options)
    if not venue.is_cluster:
        with closing(open_device(venue.device, venue.threads)) as device:
            yield Here(device)
        return
    # Only now, since Dask takes a second to load.
    from gpuga.cluster.connection import open_cluster
    from gpuga.cluster.spread import Spread

    with open_cluster(venue, open_device) as dispatcher:
        yield Spread(dispatcher)
