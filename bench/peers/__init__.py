"""The other libraries, each in a file named after it. They are imported only when installed."""

from collections.abc import Callable
from importlib import import_module, metadata
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from gpuga import Problem

GENETIC = ("deap", "pymoo", "scikit-opt")
PEERS = (*GENETIC, "elkai", "fast-tsp")
MISSING = "not installed: it is in the extra bench"

Table = NDArray[np.int64]
Advance = Callable[[int], int]  # runs so many generations, and counts the children made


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
    """For the libraries that take a whole population at once. One flat index is the quickest."""
    return table.take(tours * len(table) + np.roll(tours, -1, axis=1)).sum(axis=1)
