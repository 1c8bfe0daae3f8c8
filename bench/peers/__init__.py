"""Adapters for the peers: the other libraries that gpuga is compared with.

Each adapter is imported only if its library is installed. Its `HOW` text, which is saved with the
figures, says how the library is configured.
"""

from collections.abc import Callable
from importlib import import_module, metadata
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from gpuga import Problem

GENETIC = ("deap", "pymoo", "scikit-opt")
PEERS = (*GENETIC, "elkai", "fast-tsp")
MISSING = "not installed: install gpuga[bench]"

Table = NDArray[np.int64]
Advance = Callable[[int], int]  # runs that many generations; returns the children made
Cross = Callable[[list[int], list[int]], list[int]]  # a user's crossover, which returns one child


def load(name: str) -> ModuleType | None:
    try:
        metadata.version(name)
    except metadata.PackageNotFoundError:
        return None
    return import_module(f"bench.peers.with_{name.replace('-', '_')}")


def describe(name: str) -> str:
    peer = load(name)
    return peer.HOW if peer else MISSING


def distance_table(problem: Problem) -> Table:
    cities = np.arange(problem.cities)
    table = np.array([problem.distances(np.full_like(cities, city), cities) for city in cities])
    np.fill_diagonal(table, 0)
    return table.astype(np.int64)


def tour_lengths(table: Table, tours: Table) -> Table:
    """Vectorised evaluation, for libraries that accept it. A flat index is NumPy's fastest way."""
    return table.take(tours * len(table) + np.roll(tours, -1, axis=1)).sum(axis=1)
