"""Quadratic assignment: place facilities on sites so that flow times distance is least.

The cities are the sites, and `tour[i]` is the site of facility i.
"""

from functools import partial

import numpy as np

import gpuga


@gpuga.compiled
def transport_cost(tour, distances, flows):
    cost = 0.0
    for i in range(len(tour)):
        for j in range(len(tour)):
            cost += flows[i, j] * distances[tour[i], tour[j]]
    return cost


def solve(sites, flows, generations=200):
    return gpuga.solve(
        sites,
        objective=partial(transport_cost, flows=flows),
        open=True,  # a closed tour would always begin with site 0
        crossover="pmx",
        mutation="swap",
        generations=generations,
        seed=1,
    )


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    result = solve(sites=rng.random((12, 2)), flows=rng.integers(10, size=(12, 12)))
    print(f"cost {result.objective:.2f}, with the facilities on sites {result.tour}")
