"""Build the candidate neighbour lists on the host."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpuga.clock import Clock
from gpuga.cpu.runtime.device import CpuDevice
from gpuga.schemes.allocation import Batch, place_weights
from gpuga.state.eax import Neighbours, Shortlist, ShortlistSpace
from gpuga.state.plan import Device, Workspace, launch
from gpuga.state.struct import F64, I32
from gpuga.weights.encoding import Encoding

NEIGHBOURS = 10
# A one-way problem has a quarter of the moves for each neighbour. A warp has a lane for each.
ONE_WAY_NEIGHBOURS = 32
# Up to here, trying every city takes less time than importing SciPy.
LARGEST_FULL_SEARCH = 3000
# Cities are listed from ever thinner samples, so that each cluster sees the others.
NEAREST_LISTED, SAMPLE_LISTED, THINNING = 20, 6, 6


def find_neighbours(encoding: Encoding, device: Device, clock: Clock) -> Neighbours:
    cities = encoding.cities
    count = min(NEIGHBOURS if encoding.symmetric else ONE_WAY_NEIGHBOURS, cities - 1)
    shortlist = Shortlist(0, np.zeros(1, np.int32))
    if encoding.points is not None and cities > LARGEST_FULL_SEARCH:
        with clock.paused():
            from scipy.spatial import KDTree
        listed = _shortlist(encoding.points, KDTree)
        shortlist = Shortlist(listed.shape[1], listed)
    found = Neighbours(
        count, np.zeros((cities, count), np.uint16), np.zeros((cities, count), np.int32)
    )
    space = Workspace(ShortlistSpace, {"keys": cities, "nearest": count, "chosen": count})
    host = CpuDevice(device.width if isinstance(device, CpuDevice) else None)
    weights = place_weights(encoding, host)
    plan = [launch("common.neighbours.choose_neighbours", cities, weights, shortlist, found, space)]
    try:
        with clock.paused():
            host.load(plan)
        host.prepare(plan, Batch(host, 1).new_runs([0]), cities * cities).run()
    finally:
        host.close()
    return Neighbours(count, device.upload(found.cities), device.upload(found.distances))


def _shortlist(points: F64, tree: Callable[[F64], Any]) -> I32:
    # A tree answers slowly, and alike for all, where many cities share one point. So it holds
    # each point once, and cities that share a point list those beside them in sorted order.
    order = np.lexsort(points.T)
    sample = order[np.append(True, np.diff(points[order], axis=0).any(axis=1))]
    columns = []
    for shift in range(-NEIGHBOURS // 2, NEIGHBOURS // 2 + 1):
        columns.append(np.roll(order, -shift)[np.argsort(order), None])
    wanted = NEAREST_LISTED
    while len(sample) > 1:
        columns.append(sample[tree(points[sample]).query(points, min(wanted, len(sample)))[1]])
        sample, wanted = np.sort(sample)[::THINNING], SAMPLE_LISTED
    return np.hstack(columns).astype(np.int32)
