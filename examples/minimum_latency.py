"""Minimum latency: visit every customer so that the sum of their waiting times is least."""

import numpy as np

import gpuga


def latency(tours, distances):
    """Return the sum of the arrival times, for each row of `tours`."""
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
