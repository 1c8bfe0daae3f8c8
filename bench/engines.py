"""Create and drive engines directly, for the sections that time generations and kernels."""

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
    """Uniform random points with integer distances, as in TSPLIB."""
    points = np.random.default_rng(cities).integers(10_000, size=(cities, 2))
    return gpuga.Problem.from_coordinates(points, metric="EUC_2D")


def start(problem: gpuga.Problem, device: Device, seed: int = 1, **settings: Any) -> Engine:
    """An engine with its initial population, and a generation limit that is never reached."""
    engine = Engine.of(
        make_job(problem, settings | {"generations": ENDLESS}), [seed], device, Clock()
    )
    engine.initialise()
    return engine


def advance(engine: Engine, generations: int) -> int:
    """Run generations in chunks, as a solve does, and return the number of children made."""
    evaluations = engine.state.record.evaluations
    before = engine.device.download(evaluations)[0]
    for done in range(0, generations, engine.longest_chunk):
        engine.advance(min(engine.longest_chunk, generations - done))
    return int(engine.device.download(evaluations)[0] - before)


def launches_of(steps: Sequence[object]) -> list[Launch]:
    return [step for step in steps if isinstance(step, Launch)]


def repeatable(engine: Engine, steps: Sequence[object]) -> Repeatable:
    """A function that repeats these launches, parallelised as they would be in a generation."""
    cost = engine.scheme.generation_cost
    return engine.device.prepare(launches_of(steps), engine.state.runs, cost).run


def evaluation(engine: Engine) -> Launch:
    """The launch that computes the length of every member."""
    state = engine.state
    return launch("common.initialisation.measure_tours", state.pool.size, state.weights, state.pool)


def compile_default_solve(device: str = "cpu") -> None:
    """Run a small default solve, so that later timings include no compiling or importing."""
    gpuga.solve(uniform_problem(120), seed=1, device=device)


def compile_for(problem: gpuga.Problem) -> None:
    """Load the kernels that this problem needs, which depend on its size and its kind."""
    gpuga.solve(problem, population=2, generations=1, seed=1, device="cpu", threads=1)
