"""Searches to time: compiled, founded, and never stopping by themselves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import gpuga
from bench.timing import Repeatable
from gpuga.clock import Clock
from gpuga.resources import usable_cores
from gpuga.search.engine import Engine
from gpuga.settings.job import make_job
from gpuga.state.plan import Device, Launch, launch

CROSSOVER_RATE, MUTATION_RATE, TOURNAMENT = 0.9, 0.1, 2
CLASSIC: dict[str, Any] = {
    "selection": f"tournament:k={TOURNAMENT}",
    "crossover": "ox",
    "crossover_rate": CROSSOVER_RATE,
    "mutation": "inversion",
    "mutation_rate": MUTATION_RATE,
    "survival": "generational:elite=1",
}
ENDLESS = 10**12


def thread_counts() -> list[int]:
    return sorted({1, min(2, usable_cores()), usable_cores()})


def uniform_problem(cities: int) -> gpuga.Problem:
    """Whole-number distances, as in TSPLIB."""
    points = np.random.default_rng(cities).integers(10_000, size=(cities, 2))
    return gpuga.Problem.from_coordinates(points, metric="EUC_2D")


def start(problem: gpuga.Problem, device: Device, seed: int = 1, **settings: Any) -> Engine:
    search = Engine.of(
        make_job(problem, settings | {"generations": ENDLESS}), [seed], device, Clock()
    )
    search.initialise()
    return search


def advance(search: Engine, generations: int) -> int:
    """Run in chunks, as the run loop does, and return how many children that made."""
    evaluations = search.state.record.evaluations
    before = search.device.download(evaluations)[0]
    for done in range(0, generations, search.longest_chunk):
        search.advance(min(search.longest_chunk, generations - done))
    return int(search.device.download(evaluations)[0] - before)


def launches_of(steps: Sequence[object]) -> list[Launch]:
    return [step for step in steps if isinstance(step, Launch)]


def repeatable(search: Engine, steps: Sequence[object]) -> Repeatable:
    """Some launches, spread over the device as they would be within a generation."""
    cost = search.scheme.generation_cost
    return search.device.prepare(launches_of(steps), search.state.runs, cost).run


def evaluation(search: Engine) -> Launch:
    state = search.state
    return launch("common.initialisation.measure_tours", state.pool.size, state.weights, state.pool)


def compile_default(device: str = "cpu") -> None:
    """So that a clock around a default solve counts neither compiling nor importing."""
    gpuga.solve(uniform_problem(50), generations=1, seed=1, device=device)
