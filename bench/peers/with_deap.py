"""Adapter for DEAP: its eaSimple loop with its own operators."""

import random
from operator import getitem

from deap import algorithms, base, tools

from bench.engines import CROSSOVER_RATE, MUTATION_RATE, TOURNAMENT
from bench.peers import Advance, Cross, Table

HOW = (
    "eaSimple with selTournament, cxOrdered and mutInversion: the same operators, but no elite. "
    "Tours are lists, with a shallow clone in place of the slow default deepcopy. "
    "It does not measure unchanged children again; they count as children all the same."
)


class MinimiseLength(base.Fitness):
    weights = (-1.0,)


class Individual(list[int]):
    fitness: MinimiseLength


def new_individual(cities: list[int], fitness: tuple[float, ...] = ()) -> Individual:
    individual = Individual(cities)
    individual.fitness = MinimiseLength()
    individual.fitness.wvalues = fitness
    return individual


def start(table: Table, population: int, seed: int, cross: Cross | None = None) -> Advance:
    random.seed(seed)
    rows, cities = table.tolist(), len(table)

    def evaluate(tour: Individual) -> tuple[int]:
        return (sum(map(getitem, map(rows.__getitem__, tour), tour[1:] + tour[:1])),)

    def mate(first: Individual, second: Individual) -> tuple[Individual, Individual]:
        assert cross
        first[:], second[:] = cross(first, second), cross(second, first)
        return first, second

    toolbox = base.Toolbox()
    toolbox.register("clone", lambda tour: new_individual(tour, tour.fitness.wvalues))
    toolbox.register("evaluate", evaluate)
    toolbox.register("select", tools.selTournament, tournsize=TOURNAMENT)
    toolbox.register("mate", mate if cross else tools.cxOrdered)
    toolbox.register("mutate", tools.mutInversion)
    # Tours share one set of integer objects, which keeps them in the cache.
    labels = list(range(cities))
    members = [new_individual(random.sample(labels, cities)) for _ in range(population)]

    def advance(generations: int) -> int:
        rates = (CROSSOVER_RATE, MUTATION_RATE)
        algorithms.eaSimple(members, toolbox, *rates, generations, verbose=False)
        return generations * len(members)

    advance(0)  # evaluates the initial population
    return advance
