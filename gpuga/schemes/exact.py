"""Solves small problems exactly, before the driver gives them to an engine.

The optimal tour becomes the run's warm start, and its length the run's lower bound. The run then
stops after its initial population, with a history, callbacks and a checkpoint like any other.
"""

from dataclasses import replace

import numpy as np

from gpuga.schemes.device_problems import DeviceProblems
from gpuga.schemes.host import Host
from gpuga.state.host import ExactSpace, ExactTours
from gpuga.state.plan import KeepGoing, Workspace, launch
from gpuga.weights.problem_batch import ProblemBatch

# Problems solved between checks for a time limit or an interruption.
PROBLEMS_PER_SLICE = 512
KERNEL_CITIES = 16  # the kernel packs a city into four bits


def with_optimal_tours(problems: ProblemBatch, host: Host, keep_going: KeepGoing) -> ProblemBatch:
    """If `keep_going` returns False, the remaining problems get neither a tour nor a bound."""
    count, stride = len(problems), problems.stride
    if stride > KERNEL_CITIES:  # merging equal points left more cities than expected
        return problems
    tours, bounds = np.zeros((count, stride), np.uint16), np.full(count, -1)
    space = Workspace(ExactSpace, {"costs": stride**2, "paths": stride << (stride - 1)})
    for first in range(0, count, PROBLEMS_PER_SLICE):
        if first and not keep_going():
            break
        part = slice(first, first + PROBLEMS_PER_SLICE)
        runs = np.arange(len(bounds[part]))
        loaded = DeviceProblems(problems[part], len(runs), host.device, with_neighbours=False)
        with host.clock.paused():
            host.device.load(loaded.plan)
        loaded.load(runs, runs)
        found = ExactTours(stride, tours[part], bounds[part])
        solving = launch("host.exact.find_optimal_tours", 1, loaded.weights, found, space)
        host.run([solving], 2**stride, runs >= 0)
    has_tour = (bounds >= 0).astype(np.int64)
    return replace(problems, bounds=bounds, has_initial=has_tour, initial_tours=tours)
