"""Compiled functions that several tests share, so that each is compiled once."""

import gpuga


@gpuga.compiled
def better_of(lengths, rng, k=2):
    best = rng.integers(len(lengths))
    for _ in range(k - 1):
        rival = rng.integers(len(lengths))
        best = rival if lengths[rival] < lengths[best] else best
    return best


@gpuga.compiled
def keep_head(first, second, child, rng, scratch):
    filled = rng.integers(len(first))
    child[:filled] = first[:filled]
    for city in first[:filled]:
        scratch[city] = 1
    for city in second:
        if not scratch[city]:
            child[filled] = city
            filled += 1


def ordered(one, other):
    return min(one, other), max(one, other)


@gpuga.compiled
def reverse(tour, rng):
    low, high = ordered(rng.integers(len(tour)), rng.integers(1, len(tour) + 1))
    tour[low:high] = tour[low:high][::-1]


@gpuga.compiled
def waiting(tour, distances, weight):
    clock = total = 0.0
    for i in range(1, len(tour)):
        clock += distances[tour[i - 1], tour[i]]
        total += clock * weight[tour[i]]
    return total


OPERATORS = {"selection": better_of, "crossover": keep_head, "mutation": reverse}
