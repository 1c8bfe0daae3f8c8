"""Minimum latency: visit every customer so that the sum of their waiting times is least."""

import numpy as np

import gpuga


@gpuga.compiled
def latency(tour, distances):
    """Return the sum of the arrival times."""
    clock = total = 0.0
    for i in range(1, len(tour)):
        clock += distances[tour[i - 1], tour[i]]
        total += clock
    return total


def latency_of_rows(tours, distances):
    """The same objective as an array function, for each row of `tours`."""
    legs = distances[tours[:, :-1], tours[:, 1:]]
    return legs.cumsum(axis=1).sum(axis=1)


def solve(points, objective=latency, generations=300):
    # The path starts at the depot, city 0, and the way back delays nobody.
    return gpuga.solve(
        points, objective=objective, start=0, open=True, generations=generations, seed=1
    )


if __name__ == "__main__":
    result = solve(np.random.default_rng(1).random((30, 2)))
    print(f"total wait {result.objective:.2f}, on a path of length {result.length:.2f}")
