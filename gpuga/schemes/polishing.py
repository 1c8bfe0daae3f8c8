"""Iterated local search on the best tour of a converged population. Restarts call `polish`.

EAX only recombines edges that its population has. Where very many edges are equally long, as on a
lattice, it ends a few small steps from the optimum, which local search that accepts ties finds
quickly. The search runs on the CPU whichever device held the population.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gpuga.schemes.device_problems import DeviceProblems
from gpuga.schemes.host import Host
from gpuga.schemes.host_population import family_launch, new_families
from gpuga.state.plan import KeepGoing
from gpuga.state.population import IDLE, NEVER, RUNNING, Runs
from gpuga.state.struct import I64, U16
from gpuga.weights.problem_batch import ProblemBatch

# The work between two checks for a time limit, in candidate edges per city.
WORK_PER_ROUND = 50
# The least patience if most cities have two equally near nearest neighbours, as on a lattice.
LATTICE_PATIENCE = 80


def polish(
    problems: ProblemBatch,
    rows: I64,
    seeds: I64,
    tours: U16,
    patience: int,
    host: Host,
    keep_going: KeepGoing,
) -> tuple[U16, I64]:
    """Return the best tour found and its length, for each of these rows of `problems`.

    A search ends after `patience` rounds without a shorter tour.
    """
    loaded = DeviceProblems(problems, len(rows), host.device, with_neighbours=True)
    families = new_families(len(rows), 1, problems.stride, WORK_PER_ROUND)
    families = replace(families, tours=tours.copy(), stop_lengths=problems.stop_lengths[rows])
    searching = family_launch(loaded, families, with_family=False)
    with host.clock.paused():
        host.device.load([*loaded.plan, searching])
    loaded.load(np.arange(len(rows)), rows)
    lengths, stalled = families.lengths[:, 0], np.zeros(len(rows), np.int64)
    limits = np.maximum(patience, LATTICE_PATIENCE * _is_like_a_lattice(loaded, len(rows)))
    lengths[:] = NEVER - 1  # NEVER would mean that there is no tour yet
    runs = Runs(seeds, np.zeros_like(seeds), np.full(len(rows), RUNNING))
    program = host.device.prepare([searching], runs, problems.stride * WORK_PER_ROUND)
    while (runs.status == RUNNING).any() and (families.round[0] == 0 or keep_going()):
        before = lengths.copy()
        program.run()
        families.round[0] += 1
        stalled = np.where(lengths < before, 0, stalled + 1)
        runs.status[(stalled >= limits) | (lengths <= families.stop_lengths)] = IDLE
    problems.restore_lengths(families.lengths, rows)
    return families.tours, lengths


def _is_like_a_lattice(problems: DeviceProblems, runs: int) -> NDArray[np.bool_]:
    assert problems.neighbours
    answers = np.zeros(runs, bool)
    for run, cities in enumerate(problems.problem_batch.cities[problems.problems]):
        lists = vars(problems.neighbours.of_run(run))
        distances = lists["distances"][: cities * lists["count"]].reshape(cities, -1)
        answers[run] = 2 * np.count_nonzero(distances[:, 0] == distances[:, 1]) > cities
    return answers
