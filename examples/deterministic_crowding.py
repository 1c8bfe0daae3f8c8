"""Deterministic crowding: a child competes only with the parent that it resembles more.

Different good tours then survive side by side. The population must be even.
"""

import numpy as np

import gpuga


def pair_everyone(rng, count):
    return rng.permutation(count)


def shared_edges(first, second):
    """Count the undirected edges that each row of `first` shares with that row of `second`."""
    positions = np.take_along_axis(second.argsort(axis=1), first, axis=1)
    apart = np.abs(positions - np.roll(positions, 1, axis=1))
    return ((apart == 1) | (apart == first.shape[1] - 1)).sum(axis=1)


def crowd(lengths, tours, parents, count):
    """Match two siblings to their two parents by likeness, and keep the shorter of each match."""
    children = count + np.arange(count)  # in `lengths` and `tours`, they follow the members
    own, other = (shared_edges(tours[children], tours[each]) for each in parents.T)
    keeps_own = (own - other).reshape(-1, 2).sum(axis=1).repeat(2) >= 0
    rivals = np.where(keeps_own, *parents.T)
    return np.where(lengths[children] < lengths[rivals], children, rivals)


if __name__ == "__main__":
    points = np.random.default_rng(1).random((50, 2))
    shared = {"crossover": "ox", "population": 64, "generations": 500, "diversity": True, "seed": 1}
    for name, own in {
        "crowding": {"selection": pair_everyone, "survival": crowd},
        "plus survival": {"survival": "plus"},
    }.items():
        result = gpuga.solve(points, **shared, **own)
        print(
            f"{name}: length {result.length:.2f}, {result.history['diversity'][-1]} distinct edges"
        )
