"""Two examples of a user's selection function. To try one, run this in the examples folder:

gpuga solve galaxy1000.tsp --crossover ox --selection my_selectors.truncation:share=0.2
"""

import numpy as np


def truncation(lengths, rng, count, share=0.5):
    """Return parents, drawn uniformly from the shortest `share` of the tours."""
    shortest = np.argsort(lengths, kind="stable")[: max(1, int(share * len(lengths)))]
    return rng.choice(shortest, count)


def rare_lines(lengths, lineage):
    """Return weights: 1 / length, divided by the number of tours with the same best ancestor."""
    _, line, sizes = np.unique(lineage, return_inverse=True, return_counts=True)
    return 1 / lengths / sizes[line]
