"""An adaptive mutation rate, which rises while the search stalls and falls when it improves.

The rate is kept in `state`, which belongs to one run and is saved in its checkpoints.
"""

import numpy as np

import gpuga

FIRST_RATE = 0.1


def adaptive_inversion(tours, lengths, rng, state, factor=1.2):
    best = lengths.min()
    change = 1 / factor if best < state.get("best", np.inf) else factor
    state["rate"] = min(max(state.get("rate", FIRST_RATE) * change, 0.01), 0.9)
    state["best"] = best
    for row in np.flatnonzero(rng.random(len(tours)) < state["rate"]):
        start, end = np.sort(rng.integers(tours.shape[1] + 1, size=2))
        tours[row, start:end] = tours[row, start:end][::-1]
    return tours


def rate(state):
    """A measure, which puts the rate into the history and into a sweep's charts."""
    return state.get("rate", FIRST_RATE)


def solve(points, generations=200):
    return gpuga.solve(
        points,
        crossover="ox",
        mutation=adaptive_inversion,
        mutation_rate=1,  # offer every child to the function, which applies its own rate
        survival="plus",
        measures=[rate],
        population=64,
        generations=generations,
        seed=1,
    )


if __name__ == "__main__":
    history = solve(np.random.default_rng(1).random((30, 2))).history
    for row in history[::20]:
        print(f"generation {row['generation']}: length {row['best']:.2f}, rate {row['rate']:.2f}")
