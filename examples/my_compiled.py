"""A compiled selection, crossover and mutation. To try them, run this in the examples folder:

gpuga solve galaxy1000.tsp --selection my_compiled.tournament:k=4 \\
    --crossover my_compiled.shorter_edges --mutation my_compiled.reverse
"""

import gpuga


@gpuga.compiled
def tournament(lengths, rng, k=3):
    winner = rng.integers(len(lengths))
    for _ in range(k - 1):
        rival = rng.integers(len(lengths))
        if lengths[rival] < lengths[winner]:
            winner = rival
    return winner


@gpuga.compiled
def shorter_edges(first, second, child, distances, scratch):
    """Go on to the nearer of the two parents' next unvisited cities."""
    visited, i, j = scratch, 0, 0
    city = first[0]
    for position in range(len(child)):
        while visited[first[i]]:
            i += 1
        while visited[second[j]]:
            j += 1
        city = first[i] if distances[city, first[i]] <= distances[city, second[j]] else second[j]
        child[position], visited[city] = city, 1


@gpuga.compiled
def reverse(tour, rng, longest=30):
    start = rng.integers(len(tour))
    stop = start + rng.integers(2, longest + 1)
    tour[start:stop] = tour[start:stop][::-1]
