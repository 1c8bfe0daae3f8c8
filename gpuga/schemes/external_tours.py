"""Validation and measurement of a user's array of tours on its device, for gpuga.api.toolkit."""

from typing import Any, NamedTuple

import numpy as np

from gpuga.errors import InputError
from gpuga.problem.model import Problem
from gpuga.problem.route import Route
from gpuga.schemes.allocation import Allocator
from gpuga.schemes.device_problems import DeviceProblems
from gpuga.schemes.selections import plan_entropies
from gpuga.state.classic import EdgeSpace
from gpuga.state.plan import Device, Workspace, launch
from gpuga.state.population import ExternalTours, Pool
from gpuga.weights.encoding import Encoding, encode
from gpuga.weights.problem_batch import batch_of


class Measured(NamedTuple):
    """A pool of measured tours, and the encoding that converts its lengths to the user's units."""

    encoding: Encoding
    pool: Pool


def measure(problem: Problem, tours: Any, device: Device, share: float | None = None) -> Measured:
    """Compute the lengths of `tours`, an array on the device, and entropies if `share` is given.

    `share` is the fraction of edges in each partial variance. Raises InputError unless every row is
    a permutation of the cities.
    """
    cities = problem.cities
    if (
        tours.dtype.kind not in "iu"
        or tours.ndim != 2
        or tours.shape[1] != cities
        or not tours.size
    ):
        raise InputError(
            f"tours must be integers of shape (population, {cities}), "
            f"not {tours.dtype} of shape {tours.shape}."
        )
    encoding, allocator, size = encode(problem, Route()), Allocator(device, 1), len(tours)
    device_problems, first = (
        DeviceProblems(batch_of(encoding), 1, device, False),
        np.zeros(1, np.int64),
    )
    device_problems.load(first, first)
    weights = device_problems.weights
    pool = allocator.new_pool(cities, size, 0, 1, frozenset({"entropies"} if share else ()))
    external = ExternalTours(
        tours.dtype.itemsize, tours.view(np.uint8), device.zeros(size, np.uint8)
    )
    plan = [
        launch(
            "common.initialisation.import_tours",
            size,
            pool,
            external,
            Workspace(EdgeSpace, {"edges": cities}),
        ),
        launch("common.initialisation.measure_tours", size, weights, pool),
        *([plan_entropies(weights, pool, share)] if share else []),
    ]
    device.prepare(plan, allocator.new_runs([0]), size * cities).run()
    invalid = np.flatnonzero(device.download(external.invalid))
    if invalid.size:
        raise InputError(f"tour {invalid[0]} does not hold each of 0 to {cities - 1} exactly once.")
    return Measured(encoding, pool)
