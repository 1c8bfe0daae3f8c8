"""What a user's compiled functions cost beside the built-in operators, DEAP and pymoo."""

import random
import shutil
import sys
from contextlib import closing
from functools import partial
from importlib.util import find_spec
from itertools import permutations
from statistics import median
from types import SimpleNamespace
from typing import Any

import numpy as np

import gpuga
from bench import engines, peers
from bench.isolation import in_fresh_process
from bench.scale import FULL, Scale
from bench.timing import Figures, timed
from gpuga.cpu.runtime.device import CpuDevice

GENERATIONS = 100


@gpuga.compiled
def order_crossover(first, second, child, rng, scratch):
    cities = len(first)
    one, other = rng.integers(cities), rng.integers(cities)
    start, stop = min(one, other), max(one, other) + 1
    for position in range(start, stop):
        child[position] = first[position]
        scratch[first[position]] = 1
    position = stop
    for step in range(cities):
        city = second[(stop + step) % cities]
        if not scratch[city]:
            child[position % cities] = city
            position += 1


@gpuga.compiled
def copy_parent(first, second, child):
    for position in range(len(first)):
        child[position] = first[position]


@gpuga.compiled
def sum_of_edges(tour, distances):
    total = 0.0
    for position in range(len(tour)):
        total += distances[tour[position - 1], tour[position]]
    return total


@gpuga.compiled
def latency(tour, distances):
    clock = total = 0.0
    for position in range(1, len(tour)):
        clock += distances[tour[position - 1], tour[position]]
        total += clock
    return total


def latency_of_rows(tours, distances):
    return distances[tours[:, :-1], tours[:, 1:]].cumsum(axis=1).sum(axis=1)


@gpuga.compiled
def better_of_two(lengths, rng):
    one, other = rng.integers(len(lengths)), rng.integers(len(lengths))
    return one if lengths[one] <= lengths[other] else other


@gpuga.compiled
def swap_two(tour, rng):
    one, other = rng.integers(len(tour)), rng.integers(len(tour))
    tour[one], tour[other] = tour[other], tour[one]


BUILT_IN = "built-in ox"
IDEAS: dict[str, dict[str, Any]] = {
    BUILT_IN: {},
    "compiled order crossover": {"crossover": order_crossover},
    "compiled copy of a parent": {"crossover": copy_parent},
    "compiled sum of edges": {"objective": sum_of_edges},
}


def measure(scale: Scale) -> Figures:
    problem = gpuga.read(scale.classic_instances[-1])
    figures = {
        "instance": problem.name,
        "population": scale.selection_population,
        "speed": compare_speeds(problem, scale),
        "nine_cities": solve_nine_cities(),
    }
    if (
        scale is FULL
        and sys.platform == "linux"
        and shutil.which("g++")
        and find_spec("numba_cuda")
    ):
        figures["emulator"] = in_fresh_process(count_host_calls)
    return figures


def compare_speeds(problem: gpuga.Problem, scale: Scale) -> list[Figures]:
    """Time the first generations of a run with each idea. Compiling is not timed."""
    rows, population = [], scale.selection_population
    peer_rates = {idea: _peer_rates(problem, own, scale) for idea, own in IDEAS.items()}

    def rate(device: CpuDevice, seed: int, own: dict[str, Any]) -> float:
        engine = engines.start(
            problem, device, seed, population=population, **engines.CLASSIC | own
        )
        children, seconds = timed(partial(engines.advance, engine, scale.warm_up_generations))
        return children / seconds

    for threads in engines.thread_counts():
        with closing(CpuDevice(threads)) as device:
            rounds = [
                {idea: rate(device, seed, own) for idea, own in IDEAS.items()}
                for seed in range(1, scale.repeats + 1)
            ]
        for idea in IDEAS:
            ours = median(each[idea] for each in rounds)
            rows.append(
                {
                    "idea": idea,
                    "threads": threads,
                    "children_per_second": ours,
                    "times_as_long": median(each[BUILT_IN] / each[idea] for each in rounds),
                }
                | {f"times_{name}": ours / theirs for name, theirs in peer_rates[idea].items()}
            )
    return rows


def _peer_rates(problem: gpuga.Problem, own: dict[str, Any], scale: Scale) -> dict[str, float]:
    """Peers call the same crossover in Python, on lists. They always sum the edges themselves."""
    rng, table, rates = (
        SimpleNamespace(integers=random.randrange),
        peers.distance_table(problem),
        {},
    )

    def cross(first: list[int], second: list[int]) -> list[int]:
        child = [-1] * len(first)
        if own["crossover"] is order_crossover:
            order_crossover(first, second, child, rng, [0] * len(first))
        else:
            copy_parent(first, second, child)
        return child

    for name in ("deap", "pymoo"):
        if peer := peers.load(name):
            own_cross = cross if "crossover" in own else None
            advance = peer.start(table, scale.selection_population, 1, own_cross)
            children, seconds = timed(partial(advance, scale.peer_generations))
            rates[name] = children / seconds
    return rates


def solve_nine_cities() -> Figures:
    """The least latency of nine cities: by brute force, and with each kind of objective."""
    problem = engines.uniform_problem(9)
    tours = np.array([(0, *rest) for rest in permutations(range(1, 9))])
    solve = partial(gpuga.solve, problem, start=0, open=True, generations=200, seed=1, device="cpu")
    return {
        "brute_force": float(latency_of_rows(tours, peers.distance_table(problem)).min()),
        "array": solve(objective=latency_of_rows).objective,
        "compiled": solve(objective=latency).objective,
    }


def count_host_calls() -> dict[str, Figures]:
    """Count what the host asks of the emulated GPU for some more generations of a solve.

    The emulator must be installed before CuPy is imported, so this needs a new process.
    """
    from tests.emulator import install

    compiled = {"selection": better_of_two, "crossover": order_crossover, "mutation": swap_two}
    jobs: dict[str, dict[str, Any]] = {
        "built-in operators": {},
        "four compiled functions": compiled | {"objective": latency},
        "an array objective": {"objective": latency_of_rows},
    }
    emulator, rows = install(), {}

    def count(generations: int, own: dict[str, Any]) -> np.ndarray:
        settings = engines.CLASSIC | own | {"population": 16, "generations": generations}
        with emulator.counting() as counts:
            gpuga.solve(engines.uniform_problem(30), seed=1, device="cuda", **settings)
        return np.array([counts.copies, counts.synchronisations])

    for name, own in jobs.items():
        count(1, own)  # compiles, and checks the GPU
        added = count(2 * GENERATIONS, own) - count(GENERATIONS, own)
        copies, waits = (added / GENERATIONS).tolist()
        rows[name] = {"copies_per_generation": copies, "synchronisations_per_generation": waits}
    return rows
