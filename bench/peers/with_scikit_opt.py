"""Adapter for scikit-opt: its GA_TSP, in the vectorised mode that its documentation recommends."""

import multiprocessing

import numpy as np

from bench.engines import MUTATION_RATE, TOURNAMENT
from bench.peers import Advance, Table, tour_lengths

HOW = (
    "GA_TSP with its faster tournament, its reversal and vectorised evaluation. It has no order "
    "crossover and no crossover rate, so it runs its own PMX on every pair, and its own plus "
    "survival."
)

# Importing sko sets the multiprocessing start method, which fails if one is already set.
multiprocessing.set_start_method(None, force=True)


def start(table: Table, population: int, seed: int) -> Advance:
    from sko.GA import GA_TSP
    from sko.operators.selection import selection_tournament_faster
    from sko.tools import set_run_mode

    def evaluate(tours: Table) -> Table:
        return tour_lengths(table, tours)

    np.random.seed(seed)
    set_run_mode(evaluate, "vectorization")
    algorithm = GA_TSP(evaluate, len(table), size_pop=population, prob_mut=MUTATION_RATE)
    algorithm.register("selection", selection_tournament_faster, tourn_size=TOURNAMENT)

    def advance(generations: int) -> int:
        algorithm.run(generations)
        return generations * population

    return advance
