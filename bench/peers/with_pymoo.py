"""Adapter for pymoo: its GA with its permutation operators, run one generation at a time."""

from math import sqrt
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.crossover import Crossover
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling

from bench.engines import CROSSOVER_RATE, MUTATION_RATE
from bench.peers import Advance, Cross, Table, tour_lengths

HOW = (
    "GA with its binary tournament, OrderCrossover and InversionMutation: the same operators, "
    "but its own plus survival. Evaluation is vectorised, and duplicates are not eliminated, "
    "which would be slower."
)


class Tours(Problem):
    def __init__(self, table: Table) -> None:
        super().__init__(n_var=len(table), n_obj=1, xl=0, xu=len(table) - 1, vtype=int)
        self.table = table

    def _evaluate(self, tours: Table, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = tour_lengths(self.table, tours)


class OwnCrossover(Crossover):
    def __init__(self, cross: Cross) -> None:
        super().__init__(n_parents=2, n_offsprings=2, prob=CROSSOVER_RATE)
        self.cross = cross

    def _do(self, problem: Problem, parents: Table, **kwargs: Any) -> Table:
        firsts, seconds = parents.tolist()
        orders = ((firsts, seconds), (seconds, firsts))
        return np.array([list(map(self.cross, *order)) for order in orders])


def start(table: Table, population: int, seed: int, cross: Cross | None = None) -> Advance:
    algorithm = GA(
        pop_size=population,
        sampling=PermutationRandomSampling(),
        crossover=OwnCrossover(cross) if cross else OrderCrossover(prob=CROSSOVER_RATE),
        # This operator and its base class each apply `prob`, so the effective rate is its square.
        mutation=InversionMutation(prob=sqrt(MUTATION_RATE)),
        eliminate_duplicates=False,
    )
    algorithm.setup(Tours(table), termination=NoTermination(), seed=seed, verbose=False)
    algorithm.next()  # the initial population

    def advance(generations: int) -> int:
        before = algorithm.evaluator.n_eval
        for _ in range(generations):
            algorithm.next()
        return int(algorithm.evaluator.n_eval - before)

    return advance
