"""Bring a user's own population into a pool, on the device where it already is."""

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
    encoding: Encoding
    pool: Pool


def measure(problem: Problem, tours: Any, device: Device, share: float | None = None) -> Measured:
    """Lengths, and with a share of the edges also entropies. `tours` is on the device."""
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
    encoding, batch, size = encode(problem, Route()), Allocator(device, 1), len(tours)
    device_problems, first = (
        DeviceProblems(batch_of(encoding), 1, device, False),
        np.zeros(1, np.int64),
    )
    device_problems.load(first, first)
    weights = device_problems.weights
    pool = batch.new_pool(cities, size, 0, 1, frozenset({"entropies"} if share else ()))
    foreign = ExternalTours(
        tours.dtype.itemsize, tours.view(np.uint8), device.zeros(size, np.uint8)
    )
    plan = [
        launch(
            "common.initialisation.import_tours",
            size,
            pool,
            foreign,
            Workspace(EdgeSpace, {"edges": cities}),
        ),
        launch("common.initialisation.measure_tours", size, weights, pool),
        *([plan_entropies(weights, pool, share)] if share else []),
    ]
    device.prepare(plan, batch.new_runs([0]), size * cities).run()
    faulty = np.flatnonzero(device.download(foreign.faulty))
    if faulty.size:
        raise InputError(f"tour {faulty[0]} does not hold each of 0 to {cities - 1} exactly once.")
    return Measured(encoding, pool)
