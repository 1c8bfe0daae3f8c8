"""Time windows as a penalty: minimise the length plus a price for each unit of lateness.

A penalty does not guarantee that every window is met, so check the result's lateness.
"""

from functools import partial

import numpy as np

import gpuga


@gpuga.compiled
def penalised_length(tour, distances, opens, closes, price=100.0):
    length = clock = lateness = 0.0
    for i in range(1, len(tour)):
        city, leg = tour[i], distances[tour[i - 1], tour[i]]
        length += leg
        clock = max(clock + leg, opens[city])  # wait if early
        lateness += max(clock - closes[city], 0.0)
    return length + distances[tour[-1], tour[0]] + price * lateness


def solve(points, opens, closes, generations=300):
    objective = partial(penalised_length, opens=opens, closes=closes)
    return gpuga.solve(points, objective=objective, start=0, generations=generations, seed=1)


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    opens = rng.uniform(0, 8, 20)
    result = solve(rng.random((20, 2)), opens, closes=opens + 3)
    print(f"length {result.length:.2f}, penalty {abs(result.objective - result.length):.2f}")
