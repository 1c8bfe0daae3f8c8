"""Nearest-neighbour tours for the problems that `solve_many` had no time to search."""

import numpy as np

from gpuga.many.groups import ProblemGroup
from gpuga.pipeline import apply_functions
from gpuga.problem.arrays import Array
from gpuga.schemes.host import Host
from gpuga.search.batches import OUT_OF_TIME, BatchResult, RunBatch
from gpuga.state.host import NearestTours, UnvisitedList
from gpuga.state.plan import Workspace, launch
from gpuga.state.population import HISTORY_COLUMNS
from gpuga.weights.problem_batch import ProblemBatch


def nearest_neighbour_result(group: ProblemGroup, batch: RunBatch, host: Host) -> BatchResult:
    """Return a result with a tour for each problem of the group, whose batch this is."""
    encoding, result = group.job.encoding, BatchResult.not_started(batch, "cpu")
    result.tours[:] = np.arange(encoding.cities)  # this leaves the dummy city of a path at the end
    result.tours[:, : encoding.problem.cities] = _nearest_neighbour_tours(batch.problems, host)
    result.tours = encoding.repaired(result.tours)
    result.history_sizes[:], result.history_rows = (
        1,
        np.zeros((len(batch), HISTORY_COLUMNS), np.int64),
    )
    if batch.settings.objective or batch.settings.measures:
        result = apply_functions(batch, np.stack([result.tours] * 2, axis=1), host.device)
    result.stop_reasons[:], result.evaluations[:] = OUT_OF_TIME, 0
    return result


def _nearest_neighbour_tours(problems: ProblemBatch, host: Host) -> Array:
    """Straight-line distance stands in for every metric, since it finds about the same cities."""
    count, cities = len(problems), int(problems.real_cities[0])
    tours, order = np.empty((count, cities), np.int32), None
    if problems.explicit:
        batch = NearestTours(cities, problems.stride, 0, np.zeros(1), problems.values, tours)
    else:
        points = problems.values.reshape(count, cities, -1)
        # The kernel is fastest when the first axis is the widest.
        widest = np.argmax([np.ptp(points[0, :, axis]) for axis in range(points.shape[2])])
        order = np.argsort(points[:, :, widest])
        rows = order + cities * np.arange(count)[:, None]
        points = np.roll(points, -widest, axis=2).reshape(count * cities, -1).take(rows, axis=0)
        batch = NearestTours(cities, 0, points.shape[2], points, np.zeros(1, np.int32), tours)
    space = Workspace(UnvisitedList, {"links": 2 * cities + 2})
    kernel = "host.nearest_tours.build_nearest_tours"
    host.run([launch(kernel, count, batch, space, divisible=True)], count * cities)
    return tours if order is None else np.take_along_axis(order, tours, axis=1)
