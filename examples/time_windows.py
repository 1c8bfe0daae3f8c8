"""Time windows as a penalty: minimise the length plus a price for each unit of lateness.

A penalty does not guarantee that every window is met, so check the result's lateness.
"""

from functools import partial

import numpy as np

import gpuga


def penalised_length(tours, distances, opens, closes, price=100.0):
    clock, lateness = np.zeros((2, len(tours)))
    for previous, city in zip(tours.T[:-1], tours.T[1:], strict=True):
        clock = np.maximum(clock + distances[previous, city], opens[city])  # wait if early
        lateness += np.maximum(clock - closes[city], 0)
    return distances[tours, np.roll(tours, -1, axis=1)].sum(axis=1) + price * lateness


def solve(points, opens, closes, generations=300):
    objective = partial(penalised_length, opens=opens, closes=closes)
    return gpuga.solve(points, objective=objective, start=0, generations=generations, seed=1)


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    opens = rng.uniform(0, 8, 20)
    result = solve(rng.random((20, 2)), opens, closes=opens + 3)
    print(f"length {result.length:.2f}, penalty {abs(result.objective - result.length):.2f}")
