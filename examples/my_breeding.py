"""Examples of a user's crossover and mutation. To try them, run this in the examples folder:

gpuga solve galaxy1000.tsp --crossover my_breeding.by_position --mutation my_breeding.double_bridge
"""

import numpy as np


def by_position(first, second, rng, share=0.5):
    """Keep a `share` of the first parent's positions; fill the rest in the second's order."""
    kept = rng.random(first.shape) < share
    rows, is_placed = np.arange(len(first))[:, None], np.empty_like(kept)
    is_placed[rows, first] = kept
    first[~kept] = second[~is_placed[rows, second]]
    return first


def double_bridge(tours, rng):
    """Exchange two neighbouring segments."""
    for tour in tours:
        start, middle, end = np.sort(rng.choice(len(tour) + 1, 3, replace=False))
        tour[start:end] = np.roll(tour[start:end], end - middle)
    return tours
