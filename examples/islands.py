"""The island model: subpopulations breed apart, and now and then pass their best tour round a ring.

Each island is an equal block of the population. Children are made in the order of their parents, so
the children form the same blocks. The population must be a multiple of 2 * islands.
"""

import numpy as np

import gpuga


def select_within_islands(lengths, rng, count, islands=4):
    """Hold a tournament of two for each parent, on that parent's own island."""
    size = count // islands
    first, second = np.arange(count) // size * size + rng.integers(size, size=(2, count))
    return np.where(lengths[first] <= lengths[second], first, second)


def survive_and_migrate(lengths, count, generation, islands=4, interval=25):
    """Keep each island's shortest members and children. A migrant replaces the longest of them."""
    members = np.arange(count).reshape(islands, -1)
    candidates = np.hstack([members, members + count])
    order = lengths[candidates].argsort(axis=1, kind="stable")
    survivors = np.take_along_axis(candidates, order[:, : count // islands], axis=1)
    if generation % interval == 0:
        survivors[:, -1] = np.roll(survivors[:, 0], 1)
    return survivors.ravel()


if __name__ == "__main__":
    result = gpuga.solve(
        np.random.default_rng(1).random((50, 2)),
        crossover="ox",
        selection=select_within_islands,
        survival=survive_and_migrate,
        population=128,
        generations=300,
        seed=1,
    )
    print(f"length {result.length:.2f}")
