"""A table of all weights, made from the points."""

from gpuga.cpu.common.weights import weight
from gpuga.state.population import NARROW_TABLE, Weights, Work


def fill_table(work: Work, source: Weights, target: Weights) -> None:
    cities = source.cities
    for origin in range(work.first, min(work.last, cities)):
        for destination in range(cities):
            found = 0 if origin == destination else weight(source, origin, destination)
            if target.rule == NARROW_TABLE:
                target.narrow_table[origin * cities + destination] = found
            else:
                target.table[origin * cities + destination] = found
