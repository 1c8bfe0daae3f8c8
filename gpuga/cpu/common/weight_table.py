"""The kernel that computes a distance matrix from coordinates, launched by `DeviceProblems`."""

from gpuga.cpu.common.weights import weight
from gpuga.state.population import NARROW_TABLE, Weights, Work


def fill_table(work: Work, source: Weights, target: Weights) -> None:
    """Write the weights of `source` into the table of `target`. Each item is one row."""
    cities = source.cities
    for origin in range(work.first, min(work.last, cities)):
        for destination in range(cities):
            value = 0 if origin == destination else weight(source, origin, destination)
            if target.rule == NARROW_TABLE:
                target.narrow_table[origin * cities + destination] = value
            else:
                target.table[origin * cities + destination] = value
